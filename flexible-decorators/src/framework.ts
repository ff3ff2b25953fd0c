import {
  ConfigurationError,
  type AppOutline,
  type Constructor,
  type FlexibleContainer,
  type FlexibleFramework,
  type FlexibleModule,
  type PipelineDefinition,
  type Problem,
} from "flexible-core";
import { badOption } from "flexible-core/source";
import { nameOf } from "./class-name";
import { Controllers } from "./controllers";
import type { ControllerLoader } from "./loaders";
import { readModules } from "./modules";
import { registerProviders } from "./providers";
import { Site } from "./site";

/**
 * Turns controller classes into an app's pipelines. One can serve any number of apps.
 *
 * @example
 * builder.addFramework(DecoratorsFrameworkModule.builder().withModules(AppModule).build());
 */
export class DecoratorsFrameworkModule implements FlexibleFramework, FlexibleModule {
  /** What went wrong in `register`, kept until the app asks for its pipelines. */
  private readonly registered = new WeakMap<FlexibleContainer, Problem[]>();
  private readonly warnings = new WeakMap<FlexibleContainer, readonly Problem[]>();
  /** The names of the controllers that are listed only under `providers`. */
  private readonly unlisted = new WeakMap<FlexibleContainer, readonly string[]>();

  static builder(): DecoratorsFrameworkBuilder {
    return new DecoratorsFrameworkBuilder((...parts) => new DecoratorsFrameworkModule(...parts));
  }

  private constructor(
    private readonly loaders: readonly ControllerLoader[],
    private readonly modules: readonly Constructor[],
  ) {}

  /** Registers the modules' providers. The app does so; call it to share them with other layers. */
  register(container: FlexibleContainer): void {
    if (this.registered.has(container)) return;
    const problems: Problem[] = [];
    this.registered.set(container, problems);
    registerProviders(
      readModules(this.modules, (problem) => problems.push(problem)),
      container,
    );
  }

  async createPipelineDefinitions(
    container: FlexibleContainer,
    report: (problem: Problem) => void = refuse,
  ): Promise<PipelineDefinition[]> {
    this.register(container);
    for (const problem of this.registered.get(container) ?? []) report(problem);

    const controllers = new Controllers(container, report);
    // The modules' own mistakes have just been reported.
    const modules = readModules(this.modules, () => {});
    for (const module of modules) {
      const site = new Site(module.site.name, "module", report);
      module.controllers.forEach((each, at) => controllers.add(each, `Controller ${at + 1}`, site));
    }
    for (const loader of this.loaders) {
      const site = new Site(loader.constructor?.name ?? "A loader", "controller", report);
      let classes: unknown[] = [];
      try {
        classes = [...(await loader.loadControllers(report))];
      } catch (thrown) {
        site.threw(thrown);
      }
      classes.forEach((each, at) => controllers.add(each, `Controller ${at + 1}`, site));
    }
    this.warnings.set(container, controllers.warnings);
    const providers = modules.flatMap((module) => module.providers);
    this.unlisted.set(container, controllers.unlisted(providers).map(nameOf));
    return controllers.finish();
  }

  findWarnings({ container, routes }: AppOutline): readonly Problem[] {
    const unlisted = (this.unlisted.get(container) ?? [])
      // Another framework of the app may serve it.
      .filter((name) => !routes.some((route) => route.name.startsWith(`${name}.`)))
      .map((name) => ({
        code: "unlisted_controller",
        message: `${name}: it is listed under providers but not under controllers, so it has no routes.`,
        remedy: "List it under a module's controllers.",
      }));
    return [...(this.warnings.get(container) ?? []), ...unlisted];
  }
}

/** Collects the controllers of a framework. `DecoratorsFrameworkModule.builder()` makes one. */
export class DecoratorsFrameworkBuilder {
  private readonly loaders: ControllerLoader[] = [];
  private readonly modules: Constructor[] = [];

  /** @internal */
  constructor(
    private readonly create: (
      loaders: ControllerLoader[],
      modules: Constructor[],
    ) => DecoratorsFrameworkModule,
  ) {}

  /** Adds a loader. A class that is found twice counts once. */
  withControllerLoader(loader: ControllerLoader): this {
    if (typeof loader?.loadControllers !== "function") {
      const remedy = "Give it a loader, such as new ExplicitControllerLoader([Orders]).";
      throw badOption("withControllerLoader", loader, remedy);
    }
    this.loaders.push(loader);
    return this;
  }

  /** Adds classes that have `@Module`, with all that they import. */
  withModules(...modules: Constructor[]): this {
    this.modules.push(...modules);
    return this;
  }

  build(): DecoratorsFrameworkModule {
    if (this.loaders.length + this.modules.length === 0) {
      refuse({
        code: "invalid_option",
        message: "The DecoratorsFrameworkModule has nowhere to find controllers.",
        remedy: "Call withControllerLoader or withModules before build.",
      });
    }
    return this.create([...this.loaders], [...this.modules]);
  }
}

function refuse(problem: Problem): never {
  throw new ConfigurationError(problem);
}
