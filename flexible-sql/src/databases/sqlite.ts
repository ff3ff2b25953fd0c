import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { IN_MEMORY } from "../address";
import { runSync, type Row, type Work } from "../work";
import { QUERY_TIMEOUT, type Database, type RunOptions } from "./database";
import { isLocked } from "./errors";

const LONGEST_PAUSE = 20;

/** Ends a write in a user's transaction. Its rows are not needed, but a user's function may insist on some. */
export const UNREAD_ROWS = " RETURNING 1";

/** The `Database` class of libsql or better-sqlite3, or `DatabaseSync` of `node:sqlite`. */
export type SqliteLibrary = new (path: string) => object;

export interface SqliteConnection {
  prepare(sql: string): {
    all(...values: unknown[]): unknown[];
    run(...values: unknown[]): unknown;
  };
  exec(sql: string): unknown;
  close(): unknown;
}

/**
 * A prepared write that finds the database locked stays half run in libsql, and then keeps its
 * connection from committing. So take the lock first, with a statement that has no parameters.
 */
export function querySqlite(
  connection: SqliteConnection,
  sql: string,
  values: readonly unknown[],
): readonly Row[] {
  // libsql would take a lone Buffer for named parameters. No statement here has just one.
  const statement = sql.endsWith(UNREAD_ROWS) ? sql.slice(0, -UNREAD_ROWS.length) : sql;
  if (/^SELECT| RETURNING /.test(statement)) return connection.prepare(sql).all(...values) as Row[];
  if (values.length > 0) connection.prepare(statement).run(...values);
  else connection.exec(statement);
  return [];
}

/**
 * Work runs without a pause, so the lock is never held while other code of this process runs. If
 * someone else holds it, the work is tried again later: SQLite's own wait would block the event loop.
 */
export class SqliteDatabase implements Database {
  private connection: SqliteConnection | undefined = undefined;
  private isClosed = false;
  private waiting = 0;

  constructor(
    private readonly path: string,
    private readonly Library: SqliteLibrary,
  ) {}

  get isLocked(): boolean {
    return this.waiting > 0;
  }

  async run<Result>(work: () => Work<Result>, options: RunOptions = {}): Promise<Result> {
    const { isAtomic = false, signal } = options;
    const end = signal ? Infinity : performance.now() + QUERY_TIMEOUT;
    // Without this turn, a long queue would keep requests waiting.
    await nextTurn();
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      signal?.throwIfAborted();
      try {
        return this.runNow(work, isAtomic);
      } catch (error) {
        if (!isLocked(error) || performance.now() > end) throw error;
      }
      this.waiting++;
      await sleep(pause * (0.5 + Math.random()));
      this.waiting--;
    }
  }

  async close(): Promise<void> {
    // A database in memory would end with its connection, and serves every client of its source.
    if (this.path === IN_MEMORY) return;
    this.isClosed = true;
    this.connection?.close();
    this.connection = undefined;
  }

  private runNow<Result>(work: () => Work<Result>, isAtomic: boolean): Result {
    const connection = (this.connection ??= this.open());
    let isOpen = false;
    try {
      const result = runSync(work(), (sql, values) => {
        if (!isOpen && (isAtomic || !sql.startsWith("SELECT"))) {
          connection.exec("BEGIN IMMEDIATE");
          isOpen = true;
        }
        return querySqlite(connection, sql, values);
      });
      if (isOpen) connection.exec("COMMIT");
      return result;
    } catch (error) {
      // After some errors, such as a full disk, SQLite has rolled back by itself. The savepoint
      // leaves a transaction to roll back either way.
      if (isOpen) connection.exec("SAVEPOINT failed; ROLLBACK");
      throw error;
    }
  }

  private open(): SqliteConnection {
    if (this.isClosed) throw new Error("The source has stopped.");
    if (this.path !== IN_MEMORY) mkdirSync(dirname(this.path), { recursive: true });
    const connection = this.connect();
    try {
      connection.exec(
        "PRAGMA busy_timeout = 0; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
      );
    } catch (error) {
      connection.close();
      throw error;
    }
    return connection;
  }

  private connect(): SqliteConnection {
    try {
      return new this.Library(this.path) as SqliteConnection;
    } catch (error) {
      // libsql gives this error no code.
      throw Object.assign(Object(error) as Error, { code: "SQLITE_CANTOPEN" });
    }
  }
}
