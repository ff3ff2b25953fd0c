import type { Kind } from "./address";

/**
 * Where the SQL of the databases differs. A statement holds no text of a user's: only whole numbers,
 * bytes in hexadecimal, and the table prefix, which is checked. Messages go in as parameters.
 */
export interface Dialect {
  readonly kind: Kind;
  /** The database's clock, in epoch milliseconds. It stands still during a statement. */
  readonly now: string;
  /** Text or bytes as a literal. */
  bytes(this: void, value: string | Uint8Array): string;
  /** An insert that does nothing if the primary key is taken. */
  insertNew(this: void, table: string, columns: string, values: string): string;
  /** Follows a table's name. MySQL would scan a small table, and wait for every open transaction in it. */
  using(this: void, index: string): string;
  /** The start of a delete whose test is on the primary key. */
  deleteByKey(this: void, table: string): string;
  /** Ends a select whose rows no one else may change. SQLite has locked the whole file by then. */
  readonly forUpdate: string;
}

const hex = (value: string | Uint8Array): string => Buffer.from(value).toString("hex");

const SQLITE: Dialect = {
  kind: "sqlite",
  now: "CAST(ROUND((julianday('now') - 2440587.5) * 86400000) AS INTEGER)",
  bytes: (value) => `X'${hex(value)}'`,
  insertNew: (table, columns, values) =>
    `INSERT INTO ${table} (${columns}) VALUES (${values}) ON CONFLICT DO NOTHING`,
  using: () => "",
  deleteByKey: (table) => `DELETE FROM ${table}`,
  forUpdate: "",
};

export const DIALECTS: Record<Kind, Dialect> = {
  sqlite: SQLITE,
  postgres: {
    ...SQLITE,
    kind: "postgres",
    now: "floor(date_part('epoch', statement_timestamp()) * 1000)::bigint",
    bytes: (value) => `decode('${hex(value)}', 'hex')`,
    forUpdate: "FOR UPDATE",
  },
  mysql: {
    ...SQLITE,
    kind: "mysql",
    now: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)",
    insertNew: (table, columns, values) =>
      `INSERT IGNORE INTO ${table} (${columns}) VALUES (${values})`,
    using: (index) => `FORCE INDEX (${index})`,
    deleteByKey: (table) => `DELETE ${table} FROM ${table} FORCE INDEX (PRIMARY)`,
    forUpdate: "FOR UPDATE",
  },
};
