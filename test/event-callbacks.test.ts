import { expect } from "chai";
import {
  EventData,
  Everything,
  extractor,
  Matches,
  PatternTree,
  rateLimit,
  tracing,
  validate,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import {
  AfterExecution,
  BeforeExecution,
  Catch,
  Controller,
  DecoratorsFrameworkModule,
  ExplicitControllerLoader,
  Guard,
  Param,
  Route,
} from "flexible-decorators";
import { sse } from "flexible-http";
import { FetchModule } from "flexible-http/fetch";
import { LambdaModule } from "flexible-lambda";
import { RateLimiterMemory } from "rate-limiter-flexible";
import sinon from "sinon";
import { z } from "zod";
import { runApp, settled } from "../flexible-core/test/running-app";
import { servers, until } from "../flexible-http/test/server";
import { contextWith, get } from "../flexible-lambda/test/function";
import {
  cleanUp,
  connect,
  open,
  rawClient,
  handshake,
  serve as serveWs,
} from "../flexible-ws/test/rig";

// Every function of a user's that runs for an event. Mocha fails a test on an unhandled rejection
// or an uncaught error. Those that run at start-up and at the stop are in start-up-callbacks.test.ts.

/** Each makes a callback whose usual result is `value`. */
const MANNERS = {
  throws: () => () => {
    throw new Error("broken");
  },
  rejects: () => () => Promise.reject(new Error("broken")),
  "returns a promise": (value) => () => Promise.resolve(value),
};

const isLogged = ({ entries }) => entries.some(({ level }) => level === "error");

/** "fails" and "logs" both mean that the log has an error. Only with "logs" does the event succeed. */
const outcomeOf = (ok, logger) =>
  ok ? (isLogged(logger) ? "logs" : "works") : isLogged(logger) ? "fails" : "fails silently";

async function inApp(compose, fields = {}) {
  const { send, logger } = await runApp(compose);
  const [{ ok }] = await send({ delivery: "one", data: {}, ...fields });
  await settled();
  return outcomeOf(ok, logger);
}

const inRoute = (...steps) => inApp((app) => app.addRoute(Everything(), ...steps, () => "done"));

function inController(decorate, run = () => "done") {
  @Controller()
  class Subject {
    @Route(Everything)
    handle() {
      return run();
    }
  }
  decorate(
    Subject.prototype,
    "handle",
    Object.getOwnPropertyDescriptor(Subject.prototype, "handle"),
  );
  const loader = new ExplicitControllerLoader([Subject]);
  return inApp((app) =>
    app.addFramework(DecoratorsFrameworkModule.builder().withControllerLoader(loader).build()),
  );
}

const withParam = (...args) => inController((target, key) => Param(...args)(target, key, 0));
const stepClass = (run) =>
  class {
    run() {
      return run();
    }
  };
const schemaOf = (validate) => ({ "~standard": { validate } });

async function onFetch(configure, handler, init?) {
  const source = configure(FetchModule.builder()).build();
  const { logger } = await runApp((app) => app.addRoute(Everything(), handler), source);
  const response = await source.handler(() => {})(new Request("http://host/", init));
  return { response, logger };
}

const AWAITED = ["fails", "fails", "works"];
const SYNCHRONOUS = ["fails", "fails", "fails"];
const BESIDE_THE_EVENT = ["logs", "logs", "works"];

describe("a callback for each event", () => {
  const { serve } = servers();
  afterEach(async () => {
    sinon.restore();
    await cleanUp();
  });

  const origin = "https://app.example.com";
  const corsOutcome = (allowed, logger) => {
    expect(allowed ?? undefined).to.equal(isLogged(logger) ? undefined : origin);
    return outcomeOf(true, logger);
  };
  const corsOverNode = (sending) => async (make) => {
    const server = await serve(
      (app) => app.addRoute(Everything(), () => {}),
      (http) => http.withCors({ origin: make(true) }),
    );
    const { status, headers } = await server.send("/", {
      ...sending,
      headers: { origin, ...sending.headers },
    });
    expect(status).to.equal(204);
    return corsOutcome(headers["access-control-allow-origin"], server.logger);
  };
  const inLogger = (method) => async (make) => {
    const complaints = sinon.stub(console, "error");
    const logger = Object.assign(new MemoryLogger(), { [method]: make(new MemoryLogger()) });
    const { send } = await runApp((app) =>
      app.withLogger(logger).addRoute(Everything(), ({ logger }) => logger.info("line")),
    );
    const [{ ok }] = await send();
    await settled();
    return ok ? (complaints.called ? "logs" : "works") : "fails";
  };
  const inRouter = (method) => (make) => {
    const tree = new PatternTree();
    const router = { add: tree.add.bind(tree), match: tree.match.bind(tree), [method]: make([]) };
    return inApp((app) => app.withRouter(router).addRoute(Everything(), () => {}));
  };

  /** What happens when it throws, when it rejects, and when it returns a promise of its result. */
  const CALLBACKS = {
    "a middleware or handler": [AWAITED, (make) => inRoute(make())],
    "a route's filterEvent": [
      AWAITED,
      (make) => inApp((app) => app.addRoute({ ...Matches({}), filterEvent: make(true) }, () => {})),
    ],
    "the filterEvent of useFor": [
      AWAITED,
      (make) =>
        inApp((app) =>
          app
            .useFor({ ...Matches({}), filterEvent: make(true) }, (_, next) => next())
            .addRoute(Everything(), () => {}),
        ),
    ],
    "a router's match": [SYNCHRONOUS, inRouter("match")],
    "a router's best": [SYNCHRONOUS, inRouter("best")],
    "an extractor in validate": [
      AWAITED,
      (make) => inRoute(validate(extractor(make({ a: 1 })), { name: "a", schema: z.number() })),
    ],
    "a schema in validate": [
      AWAITED,
      (make) => inRoute(validate(EventData, schemaOf(make({ value: 1 })))),
    ],
    "an extractor with a schema in @Param": [
      AWAITED,
      (make) => withParam({ extractValue: make(1) }, z.number()),
    ],
    // The method gets the promise, and this one does not await it.
    "an extractor without a schema in @Param": [
      ["fails", "logs", "works"],
      (make) => withParam({ extractValue: make(1) }),
    ],
    "a schema in @Param": [AWAITED, (make) => withParam(EventData, schemaOf(make({ value: 1 })))],
    "@Guard": [AWAITED, (make) => inController(Guard(make(true)))],
    "@BeforeExecution": [
      AWAITED,
      (make) => inController(BeforeExecution(stepClass(make()), "run")),
    ],
    "@AfterExecution": [AWAITED, (make) => inController(AfterExecution(stepClass(make()), "run"))],
    "@Catch": [AWAITED, (make) => inController(Catch(Error, make()), MANNERS.throws())],
    "the key of rateLimit": [
      SYNCHRONOUS,
      (make) => inRoute(rateLimit(new RateLimiterMemory({ points: 1, duration: 1 }), make("a"))),
    ],
    "a limiter's consume": [AWAITED, (make) => inRoute(rateLimit({ consume: make() }, () => "a"))],
    "a tracer's startSpan": [SYNCHRONOUS, (make) => inRoute(tracing({ startSpan: make({}) }))],
    "a logger's lines": [BESIDE_THE_EVENT, inLogger("info")],
    "a logger's child": [["logs", "logs", "logs"], inLogger("child")],
    "an event's waitUntil": [
      BESIDE_THE_EVENT,
      (make) =>
        inApp((app) => app.addRoute(Everything(), (_, next) => void next(), settled), {
          waitUntil: make(),
        }),
    ],
    "the origin of withCors": [BESIDE_THE_EVENT, corsOverNode({})],
    "the origin of withCors, for a request with a body": [
      BESIDE_THE_EVENT,
      corsOverNode({ body: "text" }),
    ],
    "the origin of withCors, in a preflight": [
      BESIDE_THE_EVENT,
      corsOverNode({ method: "OPTIONS", headers: { "access-control-request-method": "PUT" } }),
    ],
    "the origin of withCors, on fetch": [
      BESIDE_THE_EVENT,
      async (make) => {
        const { response, logger } = await onFetch(
          (http) => http.withCors({ origin: make(true) }),
          () => {},
          { headers: { origin } },
        );
        return corsOutcome(response.headers.get("access-control-allow-origin"), logger);
      },
    ],
    withClientAddress: [
      SYNCHRONOUS,
      async (make) => {
        const { response, logger } = await onFetch(
          (http) => http.withClientAddress(make("::1")),
          ({ event }) => event.ip,
        );
        return outcomeOf(response.ok, logger);
      },
    ],
    "withClientAddress, for a request that is refused": [
      ["logs", "logs", "logs"],
      async (make) => {
        const { response, logger } = await onFetch(
          (http) => http.withBodyLimit(1).withClientAddress(make("::1")),
          () => {},
          { method: "POST", body: "long" },
        );
        return outcomeOf(response.status === 413, logger);
      },
    ],
    "the iterator of a streamed result": [
      AWAITED,
      async (make) => {
        const items = { [Symbol.asyncIterator]: () => ({ next: make({ done: true }) }) };
        const { response, logger } = await onFetch(
          (http) => http,
          () => sse(items),
        );
        return outcomeOf(response.ok, logger);
      },
    ],
    "the start of a hosted source": [
      AWAITED,
      async (make) => {
        const source = LambdaModule.builder().build();
        await runApp((app) => app.addRoute(Everything(), () => {}), source);
        return source
          .handler(make())(get("/"), contextWith(5000))
          .then(
            () => "works",
            () => "fails",
          );
      },
    ],
    "a function of withOrigins": [
      AWAITED,
      async (make) => {
        const { port, logger } = await serveWs(open().withOrigins(make(true)));
        return outcomeOf(
          await connect(port, { origin }).then(
            () => true,
            () => false,
          ),
          logger,
        );
      },
    ],
    "a listener of onUpgrade": [
      AWAITED,
      async (make) => {
        const server = await serve(() => {});
        const sockets = [];
        server.source.onUpgrade((_, socket) => void sockets.push(socket));
        server.source.onUpgrade(make());
        await rawClient(server.source.port, handshake());
        await until(() => sockets.length > 0);
        await settled();
        const outcome = outcomeOf(!sockets[0].destroyed, server.logger);
        sockets[0].destroy();
        return outcome;
      },
    ],
  };

  for (const [name, [outcomes, run]] of Object.entries(CALLBACKS)) {
    for (const [index, [manner, make]] of Object.entries(MANNERS).entries()) {
      it(`${name} ${manner}: ${outcomes[index]}`, async () => {
        expect(await run(make)).to.equal(outcomes[index]);
      });
    }
  }
});
