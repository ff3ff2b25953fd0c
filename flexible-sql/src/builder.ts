import { MessageRules, toError, type Publisher } from "flexible-core";
import { QueueSourceBuilder, type QueueDriver, type QueueOptions } from "flexible-core/messaging";
import { badOption, checkKeys, checkWholeNumber } from "flexible-core/source";
import { Address } from "./address";
import type { SqliteLibrary } from "./databases/sqlite";
import { sqlDriver } from "./driver";
import { Relay, RELAY_QUEUE, type RelayOptions } from "./relay";
import { treeOf } from "./routes";
import { Schedule, type ScheduleOptions } from "./schedule";
import type { SqlModule, SqlParts } from "./sql-module";
import { Store } from "./store";

const DAY = 24 * 60 * 60 * 1000;

/** Collects the options of an SQL source. `SqlModule.builder()` makes one. */
export class SqlModuleBuilder extends QueueSourceBuilder {
  #address = new Address("sqlite:flexible.sqlite");
  #sqlite: SqliteLibrary | undefined = undefined;
  #prefix = "flexible_";
  #lease = 30_000;
  #pollInterval: number | undefined = undefined;
  #inboxRetention = 7 * DAY;
  #relay: readonly [target: Publisher, queue: string] | undefined = undefined;
  readonly #schedules: Schedule[] = [];
  readonly #create: (parts: SqlParts) => SqlModule;

  /** @internal */
  constructor(create: (parts: SqlParts) => SqlModule) {
    super();
    this.#create = create;
  }

  /**
   * `sqlite:path`, `postgres://…`, `mysql://…` or `mariadb://…`. The default is
   * `sqlite:flexible.sqlite`, a file in the working directory.
   */
  withUrl(url: string): this {
    this.#address = new Address(url);
    return this;
  }

  /** The `Database` class of the SQLite library that the app itself uses. The default is libsql's. */
  withSqlite(Database: SqliteLibrary): this {
    const { prepare, exec } = Object(Database?.prototype) as Record<string, unknown>;
    if (typeof prepare !== "function" || typeof exec !== "function") {
      throw badOption("withSqlite", Database, "Give the Database class, not an open connection.");
    }
    this.#sqlite = Database;
    return this;
  }

  /** What the names of the tables start with. The default is `"flexible_"`. */
  withTablePrefix(prefix: string): this {
    if (typeof prefix !== "string" || !/^[a-z_][a-z\d_]{0,39}$/.test(prefix)) {
      const remedy =
        "Give up to 40 small letters, digits and underscores, not starting with a digit.";
      throw badOption("withTablePrefix", prefix, remedy);
    }
    this.#prefix = prefix;
    return this;
  }

  /**
   * A dead worker's messages come again after this many milliseconds. A live one renews its leases
   * while its listeners run. The default is 30 000.
   */
  withLease(ms: number): this {
    this.#lease = checkWholeNumber("withLease", ms, { min: 100, max: DAY });
    return this;
  }

  /** How often an idle worker looks for messages that it was not told of. The default is 250 ms, and 100 on SQLite. */
  withPollInterval(ms: number): this {
    this.#pollInterval = checkWholeNumber("withPollInterval", ms, { max: DAY });
    return this;
  }

  /** For how many milliseconds `markHandled` remembers a message. The default is 7 days. */
  withInboxRetention(ms: number): this {
    this.#inboxRetention = checkWholeNumber("withInboxRetention", ms, {
      min: 100,
      max: 36_525 * DAY,
    });
    return this;
  }

  override withQueue(name: string, options?: QueueOptions): this {
    if (`${name}.`.startsWith(`${RELAY_QUEUE}.`))
      throw badOption("withQueue", name, "That name is the relay's.");
    return super.withQueue(name, options);
  }

  /**
   * Publishes a message for each tick of a cron pattern, once, however many instances run.
   *
   * @example
   * builder.withSchedule("report.due", "0 3 * * *", { timeZone: "Europe/Berlin" });
   */
  withSchedule(name: string, pattern: string, options?: ScheduleOptions): this {
    const schedule = new Schedule(name, pattern, options);
    if (this.#schedules.some(({ id }) => id.equals(schedule.id))) {
      throw badOption("withSchedule", name, "It has this schedule already. Use another name.");
    }
    this.#schedules.push(schedule);
    return this;
  }

  /** Hands stored messages on to another publisher, such as a RabbitMQ source. Add both to the app. */
  withRelay(target: Publisher, options: RelayOptions = {}): this {
    // The target is not shown, since it may hold a password.
    if (typeof target?.publish !== "function" || this.#relay) {
      throw badOption("withRelay", typeof target, "Call it once, with a publisher that is built.");
    }
    checkKeys("withRelay", options, ["bindings", "name"]);
    const { bindings, name } = options;
    if (name !== undefined && (typeof name !== "string" || name === "")) {
      throw badOption("The name of a relay", name, "Give a word, such as the app's name.");
    }
    const queue = name === undefined ? RELAY_QUEUE : `${RELAY_QUEUE}.${name}`;
    super.withQueue(queue, { bindings, ordered: true });
    this.#relay = [target, queue];
    return this;
  }

  build(): SqlModule {
    const options = this.sourceOptions();
    const rules = new MessageRules({ sizeLimit: options.sizeLimit });
    for (const { name, data } of this.#schedules) {
      try {
        rules.forPublish(name, options.codec?.encode ? undefined : data);
      } catch (error) {
        throw badOption("withSchedule", name, toError(error).message);
      }
    }
    return this.#create({
      store: this.#store(),
      options,
      schedules: [...this.#schedules],
      relay: this.#relay && new Relay(...this.#relay),
    });
  }

  /** The driver alone, to wrap it or to run `queueConformance` against your own database. */
  buildDriver(): QueueDriver {
    return sqlDriver(this.#store());
  }

  #store(): Store {
    const { queues = {}, publishTimeout = 10_000 } = this.sourceOptions();
    const store = new Store({
      address: this.#address,
      sqlite: this.#sqlite,
      prefix: this.#prefix,
      lease: this.#lease,
      pollInterval: this.#pollInterval ?? (this.#address.kind === "sqlite" ? 100 : 250),
      publishTimeout,
      inboxRetention: this.#inboxRetention,
    });
    const all = Object.entries(queues).map(([name, options]) => ({
      name,
      bindings: [options?.bindings ?? []].flat(),
      ordered: options?.ordered ?? false,
      perInstance: options?.perInstance,
    }));
    // Once stored, a topic that the tree refuses would stop every publisher.
    treeOf(
      all.flatMap(({ name, bindings }) => bindings.map((topic) => [name, topic, false] as const)),
    );
    store.routes.own = all.filter(({ perInstance }) => !perInstance);
    return store;
  }
}
