import { expect } from "chai";
import { EventData, Everything, validate } from "flexible-core";
import {
  BeforeExecution,
  Controller,
  DecoratorsFrameworkModule,
  ExplicitControllerLoader,
  Route,
} from "flexible-decorators";
import { HttpResponse, sse } from "flexible-http";
import { FetchModule } from "flexible-http/fetch";
import { runInNewContext } from "node:vm";
import { errorOf, runApp, runWith } from "../flexible-core/test/running-app";
import { cleanUp, open, refusal, serve } from "../flexible-ws/test/rig";

describe("an Error of another realm, as Node's own are under Jest,", () => {
  const foreign = runInNewContext("new Error('foreign')");
  const isLogged = ({ entries }) =>
    entries.some(({ level, context }) => level === "error" && context.error === foreign);

  async function logAfter(handler, builder = FetchModule.builder()) {
    const source = builder.build();
    const { logger } = await runApp((app) => app.addRoute(Everything(), handler), source);
    const request = new Request("http://host/", { headers: { origin: "https://page.example" } });
    const response = await source.handler(() => {})(request);
    await response.text().catch(() => {});
    return logger;
  }

  afterEach(cleanUp);

  it("fails the event if a controller's step returns it", async () => {
    class Check {
      run() {
        return foreign;
      }
    }
    @Controller()
    class Subject {
      @BeforeExecution(Check, "run")
      @Route(Everything)
      handle() {}
    }
    const loader = new ExplicitControllerLoader([Subject]);
    const { send } = await runApp((app) =>
      app.addFramework(DecoratorsFrameworkModule.builder().withControllerLoader(loader).build()),
    );
    expect(errorOf(await send())).to.equal(foreign);
  });

  it("fails the event if a schema returns it", async () => {
    const schema = { "~standard": { validate: () => foreign } };
    const { send } = await runWith(validate(EventData, schema), () => "done");
    expect(errorOf(await send({ data: {} }))).to.equal(foreign);
  });

  const results = {
    "the body of a reply": () => new HttpResponse().send(foreign),
    "an item of a stream": async function* () {
      yield foreign;
    },
    "a server-sent event": () => sse([foreign]),
  };
  for (const [name, handler] of Object.entries(results)) {
    it(`is a failure as ${name}`, async () => {
      expect(isLogged(await logAfter(handler))).to.equal(true);
    });
  }

  it("is logged if the origin test of CORS returns it", async () => {
    const builder = FetchModule.builder().withCors({ origin: () => foreign });
    expect(isLogged(await logAfter(() => "done", builder))).to.equal(true);
  });

  it("is logged if the origin test of a WebSocket returns it", async () => {
    const { port, logger } = await serve(open().withOrigins(() => foreign));
    await refusal(port, { origin: "https://page.example" });
    expect(isLogged(logger)).to.equal(true);
  });
});
