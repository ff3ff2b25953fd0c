// What is stored outlives releases. A change to these tables needs a new version and a migration.
// docs/sql.md describes them.
import { createHash } from "node:crypto";
import { ConfigurationError } from "flexible-core";
import type { Dialect } from "./dialect";
import { noRows } from "./open-transaction";
import type { Row, Work } from "./work";

export const VERSION = 1;

/** The `state` of a message. */
export const STATE = {
  /** It can be claimed once it is due. A claim moves `due_at` to the end of the lease. */
  ready: 0,
  /** It has a key in an ordered queue, and no worker has given it a turn yet. */
  unsorted: 1,
  /** It waits for the earlier messages of its key. */
  parked: 2,
  dead: 3,
} as const;

/** The names of one source's tables, and the dialect in which to speak of them. */
export class Tables {
  readonly schema: string;
  readonly queues: string;
  readonly bindings: string;
  readonly messages: string;
  readonly inbox: string;
  readonly schedules: string;
  /** The messages, for a search by `queue`, `state` and `due_at`. */
  readonly byDue: string;
  /** The messages, for a search by `line`, `queue` and `turn`. */
  readonly byLine: string;
  readonly byId: string;

  constructor(
    readonly prefix: string,
    readonly dialect: Dialect,
  ) {
    this.schema = `${prefix}schema_version`;
    this.queues = `${prefix}queues`;
    this.bindings = `${prefix}bindings`;
    this.messages = `${prefix}messages`;
    this.inbox = `${prefix}inbox`;
    this.schedules = `${prefix}schedules`;
    this.byDue = `${this.messages} ${dialect.using(`${this.messages}_due`)}`;
    this.byLine = `${this.messages} ${dialect.using(`${this.messages}_line`)}`;
    this.byId = `${this.messages} ${dialect.using("PRIMARY")}`;
  }

  /** @param where - It must name the messages by their ids. */
  deleteMessages(where: string): string {
    return `${this.dialect.deleteByKey(this.messages)} WHERE ${where}`;
  }

  /** Waits until no other transaction holds this name, and holds it. On MySQL it is a stored queue's. */
  lock(name: string): string {
    const { kind, bytes } = this.dialect;
    if (kind !== "postgres") {
      return `SELECT 1 FROM ${this.queues} WHERE name = ${bytes(name)} ${this.dialect.forUpdate}`;
    }
    return `SELECT pg_advisory_xact_lock(${digest(this.prefix, name).readUIntBE(0, 6)})`;
  }

  /** The statements that create the tables. Each does nothing if it has run before. */
  definitions(): string[] {
    const { kind, insertNew } = this.dialect;
    const bytes = (most?: number): string =>
      ({ sqlite: "BLOB", postgres: "BYTEA", mysql: most ? `VARBINARY(${most})` : "LONGBLOB" })[
        kind
      ];
    const serial = {
      sqlite: "INTEGER PRIMARY KEY AUTOINCREMENT",
      postgres: "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
      mysql: "BIGINT AUTO_INCREMENT PRIMARY KEY",
    }[kind];
    const table = (name: string, columns: string[], indexes: Index[] = [], own = ""): string[] => {
      const inline = indexes.map(([end, on, unique]) => `${unique}INDEX ${name}_${end} (${on})`);
      const lines = (kind === "mysql" ? [...columns, ...inline] : columns).join(",\n  ");
      const options = { sqlite: "", postgres: own, mysql: " ENGINE = InnoDB" }[kind];
      return [
        `CREATE TABLE IF NOT EXISTS ${name} (\n  ${lines}\n)${options}`,
        ...(kind === "mysql" ? [] : indexes).map(
          ([end, on, unique, where = ""]) =>
            `CREATE ${unique}INDEX IF NOT EXISTS ${name}_${end} ON ${name} (${on})${where}`,
        ),
      ];
    };
    return [
      ...table(this.queues, [
        `name ${bytes(255)} PRIMARY KEY`,
        "ordered SMALLINT NOT NULL",
        "expires_at BIGINT",
      ]),
      ...table(this.bindings, [
        `queue ${bytes(255)} NOT NULL`,
        `topic ${bytes(255)} NOT NULL`,
        "declared_at BIGINT NOT NULL",
        "PRIMARY KEY (queue, topic)",
      ]),
      ...table(
        this.messages,
        [
          `id ${serial}`,
          "state SMALLINT NOT NULL",
          "due_at BIGINT NOT NULL",
          "attempt INTEGER NOT NULL DEFAULT 1",
          "deliveries INTEGER NOT NULL DEFAULT 0",
          "lease BIGINT",
          "turn BIGINT",
          `queue ${bytes(255)} NOT NULL`,
          `line ${bytes(255)}`,
          `name ${bytes(255)} NOT NULL`,
          `message_id ${bytes(255)} NOT NULL`,
          `message_key ${bytes(255)}`,
          `envelope ${bytes()} NOT NULL`,
          `body ${bytes()} NOT NULL`,
          `failure ${bytes()}`,
        ],
        [
          ["due", "queue, state, due_at, id", ""],
          ["line", "line, queue, turn", "UNIQUE ", " WHERE line IS NOT NULL"],
        ],
        VACUUM_OFTEN,
      ),
      ...table(
        this.inbox,
        [`id ${bytes(32)} PRIMARY KEY`, "expires_at BIGINT NOT NULL", "token BIGINT NOT NULL"],
        [["expiry", "expires_at", ""]],
      ),
      ...table(this.schedules, [`id ${bytes(32)} PRIMARY KEY`, "last_tick BIGINT NOT NULL"]),
      ...table(this.schema, [
        "id SMALLINT PRIMARY KEY",
        "version INTEGER NOT NULL",
        "bindings_stamp BIGINT NOT NULL",
      ]),
      insertNew(this.schema, "id, version, bindings_stamp", `1, ${VERSION}, 0`),
    ];
  }

  *create(): Work {
    // PostgreSQL's IF NOT EXISTS fails when two run at once.
    if (this.dialect.kind === "postgres") yield this.lock("");
    for (const definition of this.definitions()) yield definition;
  }

  /** The one row of the version's table, with MySQL's largest statement as `packet`. */
  *readSchema(): Work<Row> {
    const packet = this.dialect.kind === "mysql" ? "@@max_allowed_packet" : "NULL";
    const [row] = yield `SELECT version, bindings_stamp, ${packet} AS packet FROM ${this.schema}`;
    if (row?.version === undefined) throw noRows();
    this.checkVersion(row);
    return row;
  }

  checkVersion({ version }: Row): void {
    if (Number(version) <= VERSION) return;
    throw new ConfigurationError({
      code: "newer_format",
      message: `The tables ${this.prefix}* are of version ${Number(version)}, and this flexible-sql knows ${VERSION}.`,
      remedy: "Upgrade flexible-sql, or give this app another table prefix.",
    });
  }
}

/** The end of its name, its columns, whether it is unique, and which rows it needs. */
type Index = readonly [string, string, "" | "UNIQUE ", string?];

/** Each message leaves dead rows. The default waits until they are a fifth of a backlog. */
const VACUUM_OFTEN = ` WITH (
  autovacuum_vacuum_scale_factor = 0,
  autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 0,
  vacuum_truncate = false
)`;

/** 32 bytes that stand for a list of texts. */
export function digest(...parts: readonly unknown[]): Buffer {
  return createHash("sha256").update(JSON.stringify(parts)).digest();
}
