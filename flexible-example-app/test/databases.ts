import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataSource } from "typeorm";
import { requireService } from "../../test/services";
import type { Database } from "../dist/storage/database";

export type Environment = Record<string, string>;

/** Collects what a suite opens, and closes it in the reverse order. */
export function cleanUps(hook: Mocha.HookFunction = after): (cleanUp: () => unknown) => void {
  const pending: (() => unknown)[] = [];
  hook(async () => {
    const failures = [];
    for (const cleanUp of pending.splice(0).reverse()) {
      try {
        await cleanUp();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  });
  return (cleanUp) => void pending.push(cleanUp);
}
export type Defer = ReturnType<typeof cleanUps>;

export function uniqueName(): string {
  return `flexible_example_${randomBytes(6).toString("hex")}`;
}

export async function scratchFolder(defer: Defer): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "flexible-example-"));
  defer(() => rm(folder, { recursive: true }));
  return folder;
}

/** How many messages the database holds, in any queue and in any state. */
export async function storedMessages({ manager }: Database): Promise<number> {
  const [{ total }] = await manager.query("SELECT COUNT(*) AS total FROM flexible_messages");
  return Number(total);
}

export interface Backend {
  readonly name: string;
  /** The settings for a new, empty database. Skips the suite where the server is absent. */
  create(context: Mocha.Context, defer: Defer): Promise<Environment>;
}

export const SQLITE: Backend = {
  name: "SQLite",
  create: async (_, defer) => ({ DATA_DIR: await scratchFolder(defer) }),
};

function server(name: string, type: "postgres" | "mariadb", url: string, options: string): Backend {
  async function run(sql: string): Promise<void> {
    const connection = await new DataSource({ type, url }).initialize();
    await connection.query(sql).finally(() => connection.destroy());
  }
  return {
    name,
    async create(context, defer) {
      await requireService(context, name, url);
      const database = uniqueName();
      await run(`CREATE DATABASE ${database} ${options}`);
      defer(() => run(`DROP DATABASE ${database} ${type === "postgres" ? "WITH (FORCE)" : ""}`));
      return {
        DATA_DIR: await scratchFolder(defer),
        DATABASE_URL: new URL(`/${database}`, url).href,
      };
    },
  };
}

const {
  POSTGRES_URL = "postgres://postgres@127.0.0.1/postgres",
  MARIADB_URL = "mariadb://root@127.0.0.1",
} = process.env;

export const POSTGRES = server("PostgreSQL", "postgres", POSTGRES_URL, "");
// The least helpful defaults that a server can have: no emoji, and blind to accents.
export const MARIADB = server(
  "MariaDB",
  "mariadb",
  MARIADB_URL,
  "CHARSET latin1 COLLATE latin1_swedish_ci",
);

export const BACKENDS = [SQLITE, POSTGRES, MARIADB];
