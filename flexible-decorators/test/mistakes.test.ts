import { expect } from "chai";
import {
  AtPath,
  EventData,
  FlexibleContainer,
  IfEventIs,
  Inject,
  Injectable,
  Matches,
  PreviousResponse,
  TimeoutMiddleware,
} from "flexible-core";
import {
  AfterExecution,
  BeforeExecution,
  Catch,
  Controller,
  DecoratorsFrameworkModule,
  ExplicitControllerLoader,
  Guard,
  Meta,
  Param,
  Priority,
  Route,
  Use,
} from "flexible-decorators";
import ts from "typescript";
import { problemsOf } from "./apps";

class Step {
  run() {}
  wide(_context, _config, _third) {}
  @Guard(() => false) guarded() {}
}

/** A controller whose method `run` has a route and these decorators. */
function controllerWith(
  decorate: (prototype: object, key: string, method: PropertyDescriptor) => void,
) {
  @Controller()
  class Orders {
    @Route(IfEventIs) run() {}
  }
  decorate(Orders.prototype, "run", Object.getOwnPropertyDescriptor(Orders.prototype, "run"));
  return Orders;
}
const onParam =
  (decorator, index = 0) =>
  (prototype: object, key: string) =>
    decorator(prototype, key, index);
/** What plain JavaScript, or a circular import, can pass. */
const untyped = (value: unknown) => value as never;

describe("a mistake on a route", () => {
  const cases: [string, Parameters<typeof controllerWith>[0]][] = [
    ["The filter factory of @Route is undefined.", Route(untyped(undefined))],
    ["The filter factory of @Route is an object.", Route(untyped(AtPath("/a")))],
    ["AtPath was given 5.", Route(AtPath, untyped(5))],
    [
      "Out of order",
      Route(() => {
        throw new Error("Out of order");
      }),
    ],
    ["undefined is not a filter.", Route(untyped(() => undefined))],
    ["Its priority is NaN.", Priority(NaN)],
    ["The middleware of @Use is undefined.", Use(untyped(undefined))],
    ["The middleware of @Use is class Step.", Use(untyped(Step))],
    ["The guard of @Guard is an instance of Step.", Guard(untyped(new Step()))],
    ['@Guard calls "allows" on Step, which has no such method.', Guard(untyped(Step))],
    [
      "The class of @BeforeExecution is undefined.",
      BeforeExecution(untyped(undefined), untyped("run")),
    ],
    [
      '@AfterExecution calls "rnu" on Step, which has no such method.',
      AfterExecution(Step, untyped("rnu")),
    ],
    [
      '@BeforeExecution has the unknown option "timeout".',
      BeforeExecution(Step, "run", untyped({ timeout: 5 })),
    ],
    ["The timeout was given undefined.", BeforeExecution(TimeoutMiddleware, "processEvent")],
    ["Nothing says what parameter 3 of wide is.", BeforeExecution(Step, "wide")],
    [
      "@BeforeExecution calls Step.guarded, whose @Guard would do nothing.",
      BeforeExecution(Step, "guarded"),
    ],
    ["The error class of @Catch is undefined.", Catch(untyped(undefined), () => 1)],
    ["The handler of @Catch is undefined.", Catch(Error, untyped(undefined))],
    ['The extractor of parameter 1 is "id".', onParam(Param(untyped("id")))],
    ["The schema of parameter 1 is undefined.", onParam(Param(EventData, { schema: undefined }))],
    ["The name of parameter 1 is 5.", onParam(Param(EventData, { name: untyped(5) }))],
    [
      'The @Param of parameter 1 has the unknown option "shema".',
      onParam(Param(EventData, untyped({ shema: 1 }))),
    ],
    ["There is no PreviousResponse yet for parameter 1.", onParam(Param(PreviousResponse))],
    [
      "There is more than one @Param on parameter 1.",
      (prototype, key) => [1, 2].forEach(() => Param(EventData)(prototype, key, 0)),
    ],
  ];

  for (const [message, decorate] of cases) {
    it(`is reported: ${message}`, async () => {
      const problems = await problemsOf([controllerWith(decorate)]);
      expect(problems.map((each) => each.message)).to.deep.equal([`Orders.run: ${message}`]);
      expect(problems[0].remedy).to.be.a("string");
    });
  }

  it("that a circular import can cause says so", async () => {
    const [{ code, remedy }] = await problemsOf([controllerWith(Guard(untyped(undefined)))]);
    expect(code).to.equal("invalid_route");
    expect(remedy).to.include("import each other");
  });

  it("never lets the route run without the step, whoever asks for the pipelines", async () => {
    const loader = new ExplicitControllerLoader([controllerWith(Guard(untyped(undefined)))]);
    const framework = DecoratorsFrameworkModule.builder().withControllerLoader(loader).build();
    const [{ middlewareStack }] = await framework.createPipelineDefinitions(
      new FlexibleContainer(),
      () => {},
    );
    expect(middlewareStack).to.have.length(1);
    expect(middlewareStack[0]).to.throw("could not be built");
  });
});

describe("mistakes in controllers", () => {
  it("are listed all at once, with those of the services that they need", async () => {
    class Unmarked {
      @Route(IfEventIs) run() {}
    }
    @Injectable()
    class Policy {
      constructor(@Inject("Roles") readonly roles: string[]) {}
      allows() {
        return true;
      }
    }
    @Use(untyped(5))
    @Controller()
    class Orders {
      constructor(
        @Inject("Store") readonly store: object,
        @untyped(Param(EventData)) readonly data?: Step,
      ) {}
      @Guard(Policy) @Route(IfEventIs) list() {}
      @Route(IfEventIs) wide(_data: unknown, _context: unknown, _third: unknown) {}
      @Guard(Policy) @Meta("a", 1) forgotten() {}
      alsoForgotten(@Param(EventData) _data: unknown) {}
      @Route(IfEventIs) static shared() {}
      @untyped(Route(IfEventIs)) arrow = () => {};
    }
    @Controller(untyped({ path: "a" }))
    class Misspelt {}
    @Controller({ filter: undefined })
    class Unfiltered {}
    @Controller("a")
    @Controller("b")
    class Doubled {}
    @Controller({ singleton: true })
    @Injectable({ lifetime: "event" })
    class Torn {}
    @Controller({ filter: Matches({ a: [{ prefx: "a" }] } as never) })
    class Malformed {
      @Route(IfEventIs) run() {}
    }

    const problems = await problemsOf([
      undefined,
      Unmarked,
      Orders,
      Misspelt,
      Unfiltered,
      Doubled,
      Torn,
      Malformed,
    ]);
    const messages = problems.map(({ message }) => message);
    expect(
      messages.filter((each) => each.startsWith("Malformed.run") && each.includes("prefx")),
    ).to.have.length(1);
    expect(messages.filter((each) => !each.startsWith("Malformed"))).to.have.members([
      "ExplicitControllerLoader: Controller 1 is undefined.",
      "Unmarked: It is listed as a controller, but has no @Controller.",
      "Orders: The middleware of @Use is 5.",
      "Orders: @Param is on a constructor's parameter.",
      "Orders: @Route is on a static member (shared).",
      "Orders: @Route is on a property (arrow).",
      "Orders.wide: Nothing says what parameter 3 of wide is.",
      "Orders.forgotten: It has @Guard and @Meta but no @Route, so no event reaches it.",
      "Orders.alsoForgotten: It has @Param but no @Route, so no event reaches it.",
      'Misspelt: @Controller has the unknown option "path".',
      "Unfiltered: Its filter is undefined.",
      "Doubled: It has more than one @Controller.",
      'Torn: @Controller has singleton: true, but @Injectable has the lifetime "event".',
      "Orders → Store: nothing is registered for Store.",
      "Policy → Roles: nothing is registered for Roles.",
    ]);
  });

  it("include a loader that fails", async () => {
    class Remote {
      loadControllers() {
        return Promise.reject(new Error("No list"));
      }
    }
    const problems = await problemsOf(
      DecoratorsFrameworkModule.builder().withControllerLoader(new Remote()).build(),
    );
    expect(problems).to.have.length(1);
    expect(problems[0]).to.include({ code: "setup_failed", message: "Remote: No list" });
  });

  it("in the builder are refused when they are made", () => {
    const builder = DecoratorsFrameworkModule.builder();
    expect(() => builder.withControllerLoader(untyped([Step]))).to.throw("was given [null]");
    expect(() => builder.build()).to.throw("nowhere to find controllers");
    expect(() => new ExplicitControllerLoader(untyped(Step))).to.throw("class Step");
  });

  for (const source of ["@Controller() class A {}", "class A { @Route(IfEventIs) run() {} }"]) {
    it(`include standard decorators: ${source}`, () => {
      const { outputText } = ts.transpileModule(source, {
        compilerOptions: { target: ts.ScriptTarget.ES2022 },
      });
      const run = () =>
        new Function("Controller", "Route", "IfEventIs", outputText)(Controller, Route, IfEventIs);
      expect(run).to.throw('Set "experimentalDecorators"');
    });
  }
});
