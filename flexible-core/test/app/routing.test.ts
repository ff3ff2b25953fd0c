import { expect } from "chai";
import {
  AtPath,
  DummyFramework,
  Everything,
  ForbiddenError,
  IfEventIs,
  InvalidEventError,
  Matches,
  NoRouteError,
  PatternTree,
} from "flexible-core";
import { deferred, errorOf, on, request, runApp, valueOf } from "../running-app";

const values = (responses) => responses.map((each) => (each.ok ? each.value : each.error.message));
const refuse = () => {
  throw new ForbiddenError();
};

describe("routing", () => {
  it("runs every match side by side, in order of rank, and lets no failure spoil another", async () => {
    const gate = deferred();
    const { send } = await runApp((app) =>
      app
        .addRoute(Everything(), () => (gate.resolve("exact"), "any"))
        .addRoute(IfEventIs("order.*"), () => Promise.reject(new Error("failed")))
        .addRoute(IfEventIs("order.paid"), () => gate.promise),
    );
    expect(values(await send({ eventType: "order.paid" }))).to.deep.equal([
      "exact",
      "failed",
      "any",
    ]);
    expect(values(await send({ eventType: "order.paid", delivery: "one" }))).to.deep.equal([
      "exact",
    ]);
  });

  it("gives no response, or one NoRouteError inside the app's middleware", async () => {
    const routes = [];
    const { send } = await runApp((app) =>
      app.use(({ route }, next) => (routes.push(route), next())),
    );

    expect(await send()).to.deep.equal([]);
    expect(errorOf(await send(request("GET", "/a\nb"))))
      .to.be.instanceOf(NoRouteError)
      .with.property("message", 'No route matches "GET /a\\nb".');
    expect(routes).to.deep.equal([undefined]);
  });

  it("tells which values of a field would have matched", async () => {
    const { source } = await runApp((app) =>
      app
        .addRoute(on(["GET", "HEAD"], "/users/:id"), () => {})
        .addRoute([on("PUT", "/users/:id"), Matches({ data: { ok: true } })], () => {})
        .addRoute(on("POST", "/users"), () => {}),
    );
    class Request {
      eventType = "http";
      delivery = "one" as const;
      routeData = Object.freeze({ method: "DELETE", path: "/users/7" });
      get data() {
        return { ok: true };
      }
    }
    const error = errorOf(await source.generateEvent(Object.freeze(new Request())));

    expect(error.alternatives("routeData", "method")).to.deep.equal(["GET", "HEAD", "PUT"]);
    expect(error.alternatives("routeData", "other")).to.deep.equal([]);
  });

  it("needs every entry of a stack and any filter of an inner list, and runs a route once", async () => {
    const framework = new DummyFramework().addPipelineDefinition({
      filterStack: [[IfEventIs("a.*"), IfEventIs("*.b")], Matches({ data: { ok: true } })],
      middlewareStack: [() => "ran"],
    });
    const { send } = await runApp((app) => app.addFramework(framework));

    for (const eventType of ["a.x", "x.b", "a.b"])
      expect(values(await send({ eventType, data: { ok: true } }))).to.deep.equal(["ran"]);
    expect(await send({ eventType: "a.b", data: { ok: false } })).to.deep.equal([]);
    expect(await send({ eventType: "x.x", data: { ok: true } })).to.deep.equal([]);
  });

  it("asks filterEvent only of what the router found, and falls to the next route", async () => {
    for (const answer of [(value) => value, async (value) => value]) {
      const asked = [];
      const ifData = {
        ...IfEventIs("a"),
        filterEvent: ({ data }) => (asked.push(data), answer(data)),
      };
      const { send } = await runApp((app) =>
        app.addRoute(ifData, () => "filtered").addRoute(Everything(), () => "fallback"),
      );

      expect(valueOf(await send({ eventType: "a", data: true, delivery: "one" }))).to.equal(
        "filtered",
      );
      expect(valueOf(await send({ eventType: "a", data: false, delivery: "one" }))).to.equal(
        "fallback",
      );
      expect(values(await send({ eventType: "a", data: false }))).to.deep.equal(["fallback"]);
      expect(values(await send({ eventType: "b", data: true }))).to.deep.equal(["fallback"]);
      expect(asked).to.deep.equal([true, false, false]);
    }
  });

  it("fails the event with what a payload or a filter throws, inside the app's middleware", async () => {
    const seen = [];
    const { source, send } = await runApp((app) =>
      app
        .use((_, next) => next().finally(() => seen.push("use")))
        .addRoute(IfEventIs({ name: "a", match: { ok: true } }), () => {})
        .addRoute(
          { ...IfEventIs("b"), filterEvent: () => Promise.reject(new Error("filter")) },
          () => {},
        ),
    );
    const unreadable = {
      eventType: "a",
      get data() {
        throw new InvalidEventError("payload");
      },
    };

    expect(errorOf(await source.generateEvent(unreadable)).message).to.equal("payload");
    expect(errorOf(await send({ eventType: "b" })).message).to.equal("filter");
    expect(seen).to.have.length(2);
  });

  it("answers what is not an event with a coded error", async () => {
    const { source } = await runApp((app) => app.addRoute(Everything(), () => {}));
    for (const event of [undefined, null, "a", {}, { eventType: 1 }]) {
      expect(errorOf(await source.generateEvent(event)).code).to.equal("invalid_event");
    }
  });

  it("lets no wildcard match the events of a remote client", async () => {
    for (const name of ["#", "*", "#.http", "ws.#", ["x", "#"]]) {
      const { send } = await runApp((app) => app.addRoute(IfEventIs(name), () => {}));
      expect([
        ...(await send({ eventType: "http" })),
        ...(await send({ eventType: "ws" })),
      ]).to.deep.equal([]);
    }
    const { send } = await runApp((app) => app.addRoute(IfEventIs(["http", "#"]), () => {}));
    expect(await send({ eventType: "http" })).to.have.length(1);
    expect(await send({ eventType: "order" })).to.have.length(1);
    expect(await send({ eventType: "ws" })).to.have.length(0);
  });

  it("refuses a misspelt key of IfEventIs, which would widen the route", () => {
    expect(() => IfEventIs({ name: "refund", matches: { approved: true } })).to.throw(/IfEventIs/);
  });

  it("lets a priority outrank a more specific pattern", async () => {
    const { send } = await runApp((app) =>
      app
        .addRoute(on("GET", "/a"), () => "exact")
        .addPipeline({ filterStack: [], middlewareStack: [() => "urgent"], priority: 1 }),
    );
    expect(valueOf(await send(request("GET", "/a")))).to.equal("urgent");
  });

  it("works with a router that has only add and match", async () => {
    const tree = new PatternTree();
    const router = { add: tree.add.bind(tree), match: (event) => tree.match(event).reverse() };
    const { send } = await runApp((app) =>
      app
        .withRouter(router)
        .addRoute(on("GET", "/a"), () => "exact")
        .addRoute(Everything(), () => "any"),
    );
    expect(valueOf(await send(request("GET", "/a")))).to.equal("any");
  });
});

describe("use and useFor", () => {
  it("run in the order of adding, around whichever route wins", async () => {
    const tag = (label) => async (_, next) => `${label} ${await next()}`;
    const { send } = await runApp((app) =>
      app
        .useFor(AtPath("/a/*rest"), tag("first"))
        .use(tag("second"))
        .useFor({ ...AtPath("/a/b"), filterEvent: async () => true }, tag("third"))
        .addRoute(Everything(), () => "handler"),
    );
    expect(valueOf(await send(request("GET", "/a/b")))).to.equal("first second third handler");
    expect(valueOf(await send(request("GET", "/a")))).to.equal("first second handler");
    expect(valueOf(await send(request("GET", "/b")))).to.equal("second handler");
  });

  it("guard a path that has no route, and one with an encoded slash", async () => {
    const { send } = await runApp((app) =>
      app
        .useFor(AtPath("/private/*rest"), refuse)
        .addRoute(on("GET", "/private/:id"), () => "secret"),
    );
    for (const path of ["/private/x", "/private/x/y", "/private/a%2Fb", "/private/%"]) {
      expect(errorOf(await send(request("GET", path))).code, path).to.equal("forbidden");
    }
  });

  it("guard a path however its template spells it", async () => {
    for (const [template, path] of [
      ["/my%20files/*rest", "/my files/a"],
      ["/caf%c3%a9/*rest", "/café"],
      ["/a%2fb/*rest", "/a%2Fb/c"],
      ["/100%/*rest", "/100%25/a"],
      ["/a%3Ab/*rest", "/a:b/c"],
      ["/public/../admin/./*rest", "/admin/a"],
    ]) {
      const { send } = await runApp((app) =>
        app.useFor(AtPath(template), refuse).addRoute(Everything(), () => "reached"),
      );
      expect(errorOf(await send(request("GET", path))), template).to.be.instanceOf(ForbiddenError);
    }
  });

  it("keep a guard's parameters to it, also after next and when it is tried again", async () => {
    const seen = [];
    const { send } = await runApp((app) =>
      app
        .use((context, next) => next().catch(() => (seen.push(context.params.id), next())))
        .useFor(AtPath("/teams/:id/*rest"), async (context, next) => {
          if (seen.length === 0) throw new Error("Try again.");
          await next();
          seen.push(context.params.id);
        })
        .addRoute(on("GET", "/teams/:team/users/:id"), ({ params }) => seen.push(params.id)),
    );
    valueOf(await send(request("GET", "/teams/red/users/7")));
    expect(seen).to.deep.equal(["7", "7", "red"]);
  });

  it("show a guard its own parameters, and the handler only the route's", async () => {
    const { send } = await runApp((app) =>
      app
        .useFor(AtPath("/teams/:id/*rest"), async ({ params }, next) => [params.id, await next()])
        .addRoute(on("GET", "/teams/:team/users/:id"), ({ params }) => ({ ...params })),
    );
    expect(valueOf(await send(request("GET", "/teams/red/users/7")))).to.deep.equal([
      "red",
      { team: "red", id: "7" },
    ]);
  });
});

describe("explain", () => {
  it("names the matches, and for each miss the field, nearest first, running nothing", async () => {
    const named = (name, ...filterStack) => ({
      name,
      filterStack,
      middlewareStack: [() => expect.fail("ran")],
    });
    const { app } = await runApp((builder) =>
      builder
        .addPipeline(named("listener", IfEventIs("order.paid")))
        .addPipeline(named("elsewhere", on("GET", "/orders")))
        .addPipeline(named("update", on("PUT", "/users/:id")))
        .addPipeline(named("picky", { ...on("GET", "/users/7"), filterEvent: () => false }))
        .addPipeline(named("any", Everything()))
        .addPipeline(named("find", on("GET", "/users/:id"))),
    );
    const { matched, missed } = await app.explain(request("GET", "/users/7"));

    expect(matched).to.deep.equal(["find", "any"]);
    expect(missed.map(({ route, field }) => `${route} ${field}`)).to.deep.equal([
      "picky filterEvent",
      "update routeData.method",
      "elsewhere routeData.path",
      "listener eventType",
    ]);
    expect(missed[1].actual).to.equal("GET");
    expect([missed[1].expected].flat()).to.deep.equal(["PUT"]);
  });
});
