import type { FlexibleContainer, FlexibleModule } from "../container";
import type {
  FilterStack,
  FlexibleEventSource,
  FlexibleFilter,
  FlexibleFramework,
  FlexibleLogger,
  Middleware,
  PipelineDefinition,
  RouteRule,
} from "../contracts";
import type { AppMiddleware } from "../dispatch/app-steps";
import { ConfigurationError, preview } from "../errors";
import type { FlexibleRouter } from "../patterns";
import type { FlexibleApp } from "./app";
import type { Blueprint } from "./blueprint";

/** Collects the parts of an app. `FlexibleApp.builder()` makes one. */
export class FlexibleAppBuilder {
  private logger?: FlexibleLogger | FlexibleModule;
  private container?: FlexibleContainer;
  private router?: FlexibleRouter<unknown>;
  private readonly modules = new Set<FlexibleModule>();
  private readonly sources = new Set<FlexibleEventSource>();
  private readonly pipelines = new Set<FlexibleFramework | PipelineDefinition>();
  private readonly middleware: AppMiddleware[] = [];
  private readonly rules: RouteRule[] = [];

  /** @internal */
  constructor(private readonly create: (blueprint: Blueprint) => FlexibleApp) {}

  /** Without one, the app uses the container's `FLEXIBLE_APP_TYPES.LOGGER`, or else the console. */
  withLogger(logger: FlexibleLogger | FlexibleModule): this {
    if (!isModule(logger)) expectMethods("withLogger", logger, "debug", "info", "warn", "error");
    this.logger = logger;
    return this;
  }

  /** The app registers in this container, and leaves it to you to dispose of. */
  withContainer(container: FlexibleContainer): this {
    expectMethods("withContainer", container, "registerValue", "validate");
    this.container = container;
    return this;
  }

  /** An empty router to use in place of a `PatternTree`. */
  withRouter(router: FlexibleRouter<unknown>): this {
    expectMethods("withRouter", router, "add", "match");
    this.router = router;
    return this;
  }

  addEventSource(source: FlexibleEventSource): this {
    expectMethods("addEventSource", source, "onEvent", "run", "stop");
    this.sources.add(source);
    return isModule(source) ? this.addModule(source) : this;
  }

  addFramework(framework: FlexibleFramework): this {
    expectMethods("addFramework", framework, "createPipelineDefinitions");
    this.pipelines.add(framework);
    return isModule(framework) ? this.addModule(framework) : this;
  }

  /** Modules register when the app is created, in the order of adding. */
  addModule(module: FlexibleModule): this {
    expectMethods("addModule", module, "register");
    this.modules.add(module);
    return this;
  }

  /** Runs `middleware` around every pipeline of this app, and around an event without a route. */
  use(...middleware: Middleware[]): this {
    this.middleware.push({ steps: middleware });
    return this;
  }

  /**
   * The same as `use`, for the events that `filter` matches, whichever route wins. The
   * middleware sees the filter's parameters among `context.params`.
   *
   * @example
   * builder.useFor(AtPath("/teams/:team/*rest"), requireMembership);
   */
  useFor(filter: FlexibleFilter | FilterStack, ...middleware: Middleware[]): this {
    this.middleware.push({ filterStack: toStack(filter), steps: middleware });
    return this;
  }

  /**
   * Adds a route whose handler is the last of `middleware`.
   *
   * @example
   * builder.addRoute(HttpGet("/users/:id"), ({ params }) => users.find(params.id));
   */
  addRoute(filter: FlexibleFilter | FilterStack, ...middleware: Middleware[]): this {
    return this.addPipeline({ filterStack: toStack(filter), middlewareStack: middleware });
  }

  /** The long form of `addRoute`, for a route with a name, a priority, meta or dependencies. */
  addPipeline(definition: PipelineDefinition): this {
    this.pipelines.add({ ...definition });
    return this;
  }

  /**
   * Adds a rule that `check()` applies to every route. It may be `async`.
   *
   * @example
   * builder.checkRoutes(({ meta }) => (meta.permission ? undefined : "It names no permission."));
   */
  checkRoutes(rule: RouteRule): this {
    expectMethods("checkRoutes", rule, "call");
    this.rules.push(rule);
    return this;
  }

  createApp(): FlexibleApp {
    return this.create({
      logger: this.logger,
      container: this.container,
      router: this.router,
      modules: [...this.modules],
      sources: [...this.sources],
      pipelines: [...this.pipelines],
      middleware: [...this.middleware],
      rules: [...this.rules],
    });
  }
}

export function isModule(part: unknown): part is FlexibleModule {
  return typeof (part as Partial<FlexibleModule> | undefined)?.register === "function";
}

function toStack(filter: FlexibleFilter | FilterStack): PipelineDefinition["filterStack"] {
  return Array.isArray(filter)
    ? (filter as PipelineDefinition["filterStack"])
    : [filter as FlexibleFilter];
}

function expectMethods(call: string, part: unknown, ...methods: string[]): void {
  const members = Object(part) as Record<string, unknown>;
  const missing = methods.filter((method) => typeof members[method] !== "function");
  if (missing.length === 0) return;

  let remedy = "Check what is passed, and that its import is not undefined.";
  if (typeof members.build === "function") remedy = "It is a builder: call its build().";
  else if (typeof part === "function") {
    remedy = `Pass an instance, not the class ${part.name}.`;
    if (call === "addModule" || call === "addFramework") {
      remedy += ` For a @Module, call addFramework(DecoratorsFrameworkModule.builder().withModules(${part.name}).build()).`;
    }
  }
  throw new ConfigurationError({
    code: "invalid_option",
    message: `${call} was given ${preview(part)}, which has no ${missing.join(", ")} method.`,
    remedy,
  });
}
