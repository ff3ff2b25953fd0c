import { readFile } from "node:fs/promises";
import { join } from "node:path";
import Sqlite from "libsql";
import { DataSource } from "typeorm";
import type { Backend, Defer, Environment } from "./databases";

/** The key with which release 1.0 signed the tokens in its dumps. */
const JWT_SECRET = "the key of the release's test tokens, 0123456789";

/** A database as release 1.0 left it, and a token that the release issued to its administrator. */
export async function restoreRelease(
  backend: Backend,
  context: Mocha.Context,
  defer: Defer,
): Promise<{ environment: Environment; token: string }> {
  const environment = await backend.create(context, defer);
  const dump = join(__dirname, "release-1.0", `${backend.name.toLowerCase()}.sql`);
  const sql = await readFile(dump, "utf8");
  const { DATABASE_URL: url, DATA_DIR } = environment;
  if (url === undefined) {
    const file = new Sqlite(join(DATA_DIR!, "app.sqlite"));
    file.exec(sql);
    file.close();
  } else {
    const connection = await new DataSource(
      url.startsWith("postgres")
        ? { type: "postgres", url }
        : { type: "mariadb", url, charset: "utf8mb4", multipleStatements: true },
    ).initialize();
    await connection.query(sql).finally(() => connection.destroy());
  }
  return { environment: { ...environment, JWT_SECRET }, token: /token: (\S+)/.exec(sql)![1]! };
}
