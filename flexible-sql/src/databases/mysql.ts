import type { Row } from "../work";
import { CONNECT_TIMEOUT, loadLibrary, POOL_SIZE, QUERY_TIMEOUT } from "./database";
import { PooledDatabase, type Connection } from "./pooled";

/** A connection of `mysql2/promise`. */
export interface MysqlConnection {
  query(query: { sql: string; timeout?: number }, values?: readonly unknown[]): Promise<[unknown]>;
}

interface PoolConnection extends MysqlConnection {
  /** The same object each time that the pool hands this connection out. */
  readonly connection: object;
  release(): void;
  destroy(): void;
}

interface MysqlPool {
  getConnection(): Promise<PoolConnection>;
  end(): Promise<void>;
}

const SESSION = [
  // The default would lock the gaps between rows, and so make publishers wait for workers.
  "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
  // A worker that freezes within a transaction must not keep its locks for the default eight hours.
  "SET SESSION wait_timeout = 60",
];

export class MysqlDatabase extends PooledDatabase {
  private readonly pool: MysqlPool;
  private readonly prepared = new WeakSet<object>();

  constructor(url: string) {
    super("START TRANSACTION");
    const mysql = loadLibrary<{ createPool(options: object): MysqlPool }>(
      "mysql2",
      "mysql2/promise",
    );
    this.pool = mysql.createPool({
      uri: url,
      connectionLimit: POOL_SIZE,
      connectTimeout: CONNECT_TIMEOUT,
      trace: false,
    });
  }

  protected async connect(): Promise<Connection> {
    const pooled = await this.pool.getConnection();
    const query: Connection["query"] = async (sql, values) =>
      rowsIn(await pooled.query({ sql, timeout: QUERY_TIMEOUT }, values));
    try {
      for (const sql of this.prepared.has(pooled.connection) ? [] : SESSION) await query(sql, []);
    } catch (error) {
      pooled.destroy();
      throw error;
    }
    this.prepared.add(pooled.connection);
    return {
      identity: pooled.connection,
      query,
      release: () => pooled.release(),
      destroy: () => pooled.destroy(),
    };
  }

  protected endPool(): Promise<void> {
    return this.pool.end();
  }
}

/** A statement that changes rows gives a summary in their place. */
export function rowsIn([result]: [unknown]): readonly Row[] {
  return Array.isArray(result) ? (result as Row[]) : [];
}
