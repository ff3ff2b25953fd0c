import { AsyncLocalStorage } from "node:async_hooks";
import type { EntityManager } from "typeorm";
import type { Settings } from "../settings/settings";
import { Turnstile } from "../turnstile";
import { now } from "./columns";
import { connect, type Connections } from "./connections";
import { Lock } from "./locks.entity";
import { CreateLocks1797811200000 } from "./locks.migrations";
import { migrate, Migrations } from "./migrations";

interface Transaction {
  readonly manager: EntityManager;
  isOpen: boolean;
}

/**
 * Runs transactions. Whatever is called within one takes part in it, injected repositories and the
 * outbox included, so nothing has to be handed down.
 *
 * @example
 * await database.transaction(async () => {
 *   await notes.insert(note);
 *   await outbox.raise("note.created", { actor, subject: { id: note.id, label: note.title } });
 * });
 */
@Migrations(CreateLocks1797811200000)
export class Database {
  private readonly transactions = new AsyncLocalStorage<Transaction>();
  private readonly turnstiles = new Map<string, Turnstile>();

  /** Connects, and brings the tables up to date. */
  static async open(settings: Settings): Promise<Database> {
    const database = new Database(await connect(settings));
    try {
      await migrate(database.connections.writer);
    } catch (error) {
      await database.dispose();
      throw error;
    }
    return database;
  }

  constructor(private readonly connections: Connections) {}

  /** The manager of the caller's transaction. Outside one, it is for reading only. */
  get manager(): EntityManager {
    return this.current?.manager ?? this.connections.reader.manager;
  }

  /** The manager of the caller's transaction, for `sql.within`. Throws if there is none. */
  get openTransaction(): EntityManager {
    if (!this.current) throw new Error("This must be called within database.transaction().");
    return this.current.manager;
  }

  /**
   * Commits all that `work` writes, or none of it if `work` throws. Transactions with the same
   * `lock` run one after another, on all instances: use one where a rule spans several rows. Take
   * its name from a fixed few.
   */
  async transaction<Result>(
    work: () => Promise<Result>,
    options: { lock?: string } = {},
  ): Promise<Result> {
    if (this.current) throw new Error("A transaction is open already, and they do not nest.");
    // All transactions on SQLite share one connection, where one's rollback would undo the others.
    const lock = this.isSqlite ? "sqlite" : options.lock;
    if (lock === undefined) return this.run(work);

    // Waiting here, rather than in the database, leaves the pool's connections to the readers.
    const turnstile = this.turnstiles.get(lock) ?? new Turnstile();
    this.turnstiles.set(lock, turnstile);
    return turnstile.pass(() =>
      this.run(async () => {
        await this.manager.upsert(Lock, { name: lock, takenAt: now() }, ["name"]);
        return work();
      }),
    );
  }

  async dispose(): Promise<void> {
    const { reader, writer } = this.connections;
    for (const dataSource of new Set([reader, writer])) await dataSource.destroy();
  }

  private get isSqlite(): boolean {
    return this.connections.writer.options.type === "better-sqlite3";
  }

  private get current(): Transaction | undefined {
    // A timer that was set within a transaction still finds it in the store after it has ended.
    const transaction = this.transactions.getStore();
    return transaction?.isOpen ? transaction : undefined;
  }

  private async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.isSqlite) await this.endLostTransaction();
    return this.connections.writer.transaction(async (manager) => {
      const transaction = { manager, isOpen: true };
      try {
        return await this.transactions.run(transaction, work);
      } finally {
        transaction.isOpen = false;
      }
    });
  }

  /**
   * SQLite rolls back by itself after some errors, such as a full disk. TypeORM then takes that
   * transaction for still open and nests the next ones in it, where their commits would be lost.
   */
  private async endLostTransaction(): Promise<void> {
    const shared = this.connections.writer.createQueryRunner();
    if (!shared.isTransactionActive) return;
    // Unlike BEGIN, this leaves a transaction to roll back whether or not there was one.
    await shared.query("SAVEPOINT lost");
    await shared.rollbackTransaction();
  }
}
