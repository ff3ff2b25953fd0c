import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { InvalidEventError, TooLargeError, UnavailableError } from "flexible-core";
import { jsonCodec } from "flexible-core/messaging";
import { decodeText } from "flexible-core/source";
import { rejectionOf, until, useBroker } from "./broker";

const withCodec = (codec, queue = {}) => ({ queue, configure: (b) => b.withCodec(codec) });
const nest = {
  decode(message) {
    const { pattern, data, id } = jsonCodec.decode(message).data;
    return { name: pattern, data, id };
  },
};

describe("The body of a RabbitMQ message", () => {
  const broker = useBroker();

  it("is there as it was sent, with the digits that a number loses", async () => {
    const body = '{"id":9007199254740993}';
    const { events } = await broker.runWorker(
      ({ event }) => {
        if (event.routeData.attempt === 2) return;
        event.rawBody.fill(0);
        throw new UnavailableError();
      },
      { queue: { retry: { delay: 0 } } },
    );
    await broker.publish("a", body);
    await until(() => events.length === 2);
    expect(events[1].rawBody.toString()).to.equal(body);
  });

  it("is read by a codec as text, as CSV, as binary or compressed", async () => {
    const decode = (message) => {
      const { body, contentType, contentEncoding } = message;
      if (contentEncoding === "gzip") return { data: JSON.parse(gunzipSync(body)) };
      if (contentType === "text/plain") return { data: decodeText(body) };
      if (contentType === "text/csv") return { data: decodeText(body).split(",") };
      if (contentType === "application/x-protobuf") return { data: { id: body[1] } };
      return jsonCodec.decode(message);
    };
    const { source, events } = await broker.runWorker(undefined, withCodec({ decode }));
    await broker.publish("a", "Zoë", { contentType: "text/plain" });
    await broker.publish("a", "x,y", { contentType: "text/csv" });
    await broker.publish("a", [0x08, 0x07], { contentType: "application/x-protobuf" });
    await broker.publish("a", gzipSync("[1]"), { contentEncoding: "gzip" });
    await source.publish("a", { plain: true });
    await until(() => events.length === 5);
    expect(events.map(({ data }) => data)).to.deep.equal([
      "Zoë",
      ["x", "y"],
      { id: 7 },
      [1],
      { plain: true },
    ]);
  });

  it("can name the message and give its id, through a retry and a dead letter", async () => {
    const { source, events } = await broker.runWorker(
      () => new UnavailableError(),
      withCodec(nest, { retry: { attempts: 2, delay: 0 } }),
    );
    const body = '{"pattern":"order.placed","data":7,"id":"m"}';
    await broker.publish(broker.name, body, {}, "");
    const [letter] = await broker.deadLetters(source, 1);
    expect(events.map((e) => [e.eventType, e.data, e.routeData.messageId])).to.deep.equal(
      Array(2).fill(["order.placed", 7, "m"]),
    );
    expect(letter).to.include({ name: "order.placed", id: "m", data: 7 });
    expect(String(letter.rawBody)).to.equal(body);
  });

  it("can replace a routing key that no message may have, also for a retry", async () => {
    const { events } = await broker.runWorker(
      () => events.length === 1 && new UnavailableError(),
      withCodec(nest, { retry: { delay: 0 } }),
    );
    await broker.publish("aws.s3.created", '{"pattern":"file.created","data":1}');
    await until(() => events.length === 2);
    expect(events[1].eventType).to.equal("file.created");
  });

  it("is a dead letter at once if the codec throws, or gives what a message may not have", async () => {
    const odd = { none: undefined, bare: 7, "no data": { name: "order.placed" } };
    const decode = (message) => {
      const text = decodeText(message.body);
      if (text === "rejects") return Promise.reject(new RangeError("Bad varint."));
      if (text === "throws") throw new SyntaxError("Bad tag.");
      return text in odd ? odd[text] : nest.decode(message);
    };
    const { events } = await broker.runWorker(
      undefined,
      withCodec({ decode }, { bindings: ["order.*", "*"], retry: { delay: 0 } }),
    );
    for (const [body, reason] of [
      ["throws", /Bad tag/],
      ["rejects", /Bad varint/],
      ...Object.keys(odd).map((text) => [text, /must return \{ data \}/]),
      ['{"pattern":"admin.reset"}', /no binding/],
      ['{"pattern":"http"}', /No message may be named/],
      ['{"pattern":5}', /name of a message/],
      ['{"id":5}', /id of a message/],
    ]) {
      await broker.publish("order.x", body);
      const { headers } = (await broker.deadLetter()).properties;
      expect(headers).to.include({
        "x-flexible-error-code": "invalid_event",
        "x-flexible-error-attempt": 1,
      });
      expect(headers["x-flexible-error-message"]).to.match(reason);
    }
    expect(events).to.deep.equal([]);
  });

  it("is read again later if the codec's own service is away", async () => {
    let calls = 0;
    const decode = async () =>
      ++calls === 1 ? Promise.reject(new UnavailableError()) : { data: 7 };
    const { events } = await broker.runWorker(
      undefined,
      withCodec({ decode }, { retry: { delay: 0 } }),
    );
    await broker.publish("a", "?");
    await until(() => events.length === 1);
    expect(events[0].routeData.attempt).to.equal(2);
  });

  it("is written by the codec, in the order of the calls however long each takes", async () => {
    const codec = {
      decode: ({ body }) => ({ data: BigInt(decodeText(body)) }),
      async encode({ name, id, data }) {
        await sleep(30 - 10 * Number(data));
        if (data === 1n) throw new Error("No schema.");
        return { body: `${data}`, contentType: "text/plain", headers: { about: `${name} ${id}` } };
      },
    };
    const { source, events } = await broker.runWorker(undefined, withCodec(codec));
    const sent = await Promise.allSettled(
      [0n, 1n, 2n].map((n) => source.publish("a", n, { id: `m${n}`, headers: { own: 1 } })),
    );
    expect(sent[1].reason).to.be.instanceOf(InvalidEventError);
    await until(() => events.length === 2);
    expect(events.map(({ data }) => data)).to.deep.equal([0n, 2n]);
    expect(events[1].routeData.headers).to.deep.equal({ own: 1, about: "a m2" });
  });

  it("is refused going out if the codec breaks a rule", async () => {
    const source = broker.source({
      queue: null,
      configure: (b) => b.withSizeLimit(10).withCodec({ ...jsonCodec, encode: ({ data }) => data }),
    });
    await source.run();
    const contentType = "text/plain";
    for (const [encoded, Class] of [
      [undefined, InvalidEventError],
      [{ body: 5, contentType }, InvalidEventError],
      [{ body: "" }, InvalidEventError],
      [{ body: "", contentType, headers: { "x-flexible-name": "b" } }, InvalidEventError],
      [{ body: new Uint8Array(11), contentType }, TooLargeError],
    ]) {
      expect(await rejectionOf(source.publish("a", encoded))).to.be.instanceOf(Class);
    }
  });
});
