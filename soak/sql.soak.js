// Sends messages through three worker processes while they are killed, connections are cut and 5% of
// the handlers fail. Every message that was confirmed or committed must take effect exactly once in
// each queue, and in its key's order in the ordered one. No other message of a transaction may
// arrive. The workers share a schedule, and must publish each of its ticks once.
//   node soak/sql.soak.js [SQLite | PostgreSQL | MariaDB | all] [messages] [faults]
const assert = require("node:assert/strict");
const { randomInt } = require("node:crypto");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { FlexibleApp, IfEventIs, SilentLoggerModule, UnavailableError } = require("flexible-core");
const { SqlModule } = require("flexible-sql");
const { TcpProxy } = require("../flexible-amqp/test/tcp-proxy");
const { connect, createDatabase, SERVERS } = require("../flexible-sql/test/connections");
const { serve, start, WorkerProcess } = require("./worker-process");

const SERIAL = {
  SQLite: "INTEGER PRIMARY KEY AUTOINCREMENT",
  PostgreSQL: "SERIAL PRIMARY KEY",
  MariaDB: "INTEGER AUTO_INCREMENT PRIMARY KEY",
};
const KINDS = Object.keys(SERIAL);
const QUEUES = ["ordered", "unordered"];
const WORKERS = 3;
const KEYS = 24;
/** The messages of one transaction, or of one run of publishes that do not wait for each other. */
const GROUP = 4;
const LEASE = 1500;
const PATIENCE = 60_000;

const range = (count) => Array.from({ length: count }, (_, n) => n);
const keyOf = (n) => `key-${Math.floor(n / GROUP) % KEYS}`;

class Rollback extends Error {}

/** Ends the soak at its next wait, so that it still removes its database. */
const interrupt = new AbortController();

/** The app's own connections. One that fails is replaced. */
class Transactions {
  #idle;
  #waiting = [];

  constructor(url) {
    this.url = url;
    this.isSqlite = url.startsWith("sqlite:");
    // A second connection to SQLite would block the event loop, and so the first one's commit.
    this.#idle = range(this.isSqlite ? 1 : 4).map(() => ({}));
  }

  async run(work) {
    const slot = this.#idle.pop() ?? (await new Promise((take) => this.#waiting.push(take)));
    try {
      const connection = (slot.connection ??= await connect(this.url));
      await connection.query(this.isSqlite ? "BEGIN IMMEDIATE" : "BEGIN");
      await work(connection);
      await connection.query("COMMIT");
    } catch (error) {
      await slot.connection?.query("ROLLBACK").catch(() => {
        void slot.connection.end();
        slot.connection = undefined;
      });
      throw error;
    } finally {
      if (this.#waiting.length > 0) this.#waiting.shift()(slot);
      else this.#idle.push(slot);
    }
  }

  async close() {
    await Promise.all(this.#idle.map(({ connection }) => connection?.end()));
  }
}

async function work({ url }) {
  const builder = SqlModule.builder()
    .withUrl(url)
    .withLease(LEASE)
    .withSchedule("tick", "* * * * * *");
  for (const name of QUEUES) {
    const retry = { attempts: 12, delay: 10 };
    builder.withQueue(name, { bindings: "job", ordered: name === "ordered", retry });
  }
  const source = builder.build();
  const transactions = new Transactions(url);

  async function handle(context) {
    const { data: n, routeData } = context.event;
    // Half of the failures undo the effect. The others come after its commit, and only the inbox
    // keeps their retry from repeating it.
    const luck = randomInt(40);
    await sleep(randomInt(4));
    await transactions.run(async ({ raw, query }) => {
      const isNew = await source.within(raw).markHandled(context);
      await query(`INSERT INTO ${isNew ? "effects" : "repeats"} (queue, n, attempt)
        VALUES ('${routeData.queue}', ${n}, ${routeData.attempt})`);
      if (luck === 0) throw new UnavailableError();
    });
    if (luck === 1) throw new UnavailableError();
  }

  await serve(
    FlexibleApp.builder()
      .withLogger(new SilentLoggerModule())
      .addEventSource(source)
      .addRoute(IfEventIs("job"), handle)
      .createApp(),
  );
}

/** Publishes numbered messages, and notes what may be expected of each. */
class Sender {
  /** Published plainly, and confirmed. */
  confirmed = [];
  /** Published in a transaction. The table `committed` says which of them count. */
  transacted = [];
  /** Their publish or commit got no answer, so they may be stored after later ones. */
  doubtful = new Set();
  rolledBack = 0;

  constructor(url) {
    this.source = SqlModule.builder().withUrl(url).build();
    this.transactions = new Transactions(url);
  }

  /** The keys go side by side, and the groups of each key one after another. */
  async send(numbers) {
    const lanes = new Map();
    for (let at = 0; at < numbers.length; at += GROUP) {
      const group = numbers.slice(at, at + GROUP);
      const key = keyOf(group[0]);
      const next = () => (randomInt(2) ? this.#plainly(group, key) : this.#within(group, key));
      lanes.set(key, Promise.resolve(lanes.get(key)).then(next));
    }
    await Promise.all(lanes.values());
  }

  async #plainly(group, key) {
    const publish = (n) =>
      this.source.publish("job", n, { key, mandatory: true }).then(
        () => this.confirmed.push(n),
        (error) => (error.kind === "unavailable" ? this.doubtful.add(n) : Promise.reject(error)),
      );
    await Promise.all(group.map(publish));
  }

  async #within(group, key) {
    this.transacted.push(...group);
    try {
      await this.transactions.run(async ({ raw, query }) => {
        for (const n of group) await this.source.within(raw).publish("job", n, { key });
        await query(`INSERT INTO committed (n) VALUES (${group.join("), (")})`);
        if (randomInt(5) === 0) throw new Rollback();
      });
    } catch (error) {
      if (error instanceof Rollback) this.rolledBack += group.length;
      else for (const n of group) this.doubtful.add(n);
    }
  }

  async close() {
    await this.source.stop({ signal: AbortSignal.abort() });
    await this.transactions.close();
  }
}

/** Compares the tables with what was sent. Each list of `faults` must be empty. */
async function audit(query, sender) {
  const committed = new Set((await query("SELECT n FROM committed")).map(({ n }) => n));
  const owed = [...sender.confirmed, ...committed];
  const undone = new Set(sender.transacted.filter((n) => !committed.has(n)));
  const effects = await query("SELECT queue, n, attempt FROM effects ORDER BY seq");
  const [seen, latest] = [new Set(), new Map()];
  const [phantoms, twice, swapped] = [[], [], []];
  for (const { queue, n } of effects) {
    const name = `${queue} ${n}`;
    if (undone.has(n)) phantoms.push(name);
    if (seen.has(name)) twice.push(name);
    else if (queue === "ordered" && !sender.doubtful.has(n)) {
      if (n < latest.get(keyOf(n))) swapped.push(`${n} after ${latest.get(keyOf(n))}`);
      latest.set(keyOf(n), n);
    }
    seen.add(name);
  }
  const due = QUEUES.flatMap((queue) => owed.map((n) => `${queue} ${n}`));

  const ticks = (await query("SELECT message_id FROM flexible_messages WHERE message_key IS NULL"))
    .map(({ message_id: id }) => Date.parse(Buffer.from(id).toString().split("/")[0]))
    .sort((a, b) => a - b);
  const ticksAfter = (isWrong) => ticks.filter((tick, n) => n > 0 && isWrong(tick - ticks[n - 1]));

  return {
    owed,
    effects,
    ticks,
    faults: {
      lost: due.filter((name) => !seen.has(name)),
      "arrived though rolled back": phantoms,
      "took effect twice": twice,
      "out of order": swapped,
      "ticks repeated": ticksAfter((gap) => gap === 0),
      "gaps between ticks": ticksAfter((gap) => gap > 1000),
    },
  };
}

async function soakOn(kind, url, total, faults) {
  const { query, end } = await connect(url);
  const proxy = kind === "SQLite" ? undefined : await TcpProxy.start(url);
  const settings = { url: proxy?.url ?? url };
  const sender = new Sender(settings.url);
  const workers = [];
  const counts = { kills: 0, cuts: 0 };

  const count = async (rows) => Number((await query(`SELECT COUNT(*) AS n FROM ${rows}`))[0].n);
  const backlog = () => count("flexible_messages WHERE message_key IS NOT NULL AND state <> 3");
  async function waitUntil(isSo, complaint) {
    for (const deadline = Date.now() + PATIENCE; ; await sleep(50)) {
      interrupt.signal.throwIfAborted();
      if (await isSo()) return;
      for (const worker of workers) worker.expectAlive();
      assert(Date.now() < deadline, complaint);
    }
  }
  const waitForBacklog = (most) =>
    waitUntil(async () => (await backlog()) <= most, "messages are stuck in their queues");

  try {
    for (const table of ["effects", "repeats"]) {
      await query(
        `CREATE TABLE ${table} (seq ${SERIAL[kind]}, queue VARCHAR(20), n INTEGER, attempt INTEGER)`,
      );
    }
    await query("CREATE TABLE committed (n INTEGER)");
    // Nobody consumes this queue, so its rows show each tick as often as it was published.
    const ticking = SqlModule.builder().withUrl(url).withQueue("ticks", { bindings: "tick" });
    await ticking.build().migrate();
    workers.push(...range(WORKERS).map(() => new WorkerProcess(settings)));
    await Promise.all([sender.source.run(), ...workers.map(({ up }) => up)]);

    const began = Date.now();
    const batch = Math.ceil(total / faults / GROUP) * GROUP;
    async function strike(round) {
      await sleep(randomInt(150));
      if (proxy && round % 2 === 1) {
        const victims = [...proxy.pairs].filter(() => randomInt(3) > 0);
        for (const pair of victims) proxy.cut(pair);
        counts.cuts += victims.length;
      } else {
        const worker = workers[randomInt(WORKERS)];
        await worker.replace();
        counts.kills++;
        await worker.up;
      }
    }
    for (let round = 0; round < faults; round++) {
      const numbers = range(batch).map((n) => round * batch + n);
      // Each fault strikes while a batch is being published and handled.
      await Promise.all([sender.send(numbers.filter((n) => n < total)), strike(round)]);
      await waitForBacklog(batch);
    }
    await waitForBacklog(0);
    const seconds = (Date.now() - began) / 1000;
    const hasTicked = async () => (await count("flexible_messages WHERE message_key IS NULL")) >= 3;
    await waitUntil(hasTicked, "the schedule does not fire");
    await Promise.all(workers.map((worker) => worker.stop()));

    const { owed, effects, ticks, faults: found } = await audit(query, sender);
    const retried = effects.filter(({ attempt }) => attempt > 1).length;
    console.log(
      [
        `${kind}: ${total} messages in ${seconds.toFixed(1)} s, with ${counts.kills} workers killed and ${counts.cuts} connections cut`,
        `confirmed: ${sender.confirmed.length}, committed: ${owed.length - sender.confirmed.length} (rolled back: ${sender.rolledBack}; failed: ${sender.doubtful.size})`,
        `effects in ${QUEUES.length} queues: ${effects.length} (on a retry: ${retried}; repeats that the inbox stopped: ${await count("repeats")})`,
        `dead letters: ${await count("flexible_messages WHERE state = 3")}`,
        `ticks: ${ticks.length}`,
        ...Object.entries(found).map(([name, cases]) => `${name}: ${cases.length}`),
      ].join("\n"),
    );
    for (const [name, cases] of Object.entries(found)) {
      assert.equal(cases.length, 0, `${name}, among them ${cases.slice(0, 10).join(", ")}`);
    }
    assert(sender.doubtful.size <= total / 4, "too few messages were sent to show anything");
    assert(ticks.length >= Math.floor(seconds) - 1, "the schedule stopped firing");
  } finally {
    await Promise.all(workers.map((worker) => worker.kill()));
    await sender.close();
    await proxy?.close();
    await end();
  }
}

function createFile() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "flexible-soak-"));
  return {
    url: `sqlite:${path.join(folder, "soak.sqlite")}`,
    remove: () => fs.rmSync(folder, { recursive: true }),
  };
}

async function soak(wanted = "all", messages = 10_000, faults = 30) {
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => interrupt.abort());
  const kinds = KINDS.filter((kind) => ["all", kind.toLowerCase()].includes(wanted.toLowerCase()));
  assert(kinds.length > 0, `There is no database ${wanted}. There are: ${KINDS.join(", ")}.`);
  for (const kind of kinds) {
    let database;
    try {
      database = kind === "SQLite" ? createFile() : await createDatabase(SERVERS[kind]);
    } catch (error) {
      if (kinds.length === 1 || error.code !== "ECONNREFUSED") throw error;
      console.log(`${kind} does not answer, and is left out.`);
      continue;
    }
    try {
      await soakOn(kind, database.url, Number(messages), Number(faults));
    } finally {
      await database.remove();
    }
  }
}

start(soak, work);
