import { existsSync } from "node:fs";
import { IN_MEMORY, type Address } from "./address";
import { bellOf, Routes, type Target } from "./routes";
import { loadLibrary, type Database } from "./databases/database";
import { explain, isMissingTable } from "./databases/errors";
import { MysqlDatabase } from "./databases/mysql";
import { PostgresDatabase } from "./databases/postgres";
import { SqliteDatabase, type SqliteLibrary } from "./databases/sqlite";
import { DIALECTS } from "./dialect";
import { Tables } from "./tables";
import { rowsOf, type Work } from "./work";

export interface StoreSettings {
  readonly address: Address;
  readonly sqlite: SqliteLibrary | undefined;
  readonly prefix: string;
  readonly lease: number;
  readonly pollInterval: number;
  readonly publishTimeout: number;
  readonly inboxRetention: number;
}

/** One source's tables in one database, and what all its connections to them share. */
export class Store {
  readonly tables: Tables;
  readonly routes: Routes;
  readonly label: string;
  /** What wakes each subscription of this process, with the bell of its queue. */
  private readonly sleepers = new Map<() => void, string>();
  private inMemory: Database | undefined = undefined;

  constructor(readonly settings: StoreSettings) {
    const { address, prefix } = settings;
    this.label = address.label;
    this.tables = new Tables(prefix, DIALECTS[address.kind]);
    this.routes = new Routes(this.tables);
  }

  get sqlite(): SqliteLibrary {
    return this.settings.sqlite ?? loadLibrary<SqliteLibrary>("libsql");
  }

  open(): Database {
    const { address } = this.settings;
    if (address.kind === "postgres") return new PostgresDatabase(address.target());
    if (address.kind === "mysql") return new MysqlDatabase(address.target());
    if (address.target() !== IN_MEMORY) return new SqliteDatabase(address.target(), this.sqlite);
    return (this.inMemory ??= new SqliteDatabase(IN_MEMORY, this.sqlite));
  }

  /** Runs `work` on connections of its own, and explains its errors. */
  async borrow<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    const database = this.open();
    try {
      return await work(database);
    } catch (error) {
      throw this.explain(error);
    } finally {
      await database.close();
    }
  }

  /** Whether the tables are there. It creates nothing, and throws if they are of a newer version. */
  async hasTables(database: Database): Promise<boolean> {
    const { address } = this.settings;
    const isFile = address.kind === "sqlite" && address.target() !== IN_MEMORY;
    if (isFile && !existsSync(address.target())) return false;
    try {
      const [row] = await database.run(() => rowsOf(`SELECT version FROM ${this.tables.schema}`));
      if (row) this.tables.checkVersion(row);
      return row !== undefined;
    } catch (error) {
      if (isMissingTable(error)) return false;
      throw error;
    }
  }

  /** Runs no DDL if the tables are there, so it needs no right to. */
  async ensureTables(database: Database): Promise<void> {
    if (await this.hasTables(database)) return;
    await database.run((): Work => this.tables.create(), { isAtomic: true });
  }

  explain(error: unknown): Error {
    return explain(this.label, error);
  }

  /** Calls `wake` when this process hears of a message for the queue. Returns what undoes that. */
  onRing(queue: string, wake: () => void): () => void {
    this.sleepers.set(wake, bellOf(queue));
    return () => void this.sleepers.delete(wake);
  }

  ringFor(targets: readonly Target[]): void {
    for (const { bell } of new Set(targets)) this.ring(bell);
  }

  ring(bell: string): void {
    for (const [wake, own] of this.sleepers) if (own === bell) wake();
  }
}
