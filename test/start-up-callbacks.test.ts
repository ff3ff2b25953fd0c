// Each function that a user hands over for start-up, the container or the stop must survive throwing,
// rejecting and returning a promise. Mocha fails a test on an unhandled rejection.
import { expect } from "chai";
import {
  DummyEventSource,
  Everything,
  FlexibleApp,
  lazy,
  PatternTree,
  stopOnSignal,
  type FlexibleAppBuilder,
  type FlexibleContainer,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import {
  BeforeExecution,
  Controller,
  DecoratorsFrameworkModule,
  Module,
  Route,
} from "flexible-decorators";
import { Application } from "flexible-decorators/http";
import { HttpModule } from "flexible-http";
import { once } from "node:events";
import { connect } from "node:net";
import { setImmediate as turn } from "node:timers/promises";
import { inspect } from "node:util";
import sinon from "sinon";

/** The user's part of a callback. In the column "resolves", it resolves to `value`. */
type Act = (value?: unknown) => never;
type Phase = "start" | "event" | "stop" | "log";

interface Row {
  /** Where a throw shows. */
  readonly fails: Phase;
  /** Where a rejection shows, if that differs. */
  readonly rejects?: Phase;
  /** For a callback that must not return a promise: what the start is refused with. */
  readonly refusal?: string;
  /** Nothing waits for its promise. */
  readonly isDetached?: boolean;
  add(builder: FlexibleAppBuilder, act: Act): unknown;
}

const decorators = () => DecoratorsFrameworkModule.builder();
const withControllers = (builder: FlexibleAppBuilder, ...classes: (new () => object)[]) =>
  builder.addFramework(
    decorators()
      .withControllerLoader({ loadControllers: () => classes })
      .build(),
  );

const withSource = (builder: FlexibleAppBuilder, methods: object) =>
  builder.addEventSource({ onEvent() {}, run: async () => {}, stop: async () => {}, ...methods });

/** Registers "Service", and a route that awaits it. */
const withService = (
  builder: FlexibleAppBuilder,
  register: (container: FlexibleContainer) => unknown,
) =>
  builder
    .addModule({ register: (container) => void register(container) })
    .addRoute(Everything(), async (context) => await context.get("Service"));

function withProvider(builder: FlexibleAppBuilder, provider: object) {
  @Module({ providers: [{ token: "Service", ...provider } as never] })
  class Services {}
  withService(builder, () => {}).addFramework(decorators().withModules(Services).build());
}

const ROWS: Record<string, Row> = {
  "a rule of checkRoutes": {
    fails: "start",
    add: (builder, act) => builder.addRoute(Everything(), () => {}).checkRoutes(() => act()),
  },
  "a module's register": {
    fails: "start",
    add: (builder, act) => builder.addModule({ register: () => act() }),
  },
  "a logger module's register": {
    fails: "start",
    add: (builder, act) => builder.withLogger({ register: () => act() }),
  },
  "a framework": {
    fails: "start",
    add: (builder, act) => builder.addFramework({ createPipelineDefinitions: () => act([]) }),
  },
  "a framework's findWarnings": {
    fails: "log",
    add: (builder, act) =>
      builder.addFramework({ createPipelineDefinitions: () => [], findWarnings: () => act([]) }),
  },
  "a controller loader": {
    fails: "start",
    add: (builder, act) =>
      builder.addFramework(
        decorators()
          .withControllerLoader({ loadControllers: () => act([]) })
          .build(),
      ),
  },
  "a filter factory": {
    fails: "start",
    refusal: "The filter factory of @Route returned a promise",
    add(builder, act) {
      @Controller()
      class Orders {
        @Route(() => act(Everything()))
        list() {}
      }
      withControllers(builder, Orders);
    },
  },
  "a step's checkConfig": {
    fails: "start",
    add(builder, act) {
      class Step {
        static checkConfig = () => act();
        run() {}
      }
      @Controller()
      class Orders {
        @BeforeExecution(Step, "run")
        @Route(Everything)
        list() {}
      }
      withControllers(builder, Orders);
    },
  },
  "the target of lazy": {
    fails: "start",
    refusal: "lazy's function returned a promise",
    add: (builder, act) =>
      withService(builder, (container) =>
        container.registerFactory("Service", () => 1, { inject: [lazy(() => act("Other"))] }),
      ),
  },
  "a router's add": {
    fails: "start",
    add(builder, act) {
      const tree = new PatternTree();
      builder
        .addRoute(Everything(), () => {})
        .withRouter({
          add: (...args) => (tree.add(...args), act()),
          match: (subject) => tree.match(subject),
        });
    },
  },
  registerAsyncFactory: {
    fails: "start",
    add: (builder, act) =>
      withService(builder, (container) => container.registerAsyncFactory("Service", () => act())),
  },
  useAsyncFactory: {
    fails: "start",
    add: (builder, act) => withProvider(builder, { useAsyncFactory: () => act() }),
  },
  "an async useFactory": {
    fails: "start",
    add: (builder, act) => withProvider(builder, { useFactory: async () => act() }),
  },
  "a tsyringe factory": {
    fails: "event",
    add: (builder, act) =>
      withService(builder, (container) =>
        container.getContainer().register("Service", { useFactory: () => act() }),
      ),
  },
  "a disposer": {
    fails: "stop",
    add: (builder, act) => withProvider(builder, { useFactory: () => ({}), dispose: () => act() }),
  },
  "a dispose method": {
    fails: "stop",
    add: (builder, act) => withProvider(builder, { useFactory: () => ({ dispose: () => act() }) }),
  },
  "a per-event disposer": {
    fails: "log",
    add: (builder, act) =>
      withProvider(builder, { useFactory: () => ({}), lifetime: "event", dispose: () => act() }),
  },
  "a logger's flush": {
    fails: "stop",
    add: (builder, act) =>
      builder.withLogger(Object.assign(new MemoryLogger(), { flush: () => act() })),
  },
  "a source's findWarnings": {
    fails: "log",
    add: (builder, act) => withSource(builder, { findWarnings: () => act([]) }),
  },
};
for (const [method, fails] of Object.entries({
  onEvent: "start",
  run: "start",
  drain: "stop",
  stop: "stop",
} as const)) {
  ROWS[`a source's ${method}`] = {
    fails,
    add: (builder, act) => withSource(builder, { [method]: () => act() }),
  };
}
for (const lifetime of ["singleton", "container", "event", "transient"] as const) {
  ROWS[`useFactory (${lifetime})`] = {
    fails: "event",
    add: (builder, act) => withProvider(builder, { useFactory: () => act(), lifetime }),
  };
  ROWS[`a factory (${lifetime}) whose result nothing awaits`] = {
    fails: "event",
    rejects: "log",
    isDetached: true,
    add: (builder, act) =>
      withService(builder, (container) =>
        container
          .registerFactory("Db", () => act(), { lifetime })
          .registerFactory("Service", (db) => ({ db }), { inject: ["Db"], lifetime }),
      ),
  };
}
for (const method of ["beforeResolution", "afterResolution"] as const) {
  ROWS[`tsyringe's ${method}`] = {
    fails: "event",
    rejects: "log",
    isDetached: true,
    add: (builder, act) =>
      withService(builder, (container) => {
        const tsyringe = container.registerValue("Service", 1).getContainer();
        tsyringe[method]("Service", () => act());
      }),
  };
}

const COLUMNS = ["throws", "rejects", "resolves"] as const;

function actor(column: (typeof COLUMNS)[number]) {
  const calls = { begun: 0, open: 0 };
  const later = async (value: unknown): Promise<unknown> => {
    calls.open++;
    await turn();
    calls.open--;
    if (column === "rejects") throw new Error("it broke");
    return value;
  };
  const act = ((value) => {
    calls.begun++;
    if (column === "throws") throw new Error("it broke");
    return later(value);
  }) as Act;
  return { act, calls };
}

const describeAll = (value: unknown): string => inspect(value, { depth: 6 });

describe("a callback at start-up, in the container or at the stop", () => {
  afterEach(() => sinon.restore());

  for (const [name, row] of Object.entries(ROWS)) {
    for (const column of COLUMNS) {
      it(`${name} ${column}`, async () => {
        const [logger, source] = [new MemoryLogger(), new DummyEventSource()];
        const builder = FlexibleApp.builder().withLogger(logger).addEventSource(source);
        const { act, calls } = actor(column);
        row.add(builder, act);
        const app = builder.createApp();

        const failures: Partial<Record<Phase, unknown>> = {};
        const openAfter: number[] = [];
        await app.run().catch((error) => (failures.start = error));
        openAfter.push(calls.open);
        if (!failures.start) {
          const [response] = await source.generateEvent({ eventType: "test" });
          if (response?.ok === false) failures.event = response.error;
        }
        await app.stop().catch((error) => (failures.stop = error));
        openAfter.push(calls.open);
        while (calls.open > 0) await turn();
        await turn();
        if (Object.keys(failures).length === 0 && logger.entries.length > 0)
          failures.log = logger.entries;

        const isRefused = row.refusal !== undefined && column !== "throws";
        const phase = { throws: row.fails, rejects: row.rejects ?? row.fails, resolves: undefined }[
          column
        ];
        const expected = isRefused ? "start" : phase;
        expect(calls.begun).to.be.above(0);
        expect(Object.keys(failures)).to.eql(expected ? [expected] : []);
        if (expected)
          expect(describeAll(failures)).to.include(isRefused ? row.refusal : "it broke");
        if (!isRefused && !row.isDetached) expect(openAfter, "promises not awaited").to.eql([0, 0]);
      });
    }
  }

  for (const column of COLUMNS) {
    it(`the callback of Application.launch ${column}`, async () => {
      @Module()
      class Empty {}
      const { act, calls } = actor(column);
      const application = new Application(Empty, { host: "127.0.0.1", logger: new MemoryLogger() });
      const outcome = await application.launch(0, act).then(
        (app) => (expect(calls.open).to.equal(0), app.stop()),
        (error: Error) => error.message,
      );
      expect(outcome).to.equal(column === "resolves" ? undefined : "it broke");
    });

    it(`the function of stopOnSignal ${column}`, async () => {
      const [on, print] = [sinon.stub(process, "on"), sinon.stub(console, "error")];
      const { act, calls } = actor(column);
      const remove = stopOnSignal(act);
      on.firstCall.args[1]();
      while (calls.begun === 0 || calls.open > 0) await turn();
      await turn();
      const { exitCode } = process;
      process.exitCode = undefined;
      remove();
      expect([exitCode ?? 0, print.callCount]).to.eql(column === "resolves" ? [0, 0] : [1, 1]);
    });

    it(`a listener of onUpgrade ${column}`, async () => {
      const logger = new MemoryLogger();
      const http = HttpModule.builder().withHost("127.0.0.1").withPort(0).build();
      const { act } = actor(column);
      http.onUpgrade((_request, socket) => Promise.resolve(act()).then(() => socket.destroy()));
      const app = FlexibleApp.builder().withLogger(logger).addEventSource(http).createApp();
      await app.run();
      try {
        const client = connect(http.port, "127.0.0.1").resume();
        client.write(
          "GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n",
        );
        await once(client, "close");
        expect(describeAll(logger.entries).includes("it broke")).to.equal(column !== "resolves");
      } finally {
        await app.stop();
      }
    });
  }

  it("uses the verdict of an async rule, and refuses one that is no verdict", async () => {
    const app = FlexibleApp.builder()
      .addRoute(Everything(), () => {})
      .checkRoutes(async () => "It names no permission.")
      .checkRoutes(async () => ({ code: "own", message: "Mine." }))
      .checkRoutes((() => true) as never)
      .createApp();
    const { problems } = await app.check().then(
      () => expect.fail(),
      (error) => error,
    );
    expect(problems.map(({ message }) => message)).to.eql([
      "every event: It names no permission.",
      "Mine.",
      "every event: A rule gave true. Return a message, a problem or nothing.",
    ]);
  });

  it("checks what an async module registers after its first await", async () => {
    await FlexibleApp.builder()
      .addModule({
        register: async (container) => (await turn(), container.registerValue("Clock", Date)),
      })
      .addPipeline({
        filterStack: [Everything()],
        middlewareStack: [() => {}],
        dependencies: ["Clock"],
      })
      .createApp()
      .check();
  });
});
