import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import { UnavailableError } from "flexible-core";
import { skipForLackOf } from "../../test/services";
import { range, until, usePlace } from "./databases";

const PROGRAM = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
  .map((folder) => join(folder, "pgbouncer"))
  .find(existsSync);

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** Its few connections take turns, so a client's next transaction seldom gets the same session. */
async function startPooler(databaseUrl) {
  const url = new URL(databaseUrl);
  const [user, password] = [url.username, url.password].map(decodeURIComponent);
  const folder = mkdtempSync(join(tmpdir(), "flexible-pooler-"));
  const [settings, port] = [join(folder, "pgbouncer.ini"), await freePort()];
  chmodSync(folder, 0o755);
  writeFileSync(
    settings,
    `[databases]
* = host=${url.hostname} port=${url.port || 5432} user=${user} ${password && `password=${password}`}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
max_client_conn = 200
`,
  );
  // It refuses to run as root.
  const asUser = process.getuid?.() === 0 ? ["-u", "postgres"] : [];
  const child = spawn(PROGRAM, [...asUser, settings], { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "close");
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  url.host = `127.0.0.1:${port}`;
  return {
    url: url.href,
    isUp() {
      expect(child.exitCode, log).to.equal(null);
      return log.includes("process up");
    },
    async stop() {
      child.kill("SIGKILL");
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}

describe("PostgreSQL behind PgBouncer in transaction mode", () => {
  const place = usePlace("PostgreSQL");
  let pooler;
  before(async function () {
    if (!PROGRAM) skipForLackOf(this, "PgBouncer is not installed.");
    pooler = await startPooler(place.url);
    await until(pooler.isUp);
  });
  after(() => pooler?.stop());

  const runWorkers = (count, handler, queue = {}) =>
    Promise.all(range(count).map(() => place.runWorker(handler, { url: pooler.url, queue })));
  const isDrained = () => until(async () => (await place.rows("messages")) === 0);
  const dataOf = (workers) => workers.flatMap(({ events }) => events.map(({ data }) => data));

  it("shares an unordered queue among workers, and runs each message once", async () => {
    const workers = await runWorkers(3, undefined, { prefetch: 4 });

    await Promise.all(range(300).map((n) => workers[n % 3].source.publish("job", n)));

    await isDrained();
    expect(dataOf(workers)).to.have.members(range(300));
  });

  it("keeps each key's order across workers and retries", async () => {
    const lines = range(6).map(() => []);
    const handle = ({ event: { data: n, routeData } }) => {
      if (n % 25 === 0 && routeData.attempt === 1) throw new UnavailableError();
      lines[n % 6].push(n);
    };
    const queue = { ordered: true, prefetch: 2, retry: { attempts: 2, delay: 10 } };
    const [{ source }] = await runWorkers(3, handle, queue);

    await Promise.all(range(180).map((n) => source.publish("job", n, { key: `k${n % 6}` })));

    await isDrained();
    expect(lines).to.deep.equal(range(6).map((key) => range(30).map((n) => n * 6 + key)));
  });

  it("sends what a transaction commits, and nothing that it rolls back", async () => {
    const [worker] = await runWorkers(1, undefined);
    const { raw, query } = await place.connect(pooler.url);

    for (const end of ["ROLLBACK", "COMMIT"]) {
      await query("BEGIN");
      await worker.source.within(raw).publish("job", end);
      await query(end);
    }

    await isDrained();
    expect(dataOf([worker])).to.deep.equal(["COMMIT"]);
  });

  it("recognises a repeat with markHandled", async () => {
    const { raw, query } = await place.connect(pooler.url);
    const answers = [];
    const handle = async (context) => {
      await query("BEGIN");
      answers.push(await source.within(raw).markHandled(context));
      await query(answers.length === 1 ? "ROLLBACK" : "COMMIT");
    };
    const [{ source }] = await runWorkers(1, handle, { prefetch: 1 });

    await Promise.all(range(3).map(() => source.publish("job", null, { id: "same" })));

    await isDrained();
    expect(answers).to.deep.equal([true, true, false]);
  });

  it("lets many instances create the tables at once", async () => {
    const workers = await runWorkers(12, undefined, { ordered: true });

    await Promise.all(workers.map(({ source }, n) => source.publish("job", n, { key: "k" })));

    await isDrained();
    expect(dataOf(workers)).to.have.members(range(12));
    for (const table of ["schema_version", "queues", "bindings"]) {
      expect(await place.rows(table), table).to.equal(1);
    }
  });

  it("leaves no setting and no lock in the sessions that other clients get", async () => {
    const [{ app, source }] = await runWorkers(1, undefined, { ordered: true });
    await source.publish("job", 1, { key: "k" });
    await isDrained();
    await app.stop();

    for (const { query } of await Promise.all(range(3).map(() => place.connect(pooler.url)))) {
      // An open transaction keeps its session, so each client looks at another.
      await query("BEGIN");
      const left = await query(`SELECT name FROM pg_settings
        WHERE source = 'session' AND (name LIKE 'enable%' OR name = 'jit')
        UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`);
      expect(left).to.deep.equal([]);
    }
  });
});
