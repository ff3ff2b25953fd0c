import { expect } from "chai";
import { DelegateEventSource, Everything } from "flexible-core";
import { WsConnect, WsMessage } from "flexible-ws";
import { runApp } from "../flexible-core/test/running-app";
import { cleanUp, connect, open, serve } from "../flexible-ws/test/rig";
import { onEveryTransport } from "./transports";

const warningsOf = ({ entries }) =>
  entries
    .filter(({ level }) => level === "warn")
    .map(({ context }) => `${context.code} ${context.route}`);

onEveryTransport("a result that the sender does not get", ({ start, isMessage }) => {
  async function warningsAfter(...middlewareStack) {
    const { send, logger } = await start((app, filter) =>
      app.addPipeline({ name: "report", filterStack: [filter], middlewareStack }),
    );
    const answers = [await send(), await send()];
    expect(answers.map(({ ok }) => ok)).to.deep.equal([true, true]);
    return warningsOf(logger);
  }
  // A message has no reply, so nothing is missing from it.
  const once = (warning) => (isMessage ? [] : [warning]);

  it("is warned of once if middleware drops it", async () => {
    const drops = async (_, next) => void (await next());
    expect(await warningsAfter(drops, () => "value")).to.deep.equal(once("result_dropped report"));
  });

  const lossy = {
    "a Map": () => new Map([["a", 1]]),
    "a Set in an object": () => ({ tags: new Set(["a"]) }),
    "a generator": function* () {},
    "a promise that was not awaited": () => ({ user: Promise.resolve(1) }),
  };
  for (const [name, handler] of Object.entries(lossy)) {
    it(`is warned of once if it is ${name}`, async () => {
      expect(await warningsAfter(() => handler())).to.deep.equal(once("result_not_json report"));
    });
  }

  it("is not warned of if JSON has all of it", async () => {
    const tags = Object.assign(new Set(["a"]), { toJSON: () => ["a"] });
    const converts = async (_, next) => ({ at: new Date(), tags, list: [...(await next())] });
    expect(await warningsAfter(converts, () => new Set([1]))).to.deep.equal([]);
  });

  it("is warned of under the inner layer's route", async () => {
    const toInner = new DelegateEventSource();
    const route = {
      name: "inner",
      filterStack: [Everything()],
      middlewareStack: [() => new Map()],
    };
    await runApp((app) => app.addPipeline(route), toInner);
    expect(await warningsAfter((context) => toInner.forward(context))).to.deep.equal(
      once("result_not_json inner"),
    );
  });
});

describe("the result of a WebSocket event that has no reply", () => {
  afterEach(cleanUp);

  it("is not warned of", async () => {
    const { port, logger } = await serve(open(), (app) =>
      app.addRoute(WsConnect(), () => new Map()).addRoute(WsMessage("add"), () => new Set()),
    );
    const client = await connect(port);
    client.send({ event: "add" });
    await client.ask("echo");
    expect(warningsOf(logger)).to.deep.equal([]);
  });
});
