import {
  ConsoleLoggerModule,
  FLEXIBLE_APP_TYPES,
  FlexibleContainer,
  preview,
  type AppOutline,
  type EventHandler,
  type FlexibleEventSource,
  type FlexibleLogger,
  type Problem,
  type RequestOptions,
  type SourceHost,
  type SourceStopOptions,
} from "flexible-core";
import { QueueSource, type QueueEvent, type QueueSourceOptions } from "flexible-core/messaging";
import { badOption } from "flexible-core/source";
import { listBindings, unbind, type StoredBinding } from "./bindings";
import { SqlModuleBuilder } from "./builder";
import { declareQueue, sqlDriver } from "./driver";
import type { Relay } from "./relay";
import type { Schedule } from "./schedule";
import { Scheduler } from "./scheduler";
import type { Store } from "./store";
import type { Transaction } from "./transactions";
import { within, type PublishWith, type TransactionMessages } from "./within";

/** @internal */
export interface SqlParts {
  readonly store: Store;
  readonly options: QueueSourceOptions;
  readonly schedules: readonly Schedule[];
  readonly relay: Relay | undefined;
}

/**
 * Queues in your own database: it takes events from them, and is the app's `Publisher`.
 *
 * @example
 * const sql = SqlModule.builder() // an SQLite file, until withUrl("postgres://…")
 *   .withQueue("billing", { bindings: ["order.*"], ordered: true })
 *   .build();
 * FlexibleApp.builder().addEventSource(sql).addRoute(IfEventIs("order.placed"), charge);
 */
export class SqlModule extends QueueSource {
  /** With a relay, this source is the app's publisher, even if the relay's target was added later. */
  readonly registersLast: boolean;
  readonly #parts: SqlParts;
  readonly #publishWith: PublishWith = (...args) => this.publishWith(...args);
  #logger: FlexibleLogger | undefined = undefined;
  #scheduler: Scheduler | undefined = undefined;
  /** Stands for the present run, from its start until it is drained. */
  #run: Promise<void> | undefined = undefined;

  static builder(): SqlModuleBuilder {
    return new SqlModuleBuilder((parts) => new SqlModule(parts));
  }

  /** @internal */
  constructor(parts: SqlParts) {
    super(sqlDriver(parts.store), parts.options);
    this.#parts = parts;
    this.registersLast = parts.relay !== undefined;
  }

  /**
   * The outbox and the inbox, in your own open transaction. It never begins, commits or rolls back.
   *
   * @example
   * await dataSource.transaction(async (manager) => {
   *   await manager.save(order);
   *   await sql.within(manager).publish("order.placed", order);
   * });
   */
  within(transaction: Transaction): TransactionMessages {
    return within(transaction, this.#parts.store, this.#publishWith);
  }

  /** Creates the tables and stores the queues, as `run` does. It is for using `within` without a run. */
  migrate(): Promise<void> {
    const { store } = this.#parts;
    return store.borrow(async (database) => {
      await store.ensureTables(database);
      for (const queue of store.routes.own) await declareQueue(store, database, queue);
    });
  }

  /** The SQL that creates the tables, for a team whose apps may not. It opens no connection. */
  schema(): string {
    const definitions = this.#parts.store.tables.definitions();
    return definitions.map((definition) => `${definition};\n`).join("\n");
  }

  /** The bindings in the database, also those of other apps. It needs no `run`. */
  bindings(): Promise<StoredBinding[]> {
    const { store } = this.#parts;
    return store.borrow(async (database) =>
      (await store.hasTables(database))
        ? database.run(() => listBindings(store.tables, store.routes.own))
        : [],
    );
  }

  /** Removes a stored binding, and resolves to whether it was there. Messages that wait stay. */
  async unbind(queue: string, topic: string): Promise<boolean> {
    const { store } = this.#parts;
    if (typeof queue !== "string" || typeof topic !== "string") {
      throw badOption("unbind", [queue, topic], "Give the name of a queue, and one of its topics.");
    }
    if (store.routes.own.some(({ name, bindings }) => name === queue && bindings.includes(topic))) {
      throw badOption("unbind", topic, "This source declares it. Take it out of the code first.");
    }
    return store.borrow(
      async (database) =>
        (await store.hasTables(database)) &&
        database.run(() => unbind(store.tables, queue, topic), { isAtomic: true }),
    );
  }

  /** A database carries no requests. With a relay, they go straight to its target. */
  override async request<Result = unknown>(
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<Result> {
    const target = this.#parts.relay?.target;
    return target ? target.request(name, data, options) : super.request(name, data, options);
  }

  override onEvent(handler: EventHandler, host: SourceHost): void {
    const { relay } = this.#parts;
    const withRelay: EventHandler = (event) =>
      event.routeData?.queue === relay!.queue
        ? relay!.handle(event as QueueEvent, host.logger)
        : handler(event);
    super.onEvent(relay ? withRelay : handler, host);
    this.#logger = host.logger;
  }

  override findWarnings(app: AppOutline): Problem[] {
    const target = this.#parts.relay?.target as Partial<FlexibleEventSource> | undefined;
    const needsApp = target?.onEvent && !app.hasApp(target as FlexibleEventSource);
    const unrun = {
      code: "source_not_connected",
      message: "No app has the source that the relay hands its messages to, so they would wait.",
      remedy: "Pass it to addEventSource.",
    };
    return [...super.findWarnings(app), ...(needsApp ? [unrun] : [])];
  }

  override async run(): Promise<void> {
    const { relay, options } = this.#parts;
    // A process that only relays needs no app.
    if (relay && !this.#logger && Object.keys(options.queues ?? {}).length === 1) {
      this.onEvent(async () => [], { logger: consoleLogger() });
    }
    const run: Promise<void> = (this.#run ??= super.run().then(
      () => (this.#run === run ? this.#begin() : undefined),
      (error: unknown) => {
        if (this.#run === run) this.#run = undefined;
        throw error;
      },
    ));
    if (relay?.stopping.signal.aborted) relay.stopping = new AbortController();
    await run;
  }

  override async drain(options?: SourceStopOptions): Promise<void> {
    await Promise.all([this.#end(), super.drain(options)]);
  }

  override async stop(options?: SourceStopOptions): Promise<void> {
    await Promise.all([this.#end(), super.stop(options)]);
  }

  async #begin(): Promise<void> {
    const { store, schedules } = this.#parts;
    const logger = this.#logger ?? consoleLogger();
    if (schedules.length > 0) {
      this.#scheduler = new Scheduler(store, schedules, this.#publishWith, logger);
      await this.#scheduler.start();
    }
    // The source runs by now, and a report must not undo that.
    for (const { queue, topic, isStale } of await this.bindings().catch(() => [])) {
      if (!isStale) continue;
      logger.warn(
        `The queue ${preview(queue)} still gets ${preview(topic)}, but no code declares that binding any more.`,
        { code: "stale_binding", queue, topic, remedy: "Remove it with `flexible sql unbind`." },
      );
    }
  }

  async #end(): Promise<void> {
    const scheduler = this.#scheduler;
    this.#run = this.#scheduler = undefined;
    this.#parts.relay?.stopping.abort();
    await scheduler?.stop();
  }
}

function consoleLogger(): FlexibleLogger {
  const container = new FlexibleContainer();
  new ConsoleLoggerModule().register(container);
  return container.resolve(FLEXIBLE_APP_TYPES.LOGGER);
}
