import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { toError, UnavailableError } from "flexible-core";
import { DataSource, getMetadataArgsStorage, type DataSourceOptions } from "typeorm";
import type { Settings } from "../settings/settings";
import { declaredMigrations } from "./migrations";

const WAIT_MS = 10_000;
const SQLITE_FILE = "app.sqlite";

/** Transactions use `writer`, and all else `reader`. For a database server they are one pool. */
export interface Connections {
  readonly writer: DataSource;
  readonly reader: DataSource;
}

/** The database, as flexible-sql names it. */
export function databaseUrl({ DATABASE_URL, DATA_DIR }: Settings): string {
  return DATABASE_URL ?? `sqlite:${join(DATA_DIR, SQLITE_FILE)}`;
}

export async function connect({ DATABASE_URL, DATA_DIR }: Settings): Promise<Connections> {
  try {
    return await (DATABASE_URL ? connectToServer(DATABASE_URL) : openSqlite(DATA_DIR));
  } catch (cause) {
    const place = DATABASE_URL
      ? `at ${new URL(DATABASE_URL).host} (DATABASE_URL)`
      : `in ${DATA_DIR} (DATA_DIR)`;
    // A host with several addresses fails with one error for each, and no message of its own.
    const { message } = toError(cause instanceof AggregateError ? cause.errors[0] : cause);
    throw new UnavailableError(`The database ${place} cannot be opened: ${message}`, { cause });
  }
}

function open(options: DataSourceOptions): Promise<DataSource> {
  return new DataSource({
    ...options,
    // Every class marked `@Entity` that the features have imported.
    entities: getMetadataArgsStorage().tables.map(({ target }) => target),
    migrations: declaredMigrations(),
  }).initialize();
}

async function connectToServer(url: string): Promise<Connections> {
  // Whoever has waited for a lock must then see what its last holder wrote.
  const shared = { url, isolationLevel: "READ COMMITTED" } as const;
  const { protocol } = new URL(url);
  const pool = await open(
    protocol.startsWith("postgres")
      ? { ...shared, type: "postgres", connectTimeoutMS: WAIT_MS, installExtensions: false }
      : {
          ...shared,
          type: protocol === "mariadb:" ? "mariadb" : "mysql",
          connectTimeout: WAIT_MS,
          charset: "utf8mb4",
          timezone: "Z",
          // TypeORM drops the URL's query, such as `?ssl=…`; the driver reads it from here.
          extra: { uri: url },
        },
  );
  return { writer: pool, reader: pool };
}

/**
 * TypeORM has one connection to an SQLite file, on which a query would see, or join, whichever
 * transaction is open. So reading gets a second connection, which refuses to write.
 */
async function openSqlite(folder: string): Promise<Connections> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const { default: driver } = await import("libsql");
  const openWith = (pragmas: string): Promise<DataSource> =>
    open({
      type: "better-sqlite3",
      driver,
      database: join(folder, SQLITE_FILE),
      prepareDatabase: (connection: Sqlite) =>
        whenFree(connection, `PRAGMA busy_timeout = ${WAIT_MS}; ${pragmas}`),
    });
  const writer = await openWith("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  return { writer, reader: await openWith("PRAGMA query_only = ON") };
}

interface Sqlite {
  exec(sql: string): unknown;
}

/** When two processes switch a new file to WAL at once, SQLite fails one without waiting. */
async function whenFree(connection: Sqlite, sql: string): Promise<void> {
  for (const deadline = Date.now() + WAIT_MS; ; await sleep(20)) {
    try {
      connection.exec(sql);
      return;
    } catch (error) {
      if (!/database is locked/.test(toError(error).message) || Date.now() > deadline) throw error;
    }
  }
}
