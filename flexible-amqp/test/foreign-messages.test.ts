import { gzipSync } from "node:zlib";
import { expect } from "chai";
import {
  ConflictError,
  FlexibleError,
  RateLimitedError,
  TimeoutError,
  ValidationError,
} from "flexible-core";
import { rejectionOf, until, useBroker } from "./broker";

const JSON_TEXT = '{"name":"Zoë"}';
const utf16 = (text) => Buffer.from(text, "utf16le");
const typed = (contentType) => ({ contentType });

describe("RabbitMQ messages from other clients", () => {
  const broker = useBroker();

  it("are read in each way that JSON is written", async () => {
    const { events } = await broker.runWorker();
    const forms = [
      [JSON_TEXT],
      [`\r\n ${JSON_TEXT}\r\n`],
      [`\ufeff${JSON_TEXT}`],
      [utf16(`\ufeff${JSON_TEXT}`), typed("application/json")],
      [utf16(`\ufeff${JSON_TEXT}`).swap16(), typed("application/json; charset=utf-16")],
      [utf16(JSON_TEXT), typed("application/json;charset=UTF-16LE")],
      [utf16(JSON_TEXT), typed("application/json")],
      [utf16(JSON_TEXT).swap16()],
      [Buffer.from(JSON_TEXT, "latin1"), typed('application/json; charset="iso-8859-1"')],
      [Buffer.from(JSON_TEXT, "latin1"), { contentEncoding: "ISO-8859-1" }],
      [JSON_TEXT, typed("Application/JSON; charset=UTF8")],
      [JSON_TEXT, typed("application/cloudevents+json")],
      [JSON_TEXT, { contentType: "application/json", contentEncoding: "UTF-8" }],
      [JSON_TEXT, { contentType: "", contentEncoding: "identity" }],
    ];
    for (const [body, options] of forms) await broker.publish("a", body, options);
    await broker.publish("a", "", typed("text/plain"));
    await until(() => events.length > forms.length);
    expect(events.map(({ data }) => data)).to.deep.equal([
      ...forms.map(() => ({ name: "Zoë" })),
      undefined,
    ]);
  });

  for (const [how, hex, options, data] of [
    ["in windows-1252", "22803522", typed("application/json; charset=windows-1252"), "€5"],
    ["in Korean of Windows", "228c63bee4b2e122", typed("text/json; charset=euc-kr"), "똠얌꿍"],
    ["in cp932", "22955c22", { contentEncoding: "cp932" }, "表"],
    ["in UTF-16LE that is valid UTF-8 too", "220061002200", {}, "a"],
    ["in UTF-16BE that is valid UTF-8 too", "002200610022", typed("application/json"), "a"],
  ] as const) {
    it(`are read ${how}, as over HTTP`, async () => {
      const { events } = await broker.runWorker();
      await broker.publish("a", Buffer.from(hex, "hex"), options);
      await until(() => events.length === 1);
      expect(events[0].data).to.equal(data);
    });
  }

  it("are dead-lettered once, byte for byte and with the reason, if they cannot be read", async () => {
    const { app, events } = await broker.runWorker(undefined, {
      queue: { retry: { attempts: 3, delay: 0 } },
      configure: (builder) => builder.withSizeLimit(1000),
    });
    const cases = [
      ['{"a":', {}, "invalid_event", /not valid JSON/],
      ['{"a":NaN}', {}, "invalid_event", /not valid JSON at position 5/],
      [" ", {}, "invalid_event", /not valid JSON/],
      ['{"\\u005F_proto__":{"admin":true}}', {}, "invalid_event", /"__proto__"/],
      ['{"constructor":{"pr\\u006ftotype":1}}', {}, "invalid_event", /"constructor.prototype"/],
      [Buffer.from(JSON_TEXT, "latin1"), {}, "invalid_event", /not valid UTF-8/],
      [Buffer.from([0xff]), {}, "invalid_event", /not valid UTF-8/],
      ["<a/>", typed("application/xml"), "unsupported_format", /"application\/xml"/],
      ["1", typed("application/jsonl"), "unsupported_format", /"application\/jsonl"/],
      ["1", typed("application/json; charset=klingon"), "unsupported_format", /"klingon"/],
      [gzipSync("1"), { contentEncoding: "gzip" }, "unsupported_format", /"gzip"/],
      [`"${"x".repeat(999)}"`, {}, "too_large", /1000 bytes/],
      ["[".repeat(129) + "]".repeat(129), {}, "too_large", /128 levels/],
    ];
    for (const [body, options, code, reason] of cases) {
      await broker.publish("a", body, options);
      const { content, properties } = await broker.deadLetter();
      expect(content).to.deep.equal(Buffer.from(body));
      expect(properties).to.include(options);
      expect(properties.headers).to.include({
        "x-flexible-error-code": code,
        "x-flexible-error-attempt": 1,
      });
      expect(properties.headers["x-flexible-error-message"]).to.match(reason);
    }
    await app.stop();
    expect([events.length, await broker.empty()]).to.deep.equal([0, 0]);
  });

  it("reach no route under a reserved name, however they claim it", async () => {
    const { events } = await broker.runWorker();
    for (const name of ["http", "ws", "aws.sqs"]) {
      const death = {
        queue: "q",
        reason: "rejected",
        count: 1,
        exchange: "x",
        "routing-keys": [name],
      };
      await broker.publish(name, "1");
      await broker.publish(name, "1", { headers: { "x-flexible-name": "harmless" } });
      await broker.publish("harmless", "1", { headers: { "x-flexible-name": name } });
      await broker.publish(broker.name, "1", { headers: { "x-flexible-name": name } }, "");
      await broker.publish(broker.name, "1", { headers: { "x-death": [death] } }, "");
      for (let n = 0; n < 5; n++) {
        const { headers } = (await broker.deadLetter()).properties;
        expect(headers["x-flexible-error-message"]).to.include(`named "${name}"`);
      }
    }
    expect(events).to.deep.equal([]);
  });

  it("cannot pass under another name than their routing key", async () => {
    const { events } = await broker.runWorker();
    await broker.publish("a", "1", {
      headers: { "x-flexible-name": "admin.reset", "x-flexible-attempt": 9 },
    });
    await until(() => events.length === 1);
    expect([events[0].eventType, events[0].routeData.attempt]).to.deep.equal(["a", 1]);
  });

  it("get no more attempts, and forge no request id, with odd values in Flexible's headers", async () => {
    const fail = () => Promise.reject(new TimeoutError());
    const { events } = await broker.runWorker(fail, {
      queue: { retry: { attempts: 2, delay: 0 } },
    });
    for (const odd of [-5, 0.5, 1e300, "1\nforged", null, { a: [1] }, Buffer.from("x")]) {
      const keys = ["attempt", "request-id", "deadline", "exchange"];
      const headers = Object.fromEntries(keys.map((key) => [`x-flexible-${key}`, odd]));
      await broker.publish(broker.name, "1", { headers }, "");
      await broker.deadLetter();
      const tries = events.splice(0);
      expect(tries.map(({ routeData }) => routeData.attempt)).to.deep.equal([1, 2]);
      expect(tries[0].requestId).to.match(/^[\da-f-]{36}$/);
    }
  });

  it("keep headers of every AMQP type through a retry, whatever a handler does to them", async () => {
    const tamper = ({ event }) => {
      event.routeData.headers.added = 1n;
      throw new TimeoutError();
    };
    await broker.runWorker(tamper, { queue: { retry: { attempts: 2, delay: 1 } } });
    const headers = {
      bytes: Buffer.from([0, 255]),
      at: { "!": "timestamp", value: 1_700_000_000 },
      price: { "!": "decimal", value: { places: 2, digits: 999 } },
      nested: { list: [null, true, { "!": "table", value: { "!": "bang" } }] },
    };
    await broker.publish("a", "1", { headers });
    const { properties } = await broker.deadLetter();
    expect(properties.headers).to.deep.include(headers).and.not.have.property("added");
  });

  it("are answered at their reply-to queue, also when they cannot be read", async () => {
    const replyTo = await broker.tap("never");
    await broker.runWorker(({ event }) => event.data + 1);
    await broker.publish("add", "1", { replyTo, correlationId: "c" });
    expect(String((await broker.take(replyTo)).content)).to.equal("2");

    await broker.publish("add", "{", { replyTo });
    expect(JSON.parse((await broker.take(replyTo)).content)).to.include({ kind: "invalid_event" });
    expect(String((await broker.deadLetter()).content)).to.equal("{");
  });

  it("are handled once when their reply-to leads nowhere", async () => {
    const { app, source, events } = await broker.runWorker();
    await broker.publish("a", "1", { replyTo: `${broker.name}.absent` });
    await source.request("b");
    await app.stop();
    expect([events.length, await broker.empty()]).to.deep.equal([2, 0]);
  });

  it("are checked when they are replies", async () => {
    const tap = await broker.tap();
    const source = broker.source({ queue: null });
    await source.run();
    const ask = async (body, headers = { "x-flexible-status": "error" }) => {
      const answer = rejectionOf(source.request("a"));
      const { replyTo, correlationId } = (await broker.take(tap)).properties;
      await broker.publish(replyTo, "0", { correlationId: "another" }, "");
      const text = typeof body === "string" ? body : JSON.stringify(body);
      await broker.publish(replyTo, text, { correlationId, headers }, "");
      return answer;
    };

    expect(await ask({ kind: "conflict", message: "No." }))
      .to.be.instanceOf(ConflictError)
      .and.include({ code: "conflict" });
    expect(await ask({ kind: "constructor", message: "?" }))
      .to.be.instanceOf(FlexibleError)
      .and.include({ kind: "internal" });
    const limited = await ask({
      kind: "rate_limited",
      message: "",
      retryAfterMs: "1\r\nSet-Cookie: a",
    });
    expect(limited).to.be.instanceOf(RateLimitedError).and.include({ retryAfterMs: undefined });
    const issue = { path: ["a", 0], message: "Bad" };
    const invalid = await ask({
      kind: "validation_failed",
      message: "",
      issues: [null, { path: "a" }, issue],
    });
    expect(invalid)
      .to.be.instanceOf(ValidationError)
      .and.deep.include({ issues: [issue] });

    for (const body of [
      "",
      "null",
      "{",
      { kind: "conflict", message: {} },
      { kind: "conflict", code: 5, message: "" },
    ]) {
      expect(await ask(body)).to.include({ kind: "internal", code: "invalid_reply" });
    }
    expect(await ask("<html>", {})).to.include({ kind: "internal", code: "invalid_reply" });
  });
});
