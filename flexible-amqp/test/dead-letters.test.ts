import { expect } from "chai";
import {
  ConfigurationError,
  ConflictError,
  IfEventIs,
  TimeoutError,
  UnavailableError,
} from "flexible-core";
import { rejectionOf, toList, until, useBroker } from "./broker";

const range = (count) => Array.from({ length: count }, (_, n) => n);

describe("RabbitMQ dead letters", () => {
  const broker = useBroker();
  const dataOf = async (source, match?, options?) =>
    (await toList(source.deadLetters(broker.name, match, options))).map(({ data }) => data);

  /** A source that is not running, whose dead letters are `count` numbers as the release wrote them. */
  async function withLetters(count, options?) {
    await (await broker.runWorker()).app.stop();
    const headers = {
      "x-flexible-name": "a",
      "x-flexible-exchange": broker.name,
      "x-flexible-error-code": "timeout",
      "x-flexible-error-message": "Too slow.",
      "x-flexible-error-attempt": 5,
    };
    for (const n of range(count))
      broker.channel.sendToQueue(`${broker.name}.dead`, Buffer.from(`${n}`), { headers });
    await broker.channel.waitForConfirms();
    return broker.source(options);
  }

  it("show the message and why it failed", async () => {
    const { app, source } = await broker.runApp((b) =>
      b.addRoute(IfEventIs("order.*"), () => new ConflictError("In use.", { code: "taken" })),
    );
    await source.publish("order.placed", { n: 7 }, { id: "m", key: "k", headers: { tenant: "a" } });
    await broker.deadLetters(source, 1);
    await broker.publish("order.placed", "{");
    const [letter, unreadable] = await broker.deadLetters(source, 2);
    expect(letter).to.deep.equal({
      name: "order.placed",
      id: "m",
      key: "k",
      headers: { tenant: "a" },
      rawBody: Buffer.from('{"n":7}'),
      data: { n: 7 },
      attempts: 1,
      error: { code: "taken", message: "In use." },
    });
    expect((await app.explain(letter.event)).matched).to.deep.equal(["order.*"]);
    expect([String(unreadable.rawBody), unreadable.event]).to.deep.equal(["{", undefined]);
    expect(unreadable).not.to.have.property("data");
  });

  it("include those that the broker has made, with their time", async () => {
    const source = await withLetters(0);
    const before = Date.now();
    await broker.publish("order.placed", "7", { expiration: "1" });
    const [letter] = await broker.deadLetters(source, 1);
    expect(letter).to.deep.include({ name: "order.placed", data: 7, headers: {} });
    expect(letter.error.code).to.equal("expired");
    expect(letter.failedAt).to.be.within(before - 1000, Date.now());
  });

  it("stay whole and in order however often and however far they are read", async () => {
    const source = await withLetters(1500);
    for (let round = 0; round < 2; round++) {
      expect(await dataOf(source, {}, { limit: 3 })).to.deep.equal([0, 1, 2]);
      for await (const { data } of source.deadLetters(broker.name)) if (data === 300) break;
      expect(await dataOf(source)).to.deep.equal(range(1500));
    }
    expect(await source.queues()).to.deep.equal([
      { name: broker.name, waiting: 0, dead: 1500, retrying: 0, consumers: 0 },
    ]);
  });

  it("outlast more readings than any delivery limit, and are then handled", async () => {
    const source = await withLetters(1);
    for (let n = 0; n < 25; n++) expect(await dataOf(source)).to.deep.equal([0]);
    await source.replay(broker.name);
    const { events } = await broker.runWorker();
    await until(() => events.length === 1);
  });

  it("are replayed by their content: in order, to their queue alone and at attempt 1", async () => {
    const source = await withLetters(1500);
    const other = await broker.runWorker(undefined, { name: `${broker.name}-other` });
    const progress = [];
    const match = { error: { code: "timeout" }, data: [{ numeric: [">=", 1200] }] };
    const onProgress = (now) => progress.push(now);
    expect(await source.replay(broker.name, match, { onProgress })).to.equal(300);
    expect(progress.at(-1)).to.deep.equal({ read: 1500, matched: 300 });
    expect(await dataOf(source)).to.deep.equal(range(1200));

    const { events } = await broker.runWorker();
    await until(() => events.length === 300);
    expect(events.map(({ data }) => data)).to.deep.equal(range(1500).slice(1200));
    expect(events[0].eventType).to.equal("a");
    expect(events[0].routeData).to.deep.include({ attempt: 1, exchange: broker.name, headers: {} });
    expect(other.events).to.deep.equal([]);
  });

  it("are replayed once, although they fail again meanwhile", async () => {
    await withLetters(600);
    const { source, events } = await broker.runWorker(() => new TimeoutError());
    expect(await source.replay(broker.name)).to.equal(600);
    expect(await broker.deadLetters(source, 600)).to.have.length(600);
    expect(events).to.have.length(600);
  });

  it("are not lost by a replay that is cut off", async () => {
    const proxy = await broker.proxy();
    const source = await withLetters(1000, { url: proxy.url });
    const onProgress = ({ read }) => read < 600 && read > 300 && proxy.cut();
    const error = await rejectionOf(source.replay(broker.name, {}, { onProgress }));
    expect(error).to.be.instanceOf(UnavailableError);
    expect(error.message).to.match(/^The replay is incomplete: \d+ done/);

    const { events } = await broker.runWorker();
    await until(async () => {
      await source.replay(broker.name);
      return new Set(events.map(({ data }) => data)).size === 1000;
    });
  });

  it("keep their order when a replay is ended by its signal", async () => {
    const [source, stop] = [await withLetters(1000), new AbortController()];
    const options = { signal: stop.signal, onProgress: () => stop.abort() };
    const replayed = await source.replay(broker.name, {}, options);
    expect(replayed).to.be.within(1, 999);
    expect(await dataOf(source)).to.deep.equal(range(1000).slice(replayed));
  });

  it("stay where they are if their queue is gone", async () => {
    const source = await withLetters(2);
    await broker.channel.deleteQueue(broker.name);
    expect((await rejectionOf(source.replay(broker.name))).message).to.include("no queue");
    expect(await dataOf(source)).to.deep.equal([0, 1]);
  });

  it("are discarded by a pattern, up to a limit, and never without a pattern", async () => {
    const source = await withLetters(6);
    for (const match of [undefined, { data: { customer: {} } }, { $or: [{ name: "b" }, {}] }]) {
      const error = await rejectionOf(source.discard(broker.name, match));
      expect(error).to.be.instanceOf(ConfigurationError);
    }
    expect(await source.discard(broker.name, { data: [1, 3, 4] }, { limit: 2 })).to.equal(2);
    expect(await dataOf(source)).to.deep.equal([0, 2, 4, 5]);
    expect(await source.discard(broker.name, {})).to.equal(4);
    expect((await source.queues())[0]).to.include({ waiting: 0, dead: 0 });
  });

  it("are all seen by each of several readings at once", async () => {
    const source = await withLetters(400);
    const lists = await Promise.all([source, source, broker.source()].map((each) => dataOf(each)));
    for (const list of lists) expect(list).to.deep.equal(range(400));
  });

  it("are none, and nothing is declared, for a queue that has never run", async () => {
    const source = broker.source();
    expect([await dataOf(source), await source.replay(broker.name)]).to.deep.equal([[], 0]);
    expect((await source.queues())[0]).to.include({ waiting: 0, dead: 0 });
    // The broker would refuse this if the name were a quorum queue already.
    await broker.channel.assertQueue(`${broker.name}.dead`);
  });

  it("leave no connection open", async () => {
    const proxy = await broker.proxy();
    const source = await withLetters(3, { url: proxy.url });
    await source.queues();
    for await (const letter of source.deadLetters(broker.name)) if (letter) break;
    await source.replay(broker.name);
    await until(() => proxy.pairs.size === 0);
  });

  it("refuse an unknown queue, a bad pattern, a bad option and a replay for each instance", async () => {
    const codeOf = async (work) => (await rejectionOf(work)).problems[0].code;
    const source = broker.source({ queue: { perInstance: true } });
    expect(await codeOf(source.replay("other"))).to.equal("invalid_option");
    expect(await codeOf(dataOf(source, { data: [{ nonsense: 1 }] }))).to.equal("invalid_pattern");
    expect(await codeOf(dataOf(source, {}, { limit: 0 }))).to.equal("invalid_option");
    expect(await codeOf(source.replay(broker.name))).to.equal("unsupported_feature");
  });

  it("say that the broker is away", async () => {
    const proxy = await broker.proxy();
    proxy.goDown();
    const source = broker.source({ url: proxy.url });
    for (const call of [() => source.queues(), () => dataOf(source)])
      expect(await rejectionOf(call())).to.be.instanceOf(UnavailableError);
  });
});
