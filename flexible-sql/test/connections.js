// Plain connections, as a user's own code has them. The soak uses them too.
const { randomBytes } = require("node:crypto");

const SERVERS = {
  PostgreSQL: process.env.POSTGRES_URL ?? "postgres://postgres@127.0.0.1:5432/postgres",
  MariaDB: process.env.MARIADB_URL ?? "mariadb://root@127.0.0.1:3306",
};

async function connect(url) {
  if (url.startsWith("sqlite:")) {
    const raw = new (require("libsql"))(url.slice("sqlite:".length), { timeout: 10_000 });
    const query = async (sql) =>
      /^SELECT/.test(sql) ? raw.prepare(sql).all() : void raw.exec(sql);
    const end = async () => {
      if (raw.inTransaction) raw.exec("ROLLBACK");
      raw.close();
    };
    return { raw, query, end };
  }
  if (url.startsWith("postgres")) {
    const raw = new (require("pg").Client)(url).on("error", () => {});
    await raw.connect();
    return { raw, query: async (sql) => (await raw.query(sql)).rows, end: () => raw.end() };
  }
  const raw = await require("mysql2/promise").createConnection({
    uri: url,
    multipleStatements: true,
  });
  raw.on("error", () => {});
  return { raw, query: async (sql) => (await raw.query(sql))[0], end: async () => raw.destroy() };
}

/** A new database on the server. On MariaDB it has the least helpful defaults: no emoji, blind to case. */
async function createDatabase(server) {
  const name = `flexible_test_${randomBytes(6).toString("hex")}`;
  const isPostgres = server.startsWith("postgres");
  const run = async (sql) => {
    const connection = await connect(server);
    await connection.query(sql).finally(() => connection.end());
  };
  await run(`CREATE DATABASE ${name} ${isPostgres ? "" : "CHARSET latin1"}`);
  return {
    url: new URL(`/${name}`, server).href,
    remove: () => run(`DROP DATABASE ${name} ${isPostgres ? "WITH (FORCE)" : ""}`),
  };
}

module.exports = { connect, createDatabase, SERVERS };
