import { expect } from "chai";
import {
  AtPath,
  DelegateEventSource,
  DummyEventSource,
  Everything,
  FlexibleApp,
  IfEventIs,
  Inject,
  Injectable,
  lazy,
  Matches,
  RouteParam,
  validate,
  type AppOutline,
  type Constructor,
  type FlexibleAppBuilder,
  type Lazy,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import {
  Controller,
  DecoratorsFrameworkModule,
  Guard,
  Module,
  Param,
  Route,
  Use,
  type Provider,
} from "flexible-decorators";
import { Get, Post } from "flexible-decorators/http";
import { FromBody, FromPath, FromQuery, HttpGet, HttpModule } from "flexible-http";
import { WsConnect, WsMessage, WsModule } from "flexible-ws";
import { Transform } from "node:stream";
import { runInThisContext } from "node:vm";
import sinon from "sinon";
import { z } from "zod";

const handler = (): void => {};
const builder = (): FlexibleAppBuilder => FlexibleApp.builder().withLogger(new MemoryLogger());

function serving(controllers: Constructor[], providers: Provider[] = []): FlexibleAppBuilder {
  @Module({ controllers, providers })
  class Shop {}
  return builder().addFramework(DecoratorsFrameworkModule.builder().withModules(Shop).build());
}

/** Each warning on one line. The app must pass its check. */
async function warningsOf(parts: FlexibleAppBuilder): Promise<string[]> {
  const app = parts.createApp();
  await app.check();
  return (await app.warnings()).map(({ code, message, remedy }) => `${code} ${message} ${remedy}`);
}

async function expectWarnings(parts: FlexibleAppBuilder, ...expected: RegExp[]): Promise<void> {
  const warnings = await warningsOf(parts);
  expect(warnings, warnings.join("\n")).to.have.length(expected.length);
  expected.forEach((each, at) => expect(warnings[at]).to.match(each));
}

describe("warnings", () => {
  it("are found without a service, and logged once however often the app runs", async () => {
    const [logger, factory] = [new MemoryLogger(), sinon.spy()];
    const app = builder().withLogger(logger).addRoute(HttpGet("/a/{id}"), handler).createApp();
    app.container.registerAsyncFactory("Db", factory);
    const [{ code, message, remedy }] = await app.warnings();
    expect([factory.callCount, logger.entries]).to.eql([0, []]);

    await app.run();
    await app.stop();
    await app.run();
    expect(logger.entries).to.eql([{ level: "warn", message, context: { code, remedy } }]);
  });

  it("come from sources and frameworks too, which see the app", async () => {
    const findWarnings = async ({ routes, sources }: AppOutline) => [
      { code: "own", message: `${routes[0].name}, ${sources.length}` },
    ];
    await expectWarnings(
      builder()
        .addRoute(IfEventIs("a"), handler)
        .addFramework({ createPipelineDefinitions: () => [], findWarnings: () => "no" as never })
        .addEventSource(Object.assign(new DummyEventSource(), { findWarnings })),
      /^setup_failed .*not a list/,
      /^own a, 1/,
    );
  });

  describe("of services", () => {
    @Injectable()
    class Counter {
      count = 0;
    }
    @Controller()
    class Visits {
      constructor(readonly counter: Counter) {}
      @Get() list() {}
    }

    it("name an @Injectable() class that is in no providers", async () => {
      await expectWarnings(
        serving([Visits]),
        /^unregistered_service Visits → Counter: .*providers/,
      );
      await expectWarnings(serving([Visits], [Counter]));
    });

    it("find it behind lazy, a factory and a route's dependencies", async () => {
      @Injectable()
      class Late {
        @Inject(lazy(() => Counter)) counter: Lazy<Counter>;
      }
      const route = {
        filterStack: [Everything()],
        middlewareStack: [handler],
        dependencies: [Counter],
      };
      await expectWarnings(serving([], [Late]), /Late → Counter/);
      await expectWarnings(
        serving([], [{ token: "A", useFactory: handler, inject: [Counter] }]),
        /A → Counter/,
      );
      await expectWarnings(builder().addPipeline(route), /^unregistered_service Counter/);
    });

    it("pass over a stated lifetime, a plain class, and a guard unless it keeps state", async () => {
      @Injectable({ lifetime: "transient" })
      class Fresh {}
      class Clock {
        now = () => 0;
      }
      @Injectable()
      class Policy {
        constructor(
          readonly fresh: Fresh,
          readonly clock: Clock,
        ) {}
        allows() {
          return this.clock.now() === 0;
        }
      }
      @Injectable()
      class Throttle {
        seen = new Set();
        allows() {
          return true;
        }
      }
      @Controller()
      class Orders {
        @Guard(Policy) @Guard(Throttle) @Get() list() {}
      }
      await expectWarnings(serving([Orders]), /^unregistered_service Throttle/);
    });

    it("name an abstract class whose missing member is used", async () => {
      abstract class Mailer {
        abstract send(): void;
        describe() {}
      }
      abstract class Settings {
        abstract url(): string;
      }
      abstract class Report {
        protected abstract rows(): string[];
        print() {
          return this.rows().join();
        }
      }
      @Controller()
      class Orders {
        @Inject() settings: Settings;
        private readonly mail: Mailer;
        constructor(
          mailer: Mailer,
          readonly report: Report,
        ) {
          this.mail = mailer;
        }
        @Get() list() {
          this.mail.send();
          return this.settings.url();
        }
      }
      await expectWarnings(
        serving([Orders]),
        /^abstract_service Orders → Mailer: .*no send\. .*useClass/,
        /Report: .*no rows/,
        /Settings: .*no url/,
      );
      const bound = [Mailer, Settings, Report].map((token) => ({ token, useValue: {} }));
      await expectWarnings(serving([Orders], bound));
    });

    it("pass over the this of a nested function, a mixin, and a field that is only read", async () => {
      const mix = (target: object) => Object.assign(target, { greet: handler });
      class Streams {
        static open() {
          return this.make();
        }
        static make() {}
        copy() {
          return new Transform({
            transform(chunk, _encoding, done) {
              if (chunk) {
                this.push(chunk);
              }
              done();
            },
            flush: function () {
              this.destroy();
            },
          });
        }
      }
      class Mixed {
        declare greet: () => void;
        constructor() {
          mix(this);
        }
      }
      class Bag {
        declare user?: string;
      }
      abstract class Job {
        abstract step(): void;
        run(items: string[]) {
          if (items) {
            items.forEach(() => this.step());
          }
        }
      }
      @Controller()
      class Orders {
        constructor(
          readonly streams: Streams,
          readonly mixed: Mixed,
          readonly bag: Bag,
          readonly job: Job,
        ) {}
        @Get() list() {
          this.mixed.greet();
          return this.bag.user;
        }
      }
      await expectWarnings(serving([Orders]), /^abstract_service Orders → Job: .*no step/);
    });

    // Compilers write fields in the class or in its constructor, so these are given as text.
    for (const [members, keepsState] of Object.entries({
      'roles = ["admin"]; allows() { return this.roles.includes("admin"); }': false,
      'constructor() { this.roles = new Set(["a"]); } allows() { return this.roles.has("a"); }': false,
      'roles = ["admin"]; allows() { return true; }': false,
      "min = 0; allows() { return this.min <= 1 && this.min === 0; }": false,
      "allows() { return this.store.set(1) && ++this.store.count; }": false,
      "allows() { return { count() { this.n++; } }; }": false,
      "constructor() { this.allows = () => true; this.max = Number(5); } allows() {}": false,
      "allows() { this.last = Date.now(); }": true,
      "seen = false; allows() { if (!this.seen) { this.seen = true; } }": true,
      "constructor() { this.n = Number(0); } allows() { return ++this.n < 2; }": true,
      "#left = 3; allows() { return this.#left-- > 0; }": true,
      "constructor() { this.next = () => { this.n *= 2; }; } allows() {}": true,
      "seen = new Map(); allows() { this.seen.set(1, 2); }": true,
      "constructor() { this.hits = {}; } allows() { this.hits[1] = 2; }": true,
    })) {
      it(`${keepsState ? "name" : "pass over"} a guard with ${members}`, async () => {
        const Check = runInThisContext(`(class Check { ${members} })`);
        Injectable()(Check);
        @Controller()
        class Orders {
          @Guard(Check) @Get() list() {}
        }
        const expected = keepsState ? [/^unregistered_service Check/] : [];
        await expectWarnings(serving([Orders]), ...expected);
      });
    }

    it("pass over members that are optional, or set later", async () => {
      class Hooks {
        onDone?: () => void;
        onStart?: () => void;
        finish() {
          if (this.onDone) this.onDone();
        }
      }
      class Bag {
        user?: string;
      }
      @Controller()
      class Orders {
        constructor(
          readonly hooks: Hooks,
          readonly bag: Bag,
        ) {}
        @Get() list() {
          if (this.hooks.onStart) this.hooks.onStart();
          this.bag.user ??= "ada";
          return this.bag.user;
        }
      }
      await expectWarnings(serving([Orders]));
    });
  });

  it("name a controller that is only a provider, unless something serves its routes", async () => {
    @Controller()
    class Orders {
      @Get() list() {}
    }
    @Controller("new")
    class NewOrders extends Orders {}
    await expectWarnings(serving([], [Orders]), /^unlisted_controller Orders: .*controllers/);
    await expectWarnings(serving([Orders], [Orders]));
    await expectWarnings(serving([NewOrders], [Orders]));
    const loader = { loadControllers: () => [Orders] };
    const other = DecoratorsFrameworkModule.builder().withControllerLoader(loader).build();
    await expectWarnings(serving([], [Orders]).addFramework(other));
  });

  describe("of paths", () => {
    for (const [path, remedy] of Object.entries({
      "/a/{id}": ":id",
      "/a/[id]": ":id",
      "/a/<id>": ":id",
      "/a/<int:id>": ":id",
      "/a/{id:int}": ":id",
      "/a/v{id}.json": ":id",
      "/a{/:id}": ":id",
      "/a/{id:[0-9]+}": ":id",
      "/a/{id:\\d+}": ":id",
      "/a/{id:[0-9]{3}}": ":id",
      "/a/<id:\\d+>": ":id",
      "/a/{ id }": ":id",
      "/a/{user-id}": ":userId",
      "/a/{año}": ":ano",
      "/a/{名前}": ":name",
      "/a/{file:.+}": "*file",
      "/a/<path:file>": "*file",
      "/a/[...rest]": "*rest",
      "/a/{proxy+}": "*proxy",
    })) {
      it(`say to write ${remedy} in ${path}`, async () => {
        const warnings = await warningsOf(builder().addRoute(HttpGet(path), handler));
        expect(warnings).to.have.length(1);
        expect(warnings[0])
          .to.match(/^literal_parameter/)
          .and.include(`Write ${remedy}.`);
      });
    }

    it("find such a parameter in any filter, in useFor, in a prefix and in withPath", async () => {
      @Controller("teams/{team}")
      class Teams {
        @Get() list() {}
      }
      await expectWarnings(
        serving([Teams])
          .addRoute([[AtPath("/ok"), WsConnect("/rooms/[room]")]], handler)
          .addRoute(Matches({ data: { topic: [{ template: "cars/<car>" }] } }), handler)
          .useFor(AtPath("/admin/{page}"), handler)
          .addEventSource(WsModule.builder().withPath("/ws/{tenant}").build()),
        /Teams.list: .*\{team\}/,
        /\[room\]/,
        /<car>/,
        /useFor: .*\{page\}/,
        /WsModule: .*\{tenant\}/,
      );
    });

    it("pass over brackets that are meant", async () => {
      const parts = builder();
      for (const path of [
        "/a/%7Bid%7D",
        "/b/{:id}",
        "/c[:index]",
        "/d/[0]",
        "/e/{}",
        "/filter[name]",
      ])
        parts.addRoute(HttpGet(path), handler);
      await expectWarnings(parts);
    });
  });

  describe("of parameters", () => {
    const reading = (name: string) => validate(RouteParam, { name, schema: z.string() });

    it("name one that no template of the route has", async () => {
      @Controller("teams/:team")
      class Users {
        @Get(":id") find(
          @Param(FromPath, "idd") _id: string,
          @Param(FromPath, "team") _team: string,
        ) {}
        @Post() add(@Param(RouteParam, "user") _user: string, @Param(FromQuery, "q") _q: string) {}
      }
      await expectWarnings(
        serving([Users]).addRoute(
          HttpGet("/a/:a"),
          validate(FromPath, { name: "b", schema: z.string() }),
          handler,
        ),
        /^unknown_parameter Users.find: .*"idd".*read "team" or "id"/,
        /Users.add: .*"user"/,
        /GET \/a\/:a: .*"b"/,
      );
    });

    it("pass over one that an alternative has, or another route of a shared guard", async () => {
      class Owner {
        allows(@Param(FromPath, "id") _id?: string) {
          return true;
        }
      }
      @Controller()
      class Files {
        @Get("all") @Get("in/*rest") list(@Param(FromPath, "rest") _rest?: string) {}
        @Guard(Owner) @Get(":id") find() {}
        @Guard(Owner) @Post() add() {}
      }
      await expectWarnings(serving([Files]));
    });

    it("know the parameters of a WebSocket source's path", async () => {
      await expectWarnings(
        builder()
          .addEventSource(WsModule.builder().withPath("/rooms/:room").build())
          .addRoute(WsMessage("say"), reading("room"), handler)
          .addRoute(WsMessage("leave"), reading("channel"), handler),
        /ws leave: .*"channel"/,
      );
    });

    it("name only a near miss where a layer or a source may add parameters", async () => {
      await expectWarnings(
        builder()
          .addEventSource(new DelegateEventSource())
          .addRoute(IfEventIs("a"), reading("tenant"), handler)
          .addRoute(HttpGet("/a/:id"), reading("tenant"), handler)
          .addRoute(AtPath("/b/:name"), reading("nmae"), handler),
        /"nmae"/,
      );
    });
  });

  describe("of class-validator's classes", () => {
    class Dto {}
    class Plain {}
    const scope = globalThis as { classValidatorMetadataStorage?: object };
    // This is where that library keeps what its decorators record.
    before(() => {
      scope.classValidatorMetadataStorage = {
        getTargetValidationMetadatas: (Class: unknown) => (Class === Dto ? [{}] : []),
      };
    });
    after(() => delete scope.classValidatorMetadataStorage);

    it("name each parameter that no schema checks, from any extractor", async () => {
      const schema = z.object({});
      @Controller()
      class Orders {
        @Post("a") body(@Param(FromBody) _body: Dto) {}
        @Get("b") query(@Param(FromBody) _plain: Plain, @Param(FromQuery, "filter") _query: Dto) {}
        @Route(IfEventIs) payload(_order: Dto) {}
        @Post("c") checked(
          @Param(FromBody, schema) _a: Dto,
          @Param(FromQuery, { schema }) _b: Dto,
        ) {}
        @Use(validate(FromBody, schema)) @Post("d") before(@Param(FromBody) _body: Dto) {}
      }
      await expectWarnings(
        serving([Orders]),
        /^unvalidated_parameter Orders.body: parameter 1 is typed as Dto/,
        /Orders.query: parameter 2/,
        /Orders.payload: parameter 1/,
      );
    });
  });

  it("name a WebSocket source whose HTTP source no app has", async () => {
    const http = HttpModule.builder().build();
    const parts = builder().addEventSource(WsModule.builder().attachTo(http).build());
    await expectWarnings(parts, /^source_not_connected .*addEventSource/);
    builder().addEventSource(http).createApp();
    await expectWarnings(parts);
  });
});

describe("a missing dependency of a route", () => {
  it("is a problem that names each route", async () => {
    const parts = builder();
    for (const name of ["first", "second"]) {
      parts.addPipeline({
        name,
        filterStack: [Everything()],
        middlewareStack: [handler],
        dependencies: ["Clock"],
      });
    }
    const { problems } = await parts
      .createApp()
      .check()
      .then(
        () => expect.fail(),
        (error) => error,
      );
    expect(problems.map(({ message }) => message)).to.eql([
      "first → Clock: nothing is registered for Clock. It is also needed by second.",
    ]);
  });
});
