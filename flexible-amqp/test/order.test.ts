import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { AmqpModule } from "flexible-amqp";
import {
  CancelledError,
  ConfigurationError,
  ConflictError,
  Everything,
  timeout,
  UnavailableError,
} from "flexible-core";
import { deferred, neverAnswers, rejectionOf, until, useBroker } from "./broker";

const ordered = (more = {}) => ({ ordered: true, retry: { attempts: 3, delay: 20 }, ...more });
const range = (count) => Array.from({ length: count }, (_, n) => n);
const sendAll = (source, numbers, key = "k") =>
  Promise.all(numbers.map((n) => source.publish("a", n, { key })));

describe("An ordered RabbitMQ queue", () => {
  const broker = useBroker();

  for (const error of [new UnavailableError(), new CancelledError()]) {
    it(`runs 1, 2, 3 although the first fails once with ${error.name}`, async () => {
      const { source, events } = await broker.runWorker(() => events.length === 1 && error, {
        queue: ordered(),
      });
      await sendAll(source, [1, 2, 3]);
      await until(() => events.length === 4);
      expect(events.map(({ data, routeData }) => [data, routeData.attempt])).to.deep.equal([
        [1, 1],
        [1, 2],
        [2, 1],
        [3, 1],
      ]);
      expect(events[1].requestId).to.equal(events[0].requestId);
      expect(events[0].routeData.key).to.equal("k");
    });
  }

  it("holds back only the key that waits, and no message without a key", async () => {
    const { source, events } = await broker.runWorker(
      ({ event }) => ["stuck", "keyless"].includes(event.data) && new UnavailableError(),
      { queue: ordered({ retry: { attempts: 2, delay: 60_000 } }) },
    );
    await sendAll(source, ["stuck", "behind"]);
    await sendAll(source, ["other"], "another");
    for (const data of ["keyless", "last"]) await source.publish("a", data);
    await until(() => events.at(-1)?.data === "last");
    expect(events.map(({ data }) => data)).to.deep.equal(["stuck", "other", "keyless", "last"]);
  });

  it("frees a key with a dead letter, whose replay goes to the back with its key", async () => {
    const { source, events } = await broker.runWorker(
      () => events.length === 1 && new ConflictError(),
      { queue: ordered() },
    );
    await sendAll(source, [1, 2]);
    expect((await broker.deadLetters(source, 1))[0]).to.include({ data: 1, key: "k" });
    await source.replay(broker.name);
    await until(() => events.length === 3);
    expect(events.map(({ data, routeData }) => routeData.key + data)).to.deep.equal([
      "k1",
      "k2",
      "k1",
    ]);
  });

  it("hands over to the next instance in order, only once its running message has ended", async () => {
    const [done, log] = [deferred(), []];
    const queue = ordered({ prefetch: 100 });
    const first = await broker.runWorker(
      ({ event }) => done.promise.then(() => log.push(event.data)),
      { queue },
    );
    await broker.runWorker(({ event }) => log.push(event.data), { queue });
    await sendAll(first.source, range(150));
    await until(() => first.events.length === 1);
    const stopping = first.app.stop();
    // Time in which the other instance must not start.
    await sleep(150);
    done.resolve();
    await stopping;
    await until(() => log.length === 150);
    expect(log).to.deep.equal(range(150));
  });

  it("stops at once during a retry's wait, and keeps that message first", async () => {
    const queue = ordered({ retry: { attempts: 2, delay: 60_000 } });
    const first = await broker.runWorker(() => new UnavailableError(), { queue });
    await sendAll(first.source, range(3));
    await until(() => first.lines(/will be retried/).length === 1);
    await first.app.stop();
    expect(first.lines(/time to stop is up/)).to.deep.equal([]);
    const { events } = await broker.runWorker(undefined, { queue });
    await until(() => events.length === 3);
    expect(events.map(({ data }) => data)).to.deep.equal(range(3));
  });

  it("does not start a key again while its listener outlives a lost connection", async () => {
    const [proxy, old] = [await broker.proxy(), deferred()];
    const { source, events, lines } = await broker.runWorker(
      () => events.length === 1 && old.promise,
      { url: proxy.url, queue: ordered({ prefetch: 100 }) },
    );
    await sendAll(source, range(80));
    await until(() => events.length === 1);
    proxy.cut();
    await until(() => lines(/has resumed/).length === 2);
    await source.request("keyless", "free");
    old.resolve();
    await until(() => events.length === 82);
    expect(events.map(({ data }) => data)).to.deep.equal([0, "free", ...range(80)]);
  });

  it("dead-letters a message that keeps ending its worker, but not those behind it or beside it", async () => {
    const proxy = await broker.proxy();
    const options = { url: proxy.url, queue: ordered() };
    const setUp = await broker.runWorker(undefined, options);
    await setUp.source.drain();
    await sendAll(setUp.source, ["poison", 1, 2]);
    const beside = range(28).map((n) => `b${n}`);
    await sendAll(setUp.source, beside, "another");
    const handled = [];
    const crash = async ({ event }) => {
      if (event.data !== "poison") {
        // Too slow for the other key to finish before the first cuts.
        await sleep(5);
        return handled.includes(event.data) || handled.push(event.data);
      }
      await sleep(10);
      proxy.cut();
      await until(() => event.signal.aborted);
    };
    const { source } = await broker.runWorker(crash, options);
    await until(() => handled.length === 30);
    const letters = await broker.deadLetters(source, 1);
    expect(letters.map(({ data, error }) => [data, error.code])).to.deep.equal([
      ["poison", "delivery_limit"],
    ]);
    expect(handled.filter(Number)).to.deep.equal([1, 2]);
    expect(handled.filter((each) => !Number(each))).to.deep.equal(beside);
  });

  it("lets a listener that has timed out end, before its retry and the next of its key", async () => {
    const writes = [];
    const write = async ({ event }) => {
      if (event.data === 1 && event.routeData.attempt === 1) await sleep(200);
      writes.push(event.data);
    };
    const { source } = await broker.runApp((b) => b.addRoute(Everything(), timeout(50), write), {
      queue: ordered(),
    });
    await sendAll(source, [1, 2, 3]);
    await until(() => writes.length === 4);
    expect(writes).to.deep.equal([1, 1, 2, 3]);
  });

  it("is refused under the name of a queue that is not ordered", async () => {
    await broker.runWorker(neverAnswers);
    const error = await rejectionOf(broker.runWorker(undefined, { queue: ordered() }));
    expect(error.problems[0]).to.include({ code: "broker_refused" });
    expect(error.message).to.include("Choose another name");
  });

  it("is refused when it is built, if its retries would outlast the broker's patience", () => {
    const builder = AmqpModule.builder().withQueue("q", { ordered: true, retry: { attempts: 12 } });
    expect(() => builder.build()).to.throw(ConfigurationError, /unsupported_feature.*in memory/);
  });
});
