import { FlexibleContainer, type Need, type Token } from "../container";
import { isBuiltIn } from "../container/class-needs";
import { isConstructor } from "../container/tokens";
import {
  FLEXIBLE_APP_TYPES,
  type FlexibleEvent,
  type FlexibleEventSource,
  type FlexibleLogger,
  type RouteDescription,
} from "../contracts";
import { Dispatcher } from "../dispatch/dispatcher";
import type { Route } from "../dispatch/route";
import { badOption, type Problem } from "../errors";
import { Lifecycle } from "../lifecycle/lifecycle";
import { ConsoleLogger, needsAdapting, safeLogger } from "../logging";
import type { Explanation } from "../routing";
import type { Blueprint } from "./blueprint";
import { FlexibleAppBuilder, isModule } from "./builder";
import { ProblemList } from "./problem-list";
import { applyRules } from "./route-rules";
import { RouteTable } from "./route-table";
import { findWarnings, keyOf, noteSources } from "./warnings";

const { LOGGER } = FLEXIBLE_APP_TYPES;

/**
 * Sources, routes and a container, run as one.
 *
 * @example
 * const app = FlexibleApp.builder()
 *   .addEventSource(HttpModule.builder().withPort(3000).build())
 *   .addRoute(HttpGet("/hello/:name"), ({ params }) => `Hello, ${params.name}`)
 *   .createApp();
 * await app.run();
 */
export class FlexibleApp {
  /** The container that was given to the builder, or else the app's own. */
  readonly container: FlexibleContainer;
  /** The sources that were added, in that order. */
  readonly sources: readonly FlexibleEventSource[];

  private readonly problems = new ProblemList();
  private readonly lifecycle: Lifecycle;
  private readonly loggedWarnings = new Set<string>();
  private table?: Promise<RouteTable>;

  static builder(): FlexibleAppBuilder {
    return new FlexibleAppBuilder((blueprint) => new FlexibleApp(blueprint));
  }

  private constructor(private readonly blueprint: Blueprint) {
    const { logger, modules, sources, container = new FlexibleContainer() } = blueprint;
    this.container = container;
    this.sources = sources;
    this.lifecycle = new Lifecycle({
      sources,
      waits: container.resolver.waits,
      open: () => this.open(),
      started: (appLogger) => this.logWarnings(appLogger),
      close: () => this.close(),
      fallbackLogger: () => this.fallbackLogger(),
    });
    noteSources(sources);
    const { problems } = this;
    const ordered = modules.toSorted(
      (a, b) => Number(!!a.registersLast) - Number(!!b.registersLast),
    );
    for (const module of isModule(logger) ? [...ordered, logger] : ordered) {
      const place = module.constructor?.name;
      problems.attempt(() => problems.follow(module.register(container), place), place);
    }
    if (logger && !isModule(logger))
      container.registerValue(LOGGER, needsAdapting(logger) ? safeLogger(logger) : logger);
  }

  /**
   * Builds every pipeline and checks the whole dependency graph, without creating a service or
   * opening a port. Rejects with one `ConfigurationError` that lists every problem it finds.
   */
  async check(): Promise<void> {
    const { container, blueprint } = this;
    const { routes } = await this.build();
    if (!container.isRegistered(LOGGER)) container.registerValue(LOGGER, new ConsoleLogger());

    const problems = new ProblemList(this.problems);
    await applyRules(blueprint.rules, routes, problems);
    problems.attempt(() => container.validate(needsOf(routes, container)));
    problems.throwIfAny();
  }

  /**
   * Likely mistakes that do not stop the app, such as a path that can never match. Like `check`, it
   * creates no service. It resolves even where `check` rejects.
   */
  async warnings(): Promise<readonly Problem[]> {
    const { routes } = await this.build();
    return findWarnings(this.blueprint, this.container, routes, needsOf(routes, this.container));
  }

  /**
   * Checks the app, awaits its async factories and starts its sources, then logs each warning once.
   * If a step fails, what had started is stopped, and `run` can be tried again.
   */
  run(): Promise<void> {
    return this.lifecycle.start();
  }

  /**
   * Takes no more events, and lets those in flight finish, or fails them with `UnavailableError`
   * after `timeout` milliseconds (10 000). Then disposes of the container, if the app made it.
   *
   * Without `timeout`, disposers and the log's flush take the time they need, and a warning names
   * one that still runs after 10 seconds. With `timeout`, one that still runs when the time is up is
   * left behind, once it has had up to a second of its own.
   */
  stop({ timeout }: { timeout?: number } = {}): Promise<void> {
    if (timeout !== undefined && (typeof timeout !== "number" || !(timeout >= 0))) {
      return Promise.reject(badOption("stop", { timeout }, "Give a number of milliseconds."));
    }
    return this.lifecycle.stop(timeout);
  }

  /** Every route, in the order of adding. Rejects if one cannot be built. */
  async routes(): Promise<RouteDescription[]> {
    const { routes } = await this.build();
    this.problems.throwIfAny();
    return routes.map(({ description }) => description);
  }

  /** Which routes match `event`, and why the others do not. Runs no middleware and no handler. */
  async explain(event: FlexibleEvent): Promise<Explanation> {
    const table = await this.build();
    this.problems.throwIfAny();
    return table.explain(event);
  }

  private build(): Promise<RouteTable> {
    return (this.table ??= RouteTable.build(this.blueprint, this.container, this.problems));
  }

  private async open(): Promise<Dispatcher> {
    const { container } = this;
    await this.check();
    container.resolver.onRejection((error) =>
      this.fallbackLogger().error("A promise rejected that nothing had awaited", { error }),
    );
    await container.initialize();
    return new Dispatcher(await this.build(), {
      container,
      logger: safeLogger(container.resolve(LOGGER)),
    });
  }

  private async logWarnings(logger: FlexibleLogger): Promise<void> {
    for (const warning of await this.warnings()) {
      if (this.loggedWarnings.has(keyOf(warning))) continue;
      this.loggedWarnings.add(keyOf(warning));
      const { code, message, remedy } = warning;
      logger.warn(message, { code, ...(remedy !== undefined && { remedy }) });
    }
  }

  /** The app's logger, or the console if that cannot be built, as before its async factory has run. */
  private fallbackLogger(): FlexibleLogger {
    try {
      return safeLogger(this.container.resolve(LOGGER));
    } catch {
      return new ConsoleLogger();
    }
  }

  private async close(): Promise<void> {
    if (!this.blueprint.container) await this.container.dispose();
  }
}

/** What the routes will ask for. Where no service is there to start a problem's chain, the route does. */
function needsOf(routes: readonly Route[], container: FlexibleContainer): Need[] {
  const needs: Need[] = [];
  const services = new Set<Token>();
  for (const { name, dependencies } of routes) {
    for (const token of dependencies) {
      if (services.has(token)) continue;
      const isService =
        (isConstructor(token) && !isBuiltIn(token)) || container.isRegistered(token);
      if (isService) services.add(token);
      needs.push(isService ? { token } : { token, by: name });
    }
  }
  return needs;
}
