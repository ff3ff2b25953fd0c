// Runs work in a transaction of the user's, whichever library has opened it.
import { ConfigurationError } from "flexible-core";
import { IN_MEMORY, type Kind } from "./address";
import { rowsIn, type MysqlConnection } from "./databases/mysql";
import { querySqlite, type SqliteConnection } from "./databases/sqlite";
import { notOpen } from "./open-transaction";
import type { Store } from "./store";
import { runAsync, runSync, type Row, type Work } from "./work";

/** Runs a statement in the transaction, and resolves to its rows. The placeholders are the database's own. */
export type QueryFunction = (sql: string, parameters: unknown[]) => unknown;

/**
 * An open transaction: a `pg` client, a `mysql2/promise` connection, a TypeORM manager, an SQLite
 * connection, or a function for any other library.
 */
export type Transaction =
  QueryFunction | { query(...args: never[]): unknown } | { prepare(...args: never[]): unknown };

export type Runner = <Result>(work: Work<Result>) => Result | Promise<Result>;

type Members = Record<string, unknown>;

interface TypeOrmManager {
  readonly queryRunner?: {
    readonly connection?: TypeOrmSource;
    readonly dataSource?: TypeOrmSource;
  };
  query(sql: string, parameters: unknown[]): Promise<unknown>;
}

interface TypeOrmSource {
  readonly options: { readonly type: string };
  readonly driver: { readonly databaseConnection?: object };
}

const LIBRARIES = { sqlite: "SQLite", postgres: "PostgreSQL", mysql: "MySQL or MariaDB" };

export function runnerFor(transaction: Transaction, store: Store): Runner {
  if (typeof transaction === "function") return through(transaction);
  const members = Object(transaction) as Members;
  const has = (method: string): boolean => typeof members[method] === "function";
  const expectKind = (kind: Kind | undefined): void => {
    if (kind === store.tables.dialect.kind) return;
    const what = kind ? `a connection to ${LIBRARIES[kind]}` : "a connection to another database";
    throw refuse(`${what}, but the source uses ${store.label}`, "Give both the same database.");
  };

  if (has("getRepository") && has("query")) {
    const manager = transaction as TypeOrmManager;
    const source = manager.queryRunner?.dataSource ?? manager.queryRunner?.connection;
    if (!source) throw refusePool("Give it the manager that dataSource.transaction() passes.");
    expectKind(kindOfTypeOrm(source.options.type));
    if (store.tables.dialect.kind === "sqlite")
      return onSqlite(source.driver.databaseConnection, store);
    return through((sql, values) => manager.query(sql, values));
  }
  if (has("getConnection") || "totalCount" in members) {
    throw refusePool(
      "Take a connection from it, begin a transaction, and give it that connection.",
    );
  }
  if (has("promise"))
    throw refuse("mysql2's connection with callbacks", "Give it connection.promise().");
  if (has("query") && has("beginTransaction")) {
    expectKind("mysql");
    const connection = transaction as MysqlConnection;
    // The user's connection may be set to give rows in another shape.
    const shape = { rowsAsArray: false, nestTables: false };
    return through(async (sql, values) =>
      rowsIn(await connection.query({ sql, ...shape }, values)),
    );
  }
  if (has("query") && has("escapeIdentifier")) {
    expectKind("postgres");
    const client = transaction as {
      query(sql: string, values: unknown[]): Promise<{ rows: Row[] }>;
    };
    return through(async (sql, values) => (await client.query(sql, values)).rows);
  }
  if (has("prepare") && has("exec")) {
    expectKind("sqlite");
    return onSqlite(transaction, store);
  }
  throw refuse(
    "something that it does not know as a transaction",
    "For another library, give a function (sql, parameters) => rows that runs in the transaction.",
  );
}

function through(query: QueryFunction): Runner {
  return (work) =>
    runAsync(work, async (sql, values) => {
      const rows = await query(sql, [...values]);
      return Array.isArray(rows) ? (rows as Row[]) : [];
    });
}

function kindOfTypeOrm(type: string): Kind | undefined {
  if (/sqlite/.test(type)) return "sqlite";
  if (/postgres/.test(type)) return "postgres";
  return /mysql|mariadb/.test(type) ? "mysql" : undefined;
}

function onSqlite(given: object | undefined, store: Store): Runner {
  expectLibrary(given, store);
  const connection = given as SqliteConnection & {
    inTransaction?: boolean;
    isTransaction?: boolean;
  };
  return (work) => {
    if ((connection.inTransaction ?? connection.isTransaction) === false) throw notOpen();
    return runSync(work, (sql, values) => querySqlite(connection, sql, values));
  };
}

function expectLibrary(connection: object | undefined, store: Store): void {
  if (store.settings.address.target() === IN_MEMORY) {
    throw refuse(
      "a connection, but no other can reach a database in memory",
      "Use a temporary file.",
    );
  }
  if (connection instanceof store.sqlite) return;
  throw refuse(
    "a connection of another SQLite library than the source's. Two copies of SQLite in one process do not see each other's locks, and lose commits",
    "Give that library's Database class to withSqlite.",
  );
}

function refusePool(remedy: string): ConfigurationError {
  return refuse("a pool, which runs each statement outside your transaction", remedy);
}

function refuse(what: string, remedy: string): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: `within was given ${what}.`,
    remedy,
  });
}
