import { once } from "node:events";
import { Readable } from "node:stream";
import { expect } from "chai";
import {
  ConflictError,
  eventToken,
  Everything,
  FLEXIBLE_APP_TYPES,
  FlexibleError,
  IfEventIs,
  InvalidEventError,
  NoRouteError,
  OUTGOING_HEADERS,
  RateLimitedError,
  TimeoutError,
  TooLargeError,
  UnavailableError,
  ValidationError,
  DummyEventSource,
} from "flexible-core";
import { deferred, neverAnswers, rejectionOf } from "../running-app";

const nested = (levels) => JSON.parse("[".repeat(levels) + "]".repeat(levels));

/**
 * What an app can rely on, whichever publisher it has. `start(compose, { sizeLimit })` runs an app
 * whose source receives the names under "shop", and resolves to `{ app, source, logger }`.
 */
export function behavesAsPublisher(start) {
  const listen = async (name = "shop.placed") => {
    const heard = deferred();
    const running = await start((app) => app.addRoute(IfEventIs(name), heard.resolve));
    return { ...running, heard: heard.promise };
  };
  const answerWith = (handler, limits?) =>
    start((app) => app.addRoute(IfEventIs("shop.ask"), handler), limits);

  it("is the app's PUBLISHER", async () => {
    const { app, source } = await start(() => {});
    expect(app.container.resolve(FLEXIBLE_APP_TYPES.PUBLISHER)).to.equal(source);
  });

  it("gives a listener the name, the data, the headers and the id", async () => {
    const { source, heard } = await listen();
    const headers = {
      tenant: "ünï",
      n: 1.5,
      big: 2 ** 40,
      on: true,
      no: null,
      at: { ids: [1, "b"] },
    };
    await source.publish(
      "shop.placed",
      { total: 5 },
      { id: "m-1", headers: { ...headers, gone: undefined } },
    );

    const { event } = await heard;
    expect(event).to.deep.include({
      eventType: "shop.placed",
      data: { total: 5 },
      delivery: "all",
    });
    expect(event.routeData).to.deep.include({ headers, messageId: "m-1", attempt: 1 });
  });

  it("carries a key of up to 255 bytes, and refuses any other", async () => {
    const { source, heard } = await listen();
    for (const key of [7, null, "é".repeat(128), "\ud800"]) {
      const error = await rejectionOf(source.publish("shop.placed", 1, { key }));
      expect(error.problems[0].message).to.include("The key of a message");
    }
    await source.publish("shop.placed", 1, { key: "é".repeat(127) });
    expect((await heard).event.routeData.key).to.equal("é".repeat(127));
  });

  it("refuses a delay, and names the relay", async () => {
    const { source } = await listen();
    const { problems } = await rejectionOf(source.publish("shop.placed", 1, { delay: 5 }));
    expect(problems[0].code).to.equal("unsupported_feature");
    expect(problems[0].remedy).to.include("relay");
  });

  it("gives a bare message an id, no headers and no data", async () => {
    const { source, heard } = await listen();
    await source.publish("shop.placed");
    const { event } = await heard;
    expect(event.data).to.equal(undefined);
    expect(event.routeData.headers).to.deep.equal({});
    expect(event.routeData.messageId).to.match(/^[\da-f-]{36}$/);
  });

  it("delivers data as JSON, as it was when it was published", async () => {
    const { source, heard } = await listen();
    const order = { at: new Date(0), items: ["a"], none: undefined };
    const publishing = source.publish("shop.placed", order);
    order.items.push("b");
    await publishing;
    expect((await heard).event.data).to.deep.equal({
      at: "1970-01-01T00:00:00.000Z",
      items: ["a"],
    });
  });

  it('keeps a header named "__proto__" as data', async () => {
    const { source, heard } = await listen();
    await source.publish("shop.placed", 1, { headers: JSON.parse('{"__proto__":{"admin":true}}') });
    const { headers } = (await heard).event.routeData;
    expect([Object.keys(headers), headers.admin]).to.deep.equal([["__proto__"], undefined]);
  });

  it("runs every listener that matches, by name or by content", async () => {
    const ran = [];
    const done = deferred();
    const note = (name) => () => void (ran.push(name) === 2 && done.resolve());
    const over = (total) => ({ name: "shop.*", match: { total: [{ numeric: [">", total] }] } });
    const { source } = await start((app) =>
      app
        .addRoute(IfEventIs(over(1000)), note("huge"))
        .addRoute(IfEventIs(over(100)), note("large"))
        .addRoute(IfEventIs("shop.placed"), note("any")),
    );
    await source.publish("shop.placed", { total: 500 });
    await done.promise;
    expect(ran).to.have.members(["large", "any"]);
  });

  it("carries the context's request id and outgoing headers, but not its values or deadline", async () => {
    const USER = eventToken("User");
    const heard = deferred();
    const { source } = await start((app) =>
      app
        .addRoute(IfEventIs("shop.ask"), async (context) => {
          context.set(USER, "admin");
          context.set(OUTGOING_HEADERS, { traceparent: "inherited", tenant: "inherited" });
          await source.publish("shop.placed", 1, { context, headers: { tenant: "own" } });
          return context.requestId;
        })
        .addRoute(IfEventIs("shop.placed"), (context) =>
          heard.resolve([context, context.get(USER)]),
        ),
    );
    const requestId = await source.request("shop.ask");
    const [context, user] = await heard.promise;
    expect(context.requestId).to.equal(requestId);
    expect(context.event.routeData.headers).to.deep.equal({
      traceparent: "inherited",
      tenant: "own",
    });
    expect([user, context.deadline]).to.deep.equal([undefined, undefined]);
  });

  it("warns once for each name that nobody receives, and rejects if it is mandatory", async () => {
    const { source, logger } = await listen();
    for (const name of ["lost.a", "lost.b", "lost.a"]) await source.publish(name);
    const warnings = logger.entries.filter(({ level }) => level === "warn");
    expect(warnings.map(({ context }) => context.eventType)).to.deep.equal(["lost.a", "lost.b"]);

    const [lost, kept] = await Promise.allSettled([
      source.publish("lost.a", 1, { mandatory: true, id: "same" }),
      source.publish("shop.placed", 1, { mandatory: true, id: "same" }),
    ]);
    expect(lost.reason).to.be.instanceOf(NoRouteError);
    expect(kept.status).to.equal("fulfilled");
  });

  it("lets only the best match answer a request", async () => {
    const ran = [];
    const { source } = await start((app) =>
      app
        .addRoute(IfEventIs("shop.#"), () => ran.push("broad"))
        .addRoute(IfEventIs("shop.ask"), ({ event }) => [event.delivery, event.routeData.headers]),
    );
    expect(await source.request("shop.ask", 1, { headers: { a: 1 } })).to.deep.equal([
      "one",
      { a: 1 },
    ]);
    expect(ran).to.deep.equal([]);
  });

  it("returns results as JSON, each to its own request", async () => {
    const { source } = await answerWith(({ event }) =>
      event.data === "date" ? new Date(0) : event.data,
    );
    const values = [
      undefined,
      null,
      false,
      0,
      "",
      "\ufeff🌍",
      [],
      { kind: "conflict", constructor: "__proto__", prototype: 1 },
      nested(128),
    ];
    const results = await Promise.all(
      [...values, "date"].map((value) => source.request("shop.ask", value)),
    );
    expect(results).to.deep.equal([...values, "1970-01-01T00:00:00.000Z"]);
  });

  it("rejects a request with the error's class, code and details", async () => {
    const issues = [{ path: ["items", 0], message: "Unknown" }];
    const errors = [
      new ConflictError("In use.", { code: "email_taken" }),
      new ValidationError(issues),
      new RateLimitedError("Slow down.", { retryAfterMs: 1500 }),
    ];
    let runs = 0;
    const { source } = await answerWith(() => Promise.reject(errors[runs++]));
    for (const expected of errors) {
      const error = await rejectionOf(source.request("shop.ask"));
      expect(error).to.be.instanceOf(expected.constructor);
      expect({ ...error, message: error.message }).to.deep.equal({
        ...expected,
        message: expected.message,
      });
    }
  });

  it("tells a request nothing of an unexpected error or a result that is not JSON, and logs each", async () => {
    const { source, logger } = await answerWith(({ event }) => {
      if (event.data) throw new Error("password=secret");
      return 1n;
    });
    for (const throws of [true, false]) {
      const error = await rejectionOf(source.request("shop.ask", throws));
      expect(error).to.be.instanceOf(FlexibleError);
      expect(error).to.include({ code: "internal", message: "An internal error occurred." });
    }
    const logged = logger.entries.filter(({ level }) => level === "error");
    expect(logged.map(({ context }) => context.error.message).join("\n")).to.match(
      /^password=secret\n.*BigInt$/,
    );
  });

  it("closes a stream that a listener returns, since nobody will read it", async () => {
    const streams = [new Readable(), new Readable()];
    const closed = streams.map((stream) => once(stream, "close"));
    const { source } = await answerWith(({ event }) => streams[event.data]);
    await source.publish("shop.ask", 0);
    expect(await rejectionOf(source.request("shop.ask", 1))).to.include({ code: "internal" });
    await Promise.all(closed);
  });

  it("rejects a request that nobody receives, or that no route matches", async () => {
    const { source } = await answerWith(() => 1);
    expect(await rejectionOf(source.request("lost.ask"))).to.be.instanceOf(NoRouteError);
    expect(await rejectionOf(source.request("shop.other"))).to.be.instanceOf(NoRouteError);
  });

  it("gives a request the earlier of its timeout and its context's deadline", async () => {
    const { source } = await start((app) =>
      app
        .addRoute(IfEventIs("shop.ask"), async (context) => [
          context.deadline,
          await source.request("shop.inner", 1, { context, timeout: 60_000 }),
          await source.request("shop.inner", 1, { context, timeout: 10_000 }),
        ])
        .addRoute(IfEventIs("shop.inner"), (context) => context.deadline),
    );
    const began = Date.now();
    const [outer, inherited, own] = await source.request("shop.ask");
    expect(outer).to.be.within(began + 30_000, Date.now() + 30_000);
    expect(inherited).to.equal(outer);
    expect(own).to.be.within(began + 10_000, Date.now() + 10_000);
  });

  it("rejects a request at its timeout", async () => {
    const { source } = await answerWith(neverAnswers);
    expect(await rejectionOf(source.request("shop.ask", 1, { timeout: 50 }))).to.be.instanceOf(
      TimeoutError,
    );
  });

  it("refuses what no broker could carry, and delivers none of it", async () => {
    const names = [];
    const { source } = await start(
      (app) => app.addRoute(Everything(), ({ event }) => void names.push(event.eventType)),
      { sizeLimit: 1000 },
    );
    const cycle = {};
    Object.assign(cycle, { cycle });
    const cases = [
      ...["http", "ws", "aws.sqs"].map((name) => [[name], InvalidEventError, /other sources/]),
      ...["", 5, undefined, "é".repeat(128), "\ud800"].map((name) => [
        [name],
        InvalidEventError,
        /1 to 255 bytes/,
      ]),
      ...[1n, cycle, () => 1, (async function* () {})()].map((data) => [
        ["shop.a", data],
        InvalidEventError,
        /as JSON/,
      ]),
      [["shop.a", "é".repeat(500)], TooLargeError, /1000 bytes/],
      [["shop.a", JSON.parse('[{"__proto__":{}}]')], InvalidEventError, /"__proto__"/],
      [
        ["shop.a", { constructor: { prototype: {} } }],
        InvalidEventError,
        /"constructor.prototype"/,
      ],
      [["shop.a", nested(129)], TooLargeError, /128 levels/],
      ...["x-flexible-name", "x-death", "CC", "BCC"].map((key) => [
        ["shop.a", 1, { headers: { [key]: "http" } }],
        InvalidEventError,
        /is reserved/,
      ]),
      [["shop.a", 1, { headers: { a: [{ "!": "float" }] } }], InvalidEventError, /A key/],
      [["shop.a", 1, { headers: { ["k".repeat(256)]: 1 } }], InvalidEventError, /A key/],
      [["shop.a", 1, { headers: { a: "x".repeat(17_000) } }], TooLargeError, /headers/],
      [["shop.a", 1, { headers: new Map([["a", 1]]) }], FlexibleError, /invalid_option/],
    ];
    for (const [args, type, message] of cases) {
      for (const method of ["publish", "request"]) {
        const error = await rejectionOf(source[method](...args));
        expect(error, String(message)).to.be.instanceOf(type);
        expect(error.message).to.match(message);
      }
    }
    for (const id of ["", 7, "i".repeat(256)]) {
      expect((await rejectionOf(source.publish("shop.a", 1, { id }))).message).to.include("The id");
    }
    for (const timeout of [0, NaN, "5", Infinity]) {
      expect((await rejectionOf(source.request("shop.a", 1, { timeout }))).message).to.include(
        "The timeout",
      );
    }

    await source.request("shop.full", "é".repeat(499), { headers: { a: Array(3000).fill(0.5) } });
    expect(names).to.deep.equal(["shop.full"]);
  });

  it("lets an event of another source publish while the app stops, and nothing after", async () => {
    const other = new DummyEventSource();
    const mayGoOn = deferred();
    const { app, source } = await start((builder) =>
      builder
        .addEventSource(other)
        .addRoute(IfEventIs("shop.placed"), () => {})
        .addRoute(IfEventIs("slow"), async () => {
          await mayGoOn.promise;
          await source.publish("shop.placed", 1, { mandatory: true });
        }),
    );
    const answer = other.generateEvent({ eventType: "slow" });
    const stopping = app.stop();
    await source.drain();
    mayGoOn.resolve();
    await stopping;

    expect(await answer).to.deep.equal([{ ok: true, value: undefined }]);
    expect(await rejectionOf(source.publish("shop.placed"))).to.be.instanceOf(UnavailableError);
    expect(await rejectionOf(source.request("shop.placed"))).to.be.instanceOf(UnavailableError);
  });
}
