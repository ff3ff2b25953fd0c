import { randomUUID } from "node:crypto";
import type {
  DriverHost,
  DriverLink,
  Queue,
  QueueClient,
  QueueCounts,
  QueueDriver,
  QueueFeatures,
  SentMessage,
  StoredLetter,
  Subscription,
} from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";
import { declare } from "./bindings";
import type { Database } from "./databases/database";
import { count, readDeadLetters } from "./dead-letters";
import { LOCKED, Publishing } from "./publishing";
import type { Store } from "./store";
import { SqlSubscription } from "./subscription";
import { keepUp, startOrdering, tend } from "./upkeep";

const UPKEEP_EVERY_MS = 60_000;

const FEATURES: QueueFeatures = {
  order: "keys",
  perInstance: true,
  mandatory: true,
  delay: true,
  redeliveries: true,
};

export function sqlDriver(store: Store): QueueDriver {
  const { label } = store;
  return { source: "sql", label, features: FEATURES, open: (host) => new Client(store, host) };
}

/** Stores a queue that lasts. */
export async function declareQueue(
  { tables }: Store,
  database: Database,
  queue: Pick<Queue, "name" | "bindings" | "ordered">,
): Promise<void> {
  const wasUnordered = await database.run(() => declare(tables, queue), { isAtomic: true });
  if (wasUnordered && queue.ordered) await startOrdering(tables, database, queue.name);
}

class Client implements QueueClient {
  private opened: Database | undefined = undefined;
  private publishing: Publishing | undefined = undefined;
  private readonly subscriptions = new Set<SqlSubscription>();
  private upkeep: NodeJS.Timeout | undefined = undefined;
  private isListening = false;
  private isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly host: DriverHost,
  ) {
    onAbort(host.signal, () => void this.close());
  }

  get stalledBecause(): string | undefined {
    return this.opened?.isLocked ? LOCKED : undefined;
  }

  connect(link: DriverLink): Promise<void> {
    return this.explained(async (database) => {
      await this.store.ensureTables(database);
      this.publishing = new Publishing(this.store, database, link);
      if (!this.upkeep) this.keepUpIn(0);
    });
  }

  send(message: SentMessage, delay: number): Promise<boolean> {
    return this.publishing!.send(message, delay);
  }

  subscribe(queue: Queue, link: DriverLink): Promise<Subscription> {
    const { store, subscriptions } = this;
    const { tables, settings } = store;
    // No name of a queue has a line break.
    const name = queue.perInstance ? `${queue.name}\n${randomUUID()}` : queue.name;
    return this.explained(async (database) => {
      await store.ensureTables(database);
      if (!queue.perInstance) await declareQueue(store, database, queue);
      else {
        const instance = { ...queue, name };
        await database.run(() => declare(tables, instance, settings.lease), { isAtomic: true });
      }
      if (!this.isListening) database.listen?.(tables.messages, (bell) => store.ring(bell));
      this.isListening = true;

      const subscription = new SqlSubscription(store, database, queue, name, link);
      subscriptions.add(subscription);
      onAbort(link.signal, () => subscriptions.delete(subscription));
      await tend(tables, database, subscription);
      return subscription;
    });
  }

  count(queue: Queue): Promise<QueueCounts> {
    return this.explained(async (database) =>
      (await this.store.hasTables(database))
        ? database.run(() => count(this.store.tables, queue))
        : { waiting: 0, dead: 0, retrying: 0, delayed: 0 },
    );
  }

  async *deadLetters(queue: Queue): AsyncGenerator<readonly StoredLetter[], void> {
    try {
      yield* readDeadLetters(this.store, this.database(), queue);
    } catch (error) {
      throw this.store.explain(error);
    }
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.upkeep);
    await this.opened?.close();
  }

  private database(): Database {
    if (this.isClosed) throw new Error("The source has stopped.");
    return (this.opened ??= this.store.open());
  }

  private async explained<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    try {
      return await work(this.database());
    } catch (error) {
      throw this.store.explain(error);
    }
  }

  private keepUpIn(ms: number): void {
    if (this.isClosed) return;
    const { tables, settings } = this.store;
    const pause = Math.min(UPKEEP_EVERY_MS, settings.lease, settings.inboxRetention);
    const run = (): Promise<void> =>
      this.explained((database) => keepUp(tables, database, [...this.subscriptions]))
        .catch((error: unknown) => {
          if (!this.isClosed) this.host.logger.warn("The tables could not be tidied", { error });
        })
        .then(() => this.keepUpIn(pause));
    this.upkeep = setTimeout(() => void run(), ms);
  }
}
