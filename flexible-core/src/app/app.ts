import { FlexibleContainer } from "../container";
import { FLEXIBLE_APP_TYPES, type FlexibleEvent, type RouteDescription } from "../contracts";
import { Dispatcher } from "../dispatch/dispatcher";
import { badOption } from "../errors";
import { Lifecycle, STOP_TIMEOUT } from "../lifecycle/lifecycle";
import { ConsoleLogger, needsAdapting, safeLogger } from "../logging";
import type { Explanation } from "../routing";
import type { Blueprint } from "./blueprint";
import { FlexibleAppBuilder, isModule } from "./builder";
import { ProblemList } from "./problem-list";
import { RouteTable } from "./route-table";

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

  private readonly problems = new ProblemList();
  private readonly lifecycle: Lifecycle;
  private table?: Promise<RouteTable>;

  static builder(): FlexibleAppBuilder {
    return new FlexibleAppBuilder((blueprint) => new FlexibleApp(blueprint));
  }

  private constructor(private readonly blueprint: Blueprint) {
    const { logger, modules, sources, container = new FlexibleContainer() } = blueprint;
    this.container = container;
    this.lifecycle = new Lifecycle({ sources, open: () => this.open(), close: () => this.close() });
    for (const module of isModule(logger) ? [...modules, logger] : modules) {
      this.problems.attempt(() => module.register(container), module.constructor?.name);
    }
    if (logger && !isModule(logger))
      container.registerValue(LOGGER, needsAdapting(logger) ? safeLogger(logger) : logger);
  }

  /**
   * Builds every pipeline and checks the whole dependency graph, without creating a service or
   * opening a port. Rejects with one `ConfigurationError` that lists every problem.
   */
  async check(): Promise<void> {
    const { container, blueprint } = this;
    const { routes } = await this.build();
    if (!container.isRegistered(LOGGER)) container.registerValue(LOGGER, new ConsoleLogger());

    const problems = new ProblemList(this.problems);
    for (const { name, description } of routes) {
      for (const rule of blueprint.rules) {
        const problem = problems.attempt(() => rule(description), name);
        if (typeof problem === "string")
          problems.add({ code: "route_rule", message: `${name}: ${problem}` });
        else if (problem) problems.add(problem);
      }
    }
    const tokens = new Set(routes.flatMap(({ dependencies }) => dependencies));
    problems.attempt(() => container.validate([...tokens].map((token) => ({ token }))));
    problems.throwIfAny();
  }

  /**
   * Checks the app, awaits its async factories and starts its sources. If one fails, what had
   * started is stopped, and `run` can be tried again.
   */
  run(): Promise<void> {
    return this.lifecycle.start();
  }

  /**
   * Takes no more events, and lets those in flight finish, or fails them with `UnavailableError`
   * after `timeout` milliseconds (10 000). Then disposes of the container, if the app made it.
   */
  stop({ timeout = STOP_TIMEOUT }: { timeout?: number } = {}): Promise<void> {
    if (typeof timeout !== "number" || !(timeout >= 0)) {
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
    await container.initialize();
    return new Dispatcher(await this.build(), {
      container,
      logger: safeLogger(container.resolve(LOGGER)),
    });
  }

  private async close(): Promise<void> {
    if (!this.blueprint.container) await this.container.dispose();
  }
}
