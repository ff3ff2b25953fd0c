import { expect } from "chai";
import fc from "fast-check";
import { DelegateEventSource, Everything, NotFoundError, timeout } from "flexible-core";
import { HttpResponse, sse } from "flexible-http";
import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { until } from "../flexible-amqp/test/broker";
import { runApp } from "../flexible-core/test/running-app";
import { onEveryTransport } from "./transports";

/** Stands in cookies and in streams' private fields. No sender may ever see it in a body. */
const SECRET = "s3cret";

/** Makes streams, and knows which of them are still open. */
function streamMaker() {
  const open = new Set();
  const track = (stream) => {
    open.add(stream);
    return Object.assign(stream, { path: SECRET }).on("close", () => open.delete(stream));
  };
  return {
    open,
    node: () => track(Readable.from(["a", "b"])),
    destroyed: () => track(new PassThrough()).destroy(new Error("gone")),
    missingFile: () => track(createReadStream(`${__dirname}/${SECRET}`)),
    failsMidway: () =>
      track(
        Readable.from(
          (async function* () {
            yield "a";
            throw new Error("midway");
          })(),
        ),
      ),
    web() {
      const close = () => void open.delete(stream);
      const pull = (controller) => (controller.close(), close());
      const stream = new ReadableStream({ pull, cancel: close }, { highWaterMark: 0 });
      return (open.add(stream), stream);
    },
  };
}

const withCookie = () => new HttpResponse().cookie("session", SECRET);

/** Each makes a handler's result. */
const FAILURES = {
  throws: () => {
    throw new Error("bug");
  },
  error: () => new Error("bug"),
  expectedError: () => new NotFoundError(),
  errorOfAnotherRealm: () => runInNewContext("new Error('bug')"),
  rejectingThenable: () => ({ then: (_, reject) => reject(new Error("bug")) }),
  throwingThenable: () => ({ then: FAILURES.throws }),
  thenableOfError: () => ({ then: (resolve) => resolve(new Error("bug")) }),
};
/** No request can be answered with these. A message's result is not sent, so there they are fine. */
const UNSENDABLE = {
  destroyed: (make) => make.destroyed(),
  missingFile: (make) => make.missingFile(),
  failsMidway: (make) => make.failsMidway(),
  destroyedInReply: (make) => withCookie().send(make.destroyed()),
  nestedStream: (make) => ({ files: [make.node()] }),
  nestedWebStream: (make) => ({ file: make.web() }),
  nestedMissingFile: (make) => ({ file: make.missingFile() }),
  nestedReply: (make) => [withCookie().send(make.node())],
  replyInReply: (make) => withCookie().send(withCookie().send(make.node())),
  streamAsJson: (make) => new HttpResponse().json(make.node()),
  spreadReply: () => ({ ...withCookie().json(1) }),
};
const OTHERS = {
  nothing: () => {},
  data: () => ({ id: 1 }),
  thenable: () => ({ then: (resolve) => (resolve(1), resolve(2)) }),
  stream: (make) => make.node(),
  webStream: (make) => make.web(),
  reply: (make) => withCookie().send(make.node()),
  response: (make) => new Response(make.web()),
  events: (make) => sse(make.node()),
};
const RESULTS = { ...FAILURES, ...UNSENDABLE, ...OTHERS };

const TIMINGS = {
  atOnce: (make) => make(),
  async: async (make) => make(),
  later: (make) => turn().then(make),
};

/** These pass a failure on. */
const PASSING = {
  passes: (_, next) => next(),
  awaits: async (_, next) => await next(),
  waitsBefore: (_, next) => turn().then(next),
  waitsAfter: (_, next) => next().finally(turn),
  returnsTheError: (_, next) => next().catch((error) => error),
  wraps: async (_, next) => ({ data: await next() }),
  limits: timeout(20_000),
};
/** These pass a failure on, and replace a result. */
const REPLACING = {
  drops: async (_, next) => void (await next()),
  replaces: (_, next) => next().then(() => "other"),
  retries: (_, next) => next().then(next),
  failsAfter: (_, next) => next().then(FAILURES.throws),
};
/** These do not wait for the outcome. */
const DETACHING = {
  forgets: async (_, next) => void next(),
  forgetsAtOnce: (_, next) => void next(),
  forgetsAndWaits: (_, next) => (next(), turn().then(turn)),
  accepts: (_, next) => (next(), "accepted"),
};
const MIDDLEWARE = { ...PASSING, ...REPLACING, ...DETACHING };

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const SLOTS = [0, 1];
const layer = fc.array(oneOf(MIDDLEWARE), { maxLength: SLOTS.length });
const plans = fc.record({
  outer: layer,
  inner: fc.option(layer, { nil: undefined, freq: 2 }),
  timing: oneOf(TIMINGS),
  result: oneOf(RESULTS),
});

/** One of each result with no middleware, and each failure behind each middleware. */
const examples = [
  ...Object.keys(RESULTS).flatMap((result) =>
    ["atOnce", "async"].map((timing) => ({ outer: [], timing, result })),
  ),
  ...Object.keys(MIDDLEWARE).flatMap((step) =>
    ["throws", "reply"].map((result) => ({ outer: [step], timing: "async", result })),
  ),
].map((plan) => [plan]);

// Mocha fails a test on any unhandled rejection or uncaught error.
onEveryTransport("odd results behind odd middleware", ({ start, isMessage }) => {
  it("leave no stream open, show no private field, and never pass a failure as a success", async function () {
    this.timeout(120_000);
    let plan, make, running;
    const slots = (side) =>
      SLOTS.map((at) => (context, next) => MIDDLEWARE[plan[side][at] ?? "passes"](context, next));
    const handler = () => TIMINGS[plan.timing](() => RESULTS[plan.result](make));
    // The event's services are disposed of when all of its steps have settled.
    const counted = (context, next) => (running++, context.get("End"), next());
    const withEnd = (app) =>
      app.addModule({
        register: (container) =>
          container.registerFactory("End", () => ({ dispose: () => running-- }), {
            lifetime: "event",
          }),
      });

    const toInner = new DelegateEventSource();
    const inner = await runApp(
      (app) => withEnd(app).addRoute(Everything(), counted, ...slots("inner"), handler),
      toInner,
    );
    const { send, logger } = await start((app, filter) =>
      withEnd(app).addRoute(filter, counted, ...slots("outer"), (context) =>
        plan.inner ? toInner.forward(context) : handler(),
      ),
    );

    const property = fc.asyncProperty(plans, async (next) => {
      [plan, make, running] = [next, streamMaker(), 0];
      for (const each of [logger, inner.logger]) each.entries.length = 0;
      const steps = [...plan.outer, ...(plan.inner ?? [])];

      const { ok, text } = await send();
      await until(() => running === 0 && make.open.size === 0);

      expect(text).not.to.contain(SECRET);
      const isDetached = steps.some((step) => step in DETACHING);
      if (plan.result in FAILURES) {
        const lines = [...logger.entries, ...inner.logger.entries];
        // A request that a step has answered without waiting keeps that answer.
        if (isDetached && !isMessage && ok)
          expect(lines.map(({ context }) => context.error).filter(Boolean)).not.to.be.empty;
        else expect(ok).to.equal(false);
      } else if (steps.every((step) => step in PASSING)) {
        if (isMessage || plan.result === "data") expect(ok).to.equal(true);
        else if (plan.result in UNSENDABLE) expect(ok).to.equal(false);
      }
    });
    await fc.assert(property, {
      seed: 1,
      numRuns: examples.length + 150,
      examples,
      endOnFailure: true,
    });
  });
});
