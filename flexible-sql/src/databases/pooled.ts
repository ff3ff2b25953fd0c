import { runAsync, type Row, type Work } from "../work";
import type { Database, RunOptions } from "./database";
import { isDisconnection } from "./errors";

/** A connection that is taken from a pool. */
export interface Connection {
  query(this: void, sql: string, values: readonly unknown[]): Promise<readonly Row[]>;
  release(): void;
  destroy(): void;
}

/** What PostgreSQL and MySQL have in common: a pool, and transactions on one of its connections. */
export abstract class PooledDatabase implements Database {
  private readonly busy = new Set<Connection>();

  /** @param begin - Starts a transaction that sees what others commit during it. */
  constructor(private readonly begin: string) {}

  protected abstract connect(): Promise<Connection>;

  protected abstract endPool(): Promise<void>;

  async run<Result>(work: () => Work<Result>, { isAtomic }: RunOptions = {}): Promise<Result> {
    const connection = await this.connect();
    let isSound = true;
    this.busy.add(connection);
    try {
      if (isAtomic) await connection.query(this.begin, []);
      const result = await runAsync(work(), connection.query);
      if (isAtomic) await connection.query("COMMIT", []);
      return result;
    } catch (error) {
      // Closing the connection is the rollback that cannot fail.
      isSound = !isAtomic && !isDisconnection(error);
      throw error;
    } finally {
      if (this.busy.delete(connection)) connection[isSound ? "release" : "destroy"]();
    }
  }

  async close(): Promise<void> {
    for (const connection of this.busy) connection.destroy();
    this.busy.clear();
    // It rejects only if the pool has ended already.
    await this.endPool().catch(() => undefined);
  }
}
