import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { ConfigurationError, ConflictError, IfEventIs, UnavailableError } from "flexible-core";
import fc from "fast-check";
import sinon from "sinon";
import { deferred, listen, onEach, range, rejectionOf, toList, until } from "./databases";

const dataOf = (events) => events.map(({ data }) => data);
const ORDERED = { ordered: true, retry: { attempts: 3, delay: 5 } };

onEach("SQL queues", (place) => {
  it("keep a message from a process that only publishes until a worker runs", async () => {
    await place.source({ queue: { bindings: "order.*" } }).migrate();
    const publisher = place.source({ queue: null });
    await publisher.run();
    await publisher.publish("order.placed", 7, { id: "m", key: "k", headers: { tenant: "a" } });
    const error = await rejectionOf(publisher.publish("other", 1, { mandatory: true }));
    expect(error.code).to.equal("no_route");

    const { app, events } = await place.runWorker(undefined, { queue: { bindings: "order.*" } });
    await until(() => events.length === 1);
    expect(events[0]).to.deep.include({
      eventType: "order.placed",
      source: "sql",
      data: 7,
      routeData: { queue: "q", headers: { tenant: "a" }, messageId: "m", attempt: 1, key: "k" },
    });
    await app.stop();
    expect(await place.rows("messages")).to.equal(0);
  });

  it("bring any JSON back unchanged, under any name, id and key", async () => {
    const { source, events } = await place.runWorker(undefined, { name: "q'\0 é;--" });
    const odd = ["\0", "'; DROP TABLE x; --", "\\", "😀", "?", "$1", " a ", "\ufeff"];
    const values = [
      ...odd.map((text) => ({ [text]: [text, "\ud800"] })),
      ...fc.sample(fc.jsonValue({ stringUnit: "binary" }), { seed: 7, numRuns: 60 }),
      "x".repeat(2 ** 20),
    ]
      .map((value) => JSON.stringify(value))
      .filter((json) => !/__proto__|prototype/.test(json));
    const text = (n) => odd[n % odd.length];
    await Promise.all(
      values.map((json, n) =>
        source.publish(text(n), JSON.parse(json), {
          id: text(n),
          key: text(n),
          headers: { h: text(n) },
        }),
      ),
    );
    await until(() => events.length === values.length);
    expect(
      events.map(({ eventType, data, routeData: { messageId, key, headers } }) => [
        JSON.stringify(data),
        ...new Set([eventType, messageId, key, headers.h]),
      ]),
    ).to.deep.equal(values.map((json, n) => [json, text(n)]));
  });

  it("rerun only the listener that has failed, also at a replay", async () => {
    const runs = [];
    const { source } = await place.runApp(
      (b) => {
        listen(b, "mail", IfEventIs("a"), () => void runs.push("mail"));
        listen(b, "charge", IfEventIs("a"), () => runs.push("charge") < 4 && new Error("No\0pe."));
      },
      { queue: { retry: { attempts: 2, delay: 1 } } },
    );
    const before = Date.now();
    await source.publish("a", { total: 5 });
    await until(async () => (await source.queues())[0].dead === 1);
    const [letter] = await toList(source.deadLetters("q", { data: { total: 5 } }));
    expect(letter).to.deep.include({
      attempts: 2,
      error: { code: "internal", message: "No\0pe." },
    });
    expect(letter.failedAt).to.be.within(before - 1, Date.now() + 1);
    expect(await source.replay("q")).to.equal(1);
    await until(() => runs.length === 4);
    expect(runs).to.deep.equal(["mail", "charge", "charge", "charge"]);
  });

  it("do not run a listener twice at once that outlasts its lease many times", async () => {
    const configure = (b) => b.withLease(400);
    const start = () => place.runWorker(() => sleep(1500), { configure });
    const workers = [await start(), await start()];
    await workers[0].source.publish("a");
    await until(async () => (await place.rows("messages")) === 0);
    const events = workers.flatMap((each) => each.events);
    expect(events.map(({ signal }) => signal.aborted)).to.deep.equal([false]);
  });

  it("give back what they have claimed ahead once a listener is slow, and keep its order", async () => {
    const [publisher, slow] = [place.source({ queue: null }), deferred()];
    await place.source().migrate();
    await publisher.run();
    for (const n of range(20)) await publisher.publish("a", n);
    const { events } = await place.runWorker(({ event }) => event.data === 2 && slow.promise, {
      queue: { prefetch: 1 },
    });
    await until(() => events.length === 3);
    const leases = () =>
      place.query("SELECT id FROM ~messages WHERE lease IS NOT NULL OR deliveries > 0");
    await until(async () => (await leases()).length === 1);
    expect(events).to.have.length(3);
    slow.resolve();
    await until(() => events.length === 20);
    expect(dataOf(events)).to.deep.equal(range(20));
  });

  it("claim nothing ahead for a listener that keeps the processor busy", async () => {
    const publisher = place.source({ queue: null });
    await place.source().migrate();
    await publisher.run();
    for (const n of range(5)) await publisher.publish("a", n);
    const turns = [];
    let turn = 0;
    const block = () => {
      turns.push(turn);
      setImmediate(() => turn++);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
    };
    await place.runWorker(block, { queue: { prefetch: 1 } });
    await until(() => turns.length === 5);
    expect(turns).to.deep.equal(range(5));
  });

  it("abort the signal of a message whose lease another has taken, and leave it to that one", async () => {
    const done = deferred();
    const configure = (b) => b.withLease(400);
    const { app, source, events } = await place.runWorker(() => done.promise, { configure });
    await source.publish("a");
    await until(() => events.length === 1);
    await place.query("UPDATE ~messages SET lease = 1, due_at = due_at + 60000");
    await until(() => events[0].signal.aborted);
    done.resolve();
    await app.stop();
    expect(await place.rows("messages")).to.equal(1);
  });

  it("go by the database's clock, not the worker's", async () => {
    const { source, events } = await place.runWorker();
    await source.publish("a", "later", { delay: 60_000 });
    const clock = sinon.useFakeTimers({ now: Date.now() + 3_600_000, toFake: ["Date"] });
    place.defer(() => clock.restore());
    await source.publish("a", "now");
    await until(() => events.length === 1);
    await source.publish("a", "last");
    await until(() => events.length >= 2);
    expect(dataOf(events)).to.deep.equal(["now", "last"]);
  });

  it("give a delayed message its place in its key's order when it is due", async () => {
    const { source, events } = await place.runWorker(undefined, { queue: ORDERED });
    const sent = performance.now();
    await source.publish("a", "delayed", { key: "k", delay: 300 });
    expect((await source.queues())[0]).to.include({ waiting: 0, delayed: 1 });
    await source.publish("a", "prompt", { key: "k" });
    await until(() => events.length === 2);
    expect(dataOf(events)).to.deep.equal(["prompt", "delayed"]);
    expect(performance.now() - sent).to.be.at.least(299);
    for (const delay of [-1, 1.5, "5", NaN, 1e18]) {
      const error = await rejectionOf(source.publish("a", 1, { delay }));
      expect(error).to.be.instanceOf(ConfigurationError);
    }
  });

  it("run keys on all instances at once, and each key alone and in order", async () => {
    const [lines, running] = [new Map(), new Set()];
    let overlaps = 0;
    const handle = async ({ event: { data, routeData } }) => {
      if (running.has(routeData.key)) overlaps++;
      running.add(routeData.key);
      await sleep(data % 3);
      running.delete(routeData.key);
      if (data % 17 === 0 && routeData.attempt === 1) throw new UnavailableError();
      lines.set(routeData.key, [...(lines.get(routeData.key) ?? []), data]);
    };
    const options = { queue: { ...ORDERED, prefetch: 3 } };
    const workers = await Promise.all(range(3).map(() => place.runWorker(handle, options)));
    await Promise.all(
      range(600).map((n) => workers[0].source.publish("a", n, { key: `${n % 12}` })),
    );
    await until(() => [...lines.values()].flat().length === 600);
    for (const [key, line] of lines)
      expect(line).to.deep.equal(range(50).map((n) => n * 12 + +key));
    expect([overlaps, workers.every(({ events }) => events.length > 0)]).to.deep.equal([0, true]);
  });

  it("find the messages behind thousands of a blocked key", async () => {
    const queue = { ordered: true, retry: { attempts: 2, delay: 60_000 } };
    const { source, events } = await place.runWorker(
      ({ event }) => event.data === 0 && new Error(),
      {
        queue,
      },
    );
    await Promise.all(range(3000).map((n) => source.publish("a", n, { key: "blocked" })));
    await source.publish("a", "other", { key: "free" });
    await until(() => events.length === 2);
    await until(async () => (await source.queues())[0].waiting === 2999);
    expect(dataOf(events)).to.deep.equal([0, "other"]);
  });

  it("keep their messages when ordered is switched on, and off again", async () => {
    const publisher = place.source({ queue: null });
    await place.source().migrate();
    await publisher.run();
    for (const n of range(4)) await publisher.publish("a", n, { key: "k" });
    const stuck = { ordered: true, retry: { attempts: 2, delay: 60_000 } };
    const ordered = await place.runWorker(({ event }) => event.data === 1 && new Error(), {
      queue: stuck,
    });
    await until(() => ordered.lines(/will be retried/).length === 1);
    await ordered.app.stop();
    expect(dataOf(ordered.events)).to.deep.equal([0, 1]);

    const { events } = await place.runWorker();
    await until(() => events.length === 2);
    expect(dataOf(events)).to.have.members([2, 3]);
  });

  it("move a key on whose first message an operator has deleted", async () => {
    const queue = { ordered: true, retry: { attempts: 2, delay: 60_000 } };
    const { source, events, lines } = await place.runWorker(
      ({ event }) => event.data === 0 && new Error(),
      {
        queue,
        configure: (b) => b.withLease(400),
      },
    );
    await Promise.all(range(2).map((n) => source.publish("a", n, { key: "k" })));
    await until(() => lines(/will be retried/).length === 1);
    await place.query("DELETE FROM ~messages WHERE attempt = 2");
    await until(() => events.length === 2);
  });

  it("give each instance every message of a perInstance queue, and share its dead letters", async () => {
    const queue = { perInstance: true };
    const healthy = await place.runWorker(undefined, { queue });
    const failing = await place.runWorker(() => new ConflictError(), { queue });
    await healthy.source.publish("a", 7);
    await until(async () => (await healthy.source.queues())[0].dead === 1);
    await until(() => healthy.events.length === 1);
    await Promise.all([healthy.app.stop(), failing.app.stop()]);
    expect(await place.rows("bindings")).to.equal(0);
    expect(dataOf(await toList(healthy.source.deadLetters("q")))).to.deep.equal([7]);
  });

  it("refuse a request", async () => {
    const { source } = await place.runWorker();
    expect((await rejectionOf(source.request("a"))).problems[0].code).to.equal(
      "unsupported_feature",
    );
  });
});

onEach(
  "An idle SQL worker",
  (place) => {
    it("is woken by a notification from another process, and listens again after a cut", async () => {
      const proxy = await place.proxy();
      const configure = (b) => b.withPollInterval(3_600_000).withLease(3_600_000);
      const { events } = await place.runWorker(undefined, { url: proxy.url, configure });
      const publisher = place.source({ queue: null });
      await publisher.run();
      const listeners = async () =>
        (
          await place.query("SELECT pid FROM pg_stat_activity WHERE query = 'LISTEN ~messages'")
        ).map(({ pid }) => pid);
      for (let round = 1, old; round <= 2; round++) {
        old = await until(async () => (await listeners()).find((pid) => pid !== old));
        await publisher.publish("a");
        await until(() => events.length === round);
        await until(async () => (await place.rows("messages")) === 0);
        proxy.cut();
      }
    });
  },
  ["PostgreSQL"],
);

onEach(
  "An SQL worker on a server",
  (place) => {
    it("does not spin while another transaction locks a message that is due", async () => {
      const proxy = await place.proxy();
      const { source, events } = await place.runWorker(undefined, { url: proxy.url });
      const { query } = await place.connect();
      await source.publish("a", 2, { delay: 300 });
      await query("BEGIN");
      await query(`SELECT body FROM ${place.prefix}messages WHERE id = 1 FOR UPDATE`);
      await sleep(400);
      let statements = 0;
      for (const { client } of proxy.pairs) client.on("data", () => statements++);
      await sleep(500);
      expect(statements).to.be.below(100);
      await query("COMMIT");
      await until(() => events.length === 1);
    });

    it("leaves all its connections behind when they fall silent, and goes on", async () => {
      const proxy = await place.proxy();
      const configure = (b) => b.withLease(800).withPublishTimeout(5000);
      const { source, events } = await place.runWorker(undefined, { url: proxy.url, configure });
      await Promise.all(range(3).map((n) => source.publish("a", n)));
      await until(async () => (await place.rows("messages")) === 0);
      proxy.mute();
      await until(() =>
        source.publish("last").then(
          () => true,
          () => false,
        ),
      );
      await until(() => events.at(-1).eventType === "last");
    });
  },
  ["PostgreSQL", "MariaDB"],
);
