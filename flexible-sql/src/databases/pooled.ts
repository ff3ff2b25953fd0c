import { setImmediate as nextTurn } from "node:timers/promises";
import { ignore, onAbort } from "flexible-core/source";
import { runAsync, type Row, type Work } from "../work";
import type { Database, RunOptions } from "./database";
import { isDisconnection } from "./errors";

/** A connection that is taken from a pool. */
export interface Connection {
  /** The same object each time that the pool hands this connection out. */
  readonly identity: object;
  query(this: void, sql: string, values: readonly unknown[]): Promise<readonly Row[]>;
  release(): void;
  destroy(): void;
}

/** A connection, and how many works are using it. */
interface Loan {
  readonly connection: Promise<Connection>;
  users: number;
  isSound: boolean;
}

/** What PostgreSQL and MySQL have in common: a pool, and transactions on one of its connections. */
export abstract class PooledDatabase implements Database {
  private readonly busy = new Set<() => void>();
  /** How many connections had been lost when each one was first used. */
  private readonly ages = new WeakMap<object, number>();
  private losses = 0;
  private pipeline: Loan | undefined = undefined;

  /** @param begin - Starts a transaction that sees what others commit during it. */
  constructor(private readonly begin: string) {}

  protected abstract connect(): Promise<Connection>;

  protected abstract endPool(): Promise<void>;

  async run<Result>(work: () => Work<Result>, options: RunOptions = {}): Promise<Result> {
    const { isAtomic, isPipelined, signal } = options;
    const shared = isPipelined && this.pipeline?.isSound ? this.pipeline : undefined;
    const loan = shared ?? { connection: this.soundConnection(), users: 0, isSound: true };
    if (isPipelined) this.pipeline = loan;
    loan.users++;
    let connection: Connection | undefined;
    try {
      connection = await loan.connection;
      return await this.runOn(connection, work, isAtomic, signal);
    } catch (error) {
      if (isDisconnection(error)) this.losses++;
      // Closing the connection is the rollback that cannot fail.
      if (isAtomic || !connection || isDisconnection(error)) loan.isSound = false;
      throw error;
    } finally {
      if (--loan.users === 0) {
        if (this.pipeline === loan) this.pipeline = undefined;
        connection?.[loan.isSound ? "release" : "destroy"]();
      }
    }
  }

  async close(): Promise<void> {
    for (const cutOff of this.busy) cutOff();
    // By the next turn their connections are destroyed, and the pool does not wait for them.
    await nextTurn();
    // It rejects only if the pool has ended already.
    await this.endPool().catch(() => undefined);
  }

  private async runOn<Result>(
    connection: Connection,
    work: () => Work<Result>,
    isAtomic: boolean | undefined,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    signal?.throwIfAborted();
    let cutOff!: () => void;
    // mysql2 never settles the query of a connection that is destroyed.
    const cut = new Promise<never>((_resolve, reject) => {
      cutOff = () => reject(new Error("The work was cut off."));
    });
    cut.catch(ignore);
    const query: Connection["query"] = (sql, values) =>
      Promise.race([connection.query(sql, values), cut]);
    const stopListening = onAbort(signal, cutOff);
    this.busy.add(cutOff);
    try {
      if (isAtomic) await query(this.begin, []);
      const result = await runAsync(work(), query);
      if (isAtomic) await query("COMMIT", []);
      return result;
    } finally {
      stopListening();
      this.busy.delete(cutOff);
    }
  }

  /** When one connection is lost, the idle ones probably are too, and each would cost a timeout. */
  private async soundConnection(): Promise<Connection> {
    for (;;) {
      const connection = await this.connect();
      const age = this.ages.get(connection.identity) ?? this.losses;
      this.ages.set(connection.identity, age);
      if (age === this.losses) return connection;
      connection.destroy();
    }
  }
}
