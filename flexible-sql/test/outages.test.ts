import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect } from "chai";
import { UnavailableError } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import Database from "libsql";
import { deferred, neverAnswers, onEach, range, rejectionOf, toList, until } from "./databases";

const SERVERS = ["PostgreSQL", "MariaDB"] as const;

const withLease = (ms) => (builder) => builder.withLease(ms);
const dataOf = (events) => events.map(({ data }) => data);
const isEmpty = (place) => until(async () => (await place.rows("messages")) === 0);

function expectUnavailable(error, message) {
  expect(error).to.be.instanceOf(UnavailableError).and.to.include({ code: "unavailable" });
  expect(error.message).to.match(message);
}

/** When the lease of the only message ends, and the database's time. */
async function leaseOf(place) {
  const now =
    place.kind === "PostgreSQL"
      ? "date_part('epoch', clock_timestamp())"
      : "UNIX_TIMESTAMP(NOW(3))";
  const [row] = await place.query(`SELECT due_at, ${now} * 1000 AS now FROM ~messages`);
  return { end: Number(row.due_at), now: Number(row.now) };
}

/** Makes the database refuse to store the messages that pass `test`. Returns what undoes that. */
async function refuseInserts(place, test, { message, sqlState, errno }) {
  const trigger = "CREATE TRIGGER ~refuse BEFORE INSERT ON ~messages FOR EACH ROW";
  await place.query(
    {
      SQLite: `${trigger} WHEN ${test} BEGIN SELECT RAISE(ABORT, '${message}'); END`,
      PostgreSQL: `CREATE FUNCTION ~refuse() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE '${message}' USING ERRCODE = '${sqlState}'; END $$;
        ${trigger} WHEN (${test}) EXECUTE FUNCTION ~refuse()`,
      MariaDB: `${trigger} IF ${test} THEN
        SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = ${errno}, MESSAGE_TEXT = '${message}'; END IF`,
    }[place.kind],
  );
  return () =>
    place.query(`DROP TRIGGER ~refuse ${place.kind === "PostgreSQL" ? "ON ~messages" : ""}`);
}

onEach(
  "A database that goes away",
  (place) => {
    let proxy;
    beforeEach(async () => void (proxy = await place.proxy()));

    /** A worker behind the proxy, whose listener has begun on one message. */
    async function busyWorker(handler, lease) {
      const worker = await place.runWorker(handler, {
        url: proxy.url,
        configure: withLease(lease),
      });
      await worker.source.publish("job", 0);
      await until(() => worker.events.length === 1);
      return worker;
    }

    it("rejects a publish with a coded error, and the source recovers", async () => {
      const { source, events } = await place.runWorker(undefined, {
        url: proxy.url,
        configure: (builder) => builder.withPublishTimeout(1000),
      });

      proxy.goDown();
      expectUnavailable(await rejectionOf(source.publish("job", "during")), /1000 ms/);

      proxy.accepts = true;
      const isStored = () =>
        source.publish("job", "after").then(
          () => true,
          () => false,
        );
      await until(isStored);
      await until(() => events.length > 0);
      await isEmpty(place);
      expect(dataOf(events)).to.include("after").and.not.to.include("during");
    });

    it("stores in order what was published during a short outage", async () => {
      const { source, events, lines } = await place.runWorker(undefined, {
        url: proxy.url,
        queue: { ordered: true },
      });

      proxy.goDown();
      const published = Promise.all(range(20).map((n) => source.publish("job", n, { key: "k" })));
      await until(() => lines(/interrupted/).length > 0);
      proxy.accepts = true;

      await published;
      await isEmpty(place);
      expect(dataOf(events)).to.deep.equal(range(20));
    });

    for (const ordered of [false, true]) {
      it(`repeats nothing of an ${ordered ? "ordered" : "unordered"} queue after a short cut while listeners run`, async () => {
        const gate = deferred();
        const { source, events } = await place.runWorker(() => gate.promise, {
          url: proxy.url,
          queue: { ordered },
        });
        await Promise.all(range(8).map((n) => source.publish("job", n, { key: `k${n}` })));
        await until(() => events.length === 8);
        let refused = 0;
        proxy.server.on("connection", () => refused++);

        proxy.goDown();
        await until(() => refused >= 2);
        const aborted = events.filter(({ signal }) => signal.aborted);
        gate.resolve();
        await until(() => refused >= 5);
        proxy.accepts = true;

        await isEmpty(place);
        expect(aborted).to.deep.equal([]);
        expect(dataOf(events)).to.have.members(range(8));
      });
    }

    it("aborts event.signal before the lease ends, if the database falls silent", async () => {
      const { events } = await busyWorker(neverAnswers, 3000);
      // The database still renews a lease whose answer is lost, but the worker cannot count on that.
      const { end } = await leaseOf(place);

      proxy.mute();
      await until(() => events[0].signal.aborted);

      expect((await leaseOf(place)).now).to.be.below(end);
    });

    /** Resolves when a statement with this text is on its way. Its connection is silent from then on. */
    function muteAt(text) {
      const sent = deferred();
      const watch = (pair) =>
        pair.client.on("data", (bytes) => {
          if (text.test(bytes.toString())) sent.resolve((pair.isMuted = true));
        });
      proxy.pairs.forEach(watch);
      proxy.server.on("connection", () => proxy.accepts && watch([...proxy.pairs].at(-1)));
      return sent.promise;
    }

    it("leaves an ordered queue to others after a lease, if it falls silent during a claim", async () => {
      const options = { queue: { ordered: true }, configure: withLease(1000) };
      const other = place.source({ queue: null });
      await other.run();
      await place.runWorker(undefined, { ...options, url: proxy.url });
      // On PostgreSQL the claim is prepared, and its first argument is the prefetch.
      const claiming = muteAt(/FOR UPDATE|EXECUTE \w+\(32,/);
      await other.publish("job", 1, { key: "k" });
      await claiming;
      proxy.accepts = false;

      const starting = place.runWorker(undefined, options);

      await isEmpty(place).finally(() => (proxy.cut(), starting));
    });

    const outages = { "refuses connections": "goDown", "is silent": "mute" };
    for (const [state, fault] of Object.entries(outages)) {
      it(`ends a stop in its time while the database ${state}`, async () => {
        const gate = deferred();
        const { app, source } = await busyWorker(() => gate.promise, 600_000);

        proxy.accepts = false;
        proxy[fault]();
        const unsent = rejectionOf(source.publish("unsent", 1));
        gate.resolve();
        let hasStopped = false;
        const stopped = app.stop({ timeout: 200 }).finally(() => (hasStopped = true));

        // The lease and the wait for a statement are both longer than this waits.
        await until(() => hasStopped && proxy.pairs.size === 0);
        await stopped;
        expect(await unsent).to.have.property("code");
      });
    }

    it("ends a stop in its time while a tick waits for a silent database", async () => {
      const { app } = await place.runWorker(undefined, {
        url: proxy.url,
        configure: (builder) => builder.withSchedule("tick", "* * * * * *"),
      });
      await muteAt(/last_tick/);

      await app.stop({ timeout: 200 });
    });
  },
  SERVERS,
);

onEach("A database that refuses", (place) => {
  /** SQLite gets a real limit on its file. On a server, a trigger stands in for the full disk. */
  async function workerWithSmallDisk() {
    if (place.kind !== "SQLite") {
      const error = { message: "the disk is full", sqlState: "53100", errno: 1021 };
      return { ...(await place.runWorker()), fill: () => refuseInserts(place, "1 = 1", error) };
    }
    const connections = [];
    class Limited extends Database {
      constructor(path) {
        super(path);
        connections.push(this);
      }
    }
    // The first is the source's lasting connection. The limit cannot fall below the file's size.
    const limit = (pages) => connections[0].exec(`PRAGMA max_page_count = ${pages}`);
    const configure = (builder) => builder.withSqlite(Limited);
    const fill = () => (limit(1), () => limit(1_000_000));
    return { ...(await place.runWorker(undefined, { configure })), fill };
  }

  it("rejects a publish to a full disk with a coded error, and the source recovers", async () => {
    const { source, events, fill } = await workerWithSmallDisk();
    const publish = (name) => source.publish(name, "x".repeat(200_000));

    const makeRoom = await fill();
    const errors = await Promise.all(range(3).map(() => rejectionOf(publish("during"))));
    for (const error of errors) expectUnavailable(error, /disk is full/);

    await makeRoom();
    await publish("after");
    await isEmpty(place);
    expect(events.map(({ eventType }) => eventType)).to.deep.equal(["after"]);
  });

  it("fails only the publish of the message at fault, and keeps the others in order", async () => {
    const { source, events } = await place.runWorker(undefined, { queue: { ordered: true } });
    const error = { message: "not this one", sqlState: "23514", errno: 1644 };
    await refuseInserts(place, "length(NEW.name) = 3", error);
    const isBad = (n) => n % 13 === 5;

    const results = await Promise.allSettled(
      range(40).map((n) => source.publish(isBad(n) ? "bad" : "good", n, { key: "k" })),
    );

    for (const [n, result] of results.entries()) {
      expect(result.status, `message ${n}`).to.equal(isBad(n) ? "rejected" : "fulfilled");
      if (result.status === "rejected") expectUnavailable(result.reason, /not this one/);
    }
    await isEmpty(place);
    expect(dataOf(events)).to.deep.equal(range(40).filter((n) => !isBad(n)));
  });
});

onEach(
  "A database that another connection has locked",
  (place) => {
    it("has committed a publish that waited for the lock, by the time it resolves", async () => {
      await place.source().migrate();
      const source = place.source({
        queue: null,
        configure: (builder) => builder.withPublishTimeout(300),
      });
      await source.run();
      const other = await place.connect();

      await other.query("BEGIN IMMEDIATE");
      expectUnavailable(await rejectionOf(source.publish("during", 1)), /within/);
      await other.query("COMMIT");
      await source.publish("after", 2);

      expect(await place.rows("messages")).to.equal(1);
    });

    it("leaves the user's connection able to commit after within has met the lock", async () => {
      const source = place.source();
      await source.migrate();
      const [own, other] = [await place.connect(), await place.connect()];
      await own.query("PRAGMA busy_timeout = 0; BEGIN");

      await other.query("BEGIN IMMEDIATE");
      const error = await rejectionOf(source.within(own.raw).publish("first", 1));
      expect(error.message).to.match(/locked/);
      await other.query("COMMIT");
      await own.query("ROLLBACK; BEGIN IMMEDIATE");
      await source.within(own.raw).publish("second", 2);
      await own.query("COMMIT");

      expect(await place.rows("messages")).to.equal(1);
    });
  },
  ["SQLite"],
);

onEach("A worker that dies", (place) => {
  /** Runs until the returned function kills its process, which so tells the database nothing. */
  async function runDoomed(queue, lease) {
    const settings = JSON.stringify({ url: place.url, prefix: place.prefix, queue, lease });
    const program = `
      const { Everything, FlexibleApp, SilentLoggerModule } = require("flexible-core");
      const { url, prefix, queue, lease } = ${settings};
      const builder = require("flexible-sql").SqlModule.builder().withUrl(url).withTablePrefix(prefix);
      FlexibleApp.builder()
        .withLogger(new SilentLoggerModule())
        .addEventSource(builder.withLease(lease).withQueue("q", queue).build())
        .addRoute(Everything(), () => new Promise(() => {}))
        .createApp()
        .run()
        .then(() => console.log("up"));`;
    const child = spawn(process.execPath, ["-e", program], {
      cwd: __dirname,
      stdio: ["ignore", "pipe", "inherit"],
    });
    const exited = once(child, "exit");
    const kill = () => (child.kill("SIGKILL"), exited);
    place.defer(kill);
    await once(child.stdout, "data");
    return kill;
  }

  it("has its perInstance queue swept away, while a living instance keeps its own", async () => {
    const queue = { perInstance: true };
    const kill = await runDoomed(queue, 2000);
    const { source, events } = await place.runWorker(undefined, {
      queue,
      configure: withLease(2000),
    });
    await source.publish("job", "before");
    await until(async () => events.length === 1 && (await place.rows("messages")) === 1);
    expect(await place.rows("bindings")).to.equal(2);

    await kill();
    await isEmpty(place);

    expect(await place.rows("bindings")).to.equal(1);
    await source.publish("job", "after");
    await isEmpty(place);
    expect(dataOf(events)).to.deep.equal(["before", "after"]);
  });

  it("leaves a dead letter after twenty lost leases, which frees the key", async () => {
    const queue = { ordered: true };
    const publisher = place.source({ queue: null });
    await place.source({ queue }).migrate();
    await publisher.run();
    for (const data of ["poison", "next"]) await publisher.publish("job", data, { key: "k" });

    for (const lost of range(20)) {
      // The driver alone, whose host can end it without a word to the database.
      const life = new AbortController();
      place.defer(() => life.abort());
      const link = { signal: life.signal, lost: () => life.abort() };
      const client = place
        .builder()
        .buildDriver()
        .open({ ...link, logger: new MemoryLogger() });
      const claimed = deferred();
      const subscription = await client.subscribe(
        { name: "q", bindings: ["#"], prefetch: 1, ...queue },
        link,
      );
      await subscription.start(claimed.resolve);
      expect(await claimed.promise).to.include({ redeliveries: lost, fault: undefined });
      life.abort();
      // Its lease ends now, rather than in half a minute.
      await place.query("UPDATE ~messages SET due_at = 1 WHERE lease IS NOT NULL");
    }
    const { source, events } = await place.runWorker(undefined, { queue });

    await until(() => events.length > 0);
    expect(dataOf(events)).to.deep.equal(["next"]);
    const letters = await toList(source.deadLetters("q"));
    expect(letters.map(({ data, error }) => [data, error.code])).to.deep.equal([
      ["poison", "delivery_limit"],
    ]);
  });
});
