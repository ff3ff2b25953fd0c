import { expect } from "chai";
import fc from "fast-check";
import { eventToken, FlexibleContainer, Injectable, lazy, token } from "flexible-core";
import { container as global, inject, singleton } from "tsyringe";
import { openEvent } from "./open-event";
import { problemsOf, summaryOf } from "./problems";

const CLOCK = token("Clock");
const USER = eventToken("User");

/** Registers factories that fail if called. A lifetime follows a colon: `{ "A:event": ["B"] }`. */
function wire(graph: Record<string, unknown[]>, container = new FlexibleContainer()) {
  for (const [key, inject] of Object.entries(graph)) {
    const [name, lifetime] = key.split(":");
    container.registerFactory(name, () => expect.fail(`${name} was built`), { inject, lifetime });
  }
  return container;
}
const check = (graph, needs?) => summaryOf(() => wire(graph).validate(needs));

describe("container: validate", () => {
  it("creates no instance", () => {
    const container = wire({ "A:event": ["B", "C", USER], B: ["C"], C: ["Db"] });
    container.registerAsyncFactory("Db", () => expect.fail("Db was built")).validate();
  });

  it("gives the whole chain to a missing binding, whatever the order of registering", () => {
    const [problem] = problemsOf(() => wire({ Billing: [CLOCK], Orders: ["Billing"] }).validate());
    expect(problem).to.eql({
      code: "missing_binding",
      message: "Orders → Billing → Clock: nothing is registered for Clock.",
      remedy: "Register it, or list it under a module's providers.",
      chain: ["Orders", "Billing", "Clock"],
    });
  });

  it("reports a missing binding once, and names the others that need it", () => {
    const graph = Object.fromEntries([..."ABCDEF"].map((name) => [name, [CLOCK]]));
    expect(problemsOf(() => wire(graph).validate()).map(({ message }) => message)).to.eql([
      "A → Clock: nothing is registered for Clock. It is also needed by B, C, D and 2 more.",
    ]);
  });

  it("prints a cycle", () => {
    expect(() => wire({ A: ["B"], B: ["C"], C: ["A"] }).validate()).to.throw("A → B → C → A: ");
    expect(check({ A: ["A"] })).to.eql(["dependency_cycle: A → A"]);
  });

  it("finds a longer-lived service that holds a per-event one, however indirectly", () => {
    expect(
      check({
        "Work:event": [],
        "Step:transient": ["Work"],
        Direct: ["Work"],
        "Indirect:container": ["Step"],
        Late: [lazy(() => "Step")],
        Personal: [USER],
        Innocent: ["Direct"],
      }),
    ).to.have.members([
      "captive_dependency: Innocent → Direct → Work",
      "captive_dependency: Indirect → Step → Work",
      "captive_dependency: Late → Step → Work",
      "captive_dependency: Personal → User",
    ]);
  });

  it("finds it also when the per-event part was checked earlier", () => {
    @Injectable()
    class Step {
      constructor(@inject(USER) readonly user: unknown) {}
    }
    @Injectable({ lifetime: "singleton" })
    class Keeper {
      constructor(readonly step: Step) {}
    }
    const container = new FlexibleContainer();
    container.validate([{ token: Step }]);
    expect(summaryOf(() => container.validate([{ token: Keeper }]))).to.eql([
      "captive_dependency: Keeper → Step → User",
    ]);
  });

  it("reports every kind at once, each with a remedy, and again when asked again", () => {
    class Untyped {
      constructor(readonly clock: unknown) {}
    }
    const unreadable = lazy(() => expect.fail("not defined yet"));
    const container = wire({
      A: [CLOCK, "A", USER, Untyped, undefined],
      B: [lazy(() => "Gone"), unreadable],
    });
    const problems = problemsOf(() => container.validate());
    expect(problems.map(({ code }) => code)).to.have.members([
      ...["missing_binding", "dependency_cycle", "captive_dependency", "missing_metadata"],
      ...["undefined_token", "missing_binding", "undefined_token"],
    ]);
    for (const { message, chain, remedy } of problems) {
      expect(message.startsWith(`${chain.join(" → ")}: `), message).to.equal(true);
      expect(remedy).to.match(/\w/);
    }
    expect(problemsOf(() => container.validate())).to.eql(problems);
  });

  it("starts a need's chain at who needs it, and passes once it is met", () => {
    @Injectable()
    class Guard {
      constructor(@inject(CLOCK) readonly clock: unknown) {}
    }
    const container = new FlexibleContainer();
    const needs = [{ token: Guard, by: "Orders.find" }];
    expect(summaryOf(() => container.validate(needs))).to.eql([
      "missing_binding: Orders.find → Guard → Clock",
    ]);
    container.registerValue(CLOCK, 1).validate(needs);
  });

  it("builds no part of a service that cannot be resolved", () => {
    const container = wire({ A: ["B", CLOCK], B: [] });
    expect(summaryOf(() => container.resolve("A"))).to.eql(["missing_binding: A → Clock"]);
  });

  it("leaves alone the bindings of ancestors that nothing here reaches", () => {
    @singleton()
    class Unrelated {
      constructor(@inject("never registered") readonly value: unknown) {}
    }
    const root = wire({ "ForOneChild:container": [CLOCK] });
    root.createChild().validate();
    const needs = [{ token: "ForOneChild" }];
    root.createChild().registerValue(CLOCK, 1).validate(needs);
    expect(summaryOf(() => root.createChild().validate([...needs, { token: Unrelated }]))).to.eql([
      "missing_binding: ForOneChild → Clock",
      "missing_binding: Unrelated → never registered",
    ]);
    expect(global.isRegistered(Unrelated)).to.equal(true);
  });

  it("checks an ancestor's async factories, since they will run", () => {
    const root = new FlexibleContainer().registerAsyncFactory("Db", Date.now, { inject: [CLOCK] });
    expect(summaryOf(() => root.createChild().validate())).to.eql(["missing_binding: Db → Clock"]);
  });

  it("explains a singleton that needs what only a child has", () => {
    const child = wire({ Billing: [CLOCK] })
      .createChild()
      .registerValue(CLOCK, 1);
    const [problem] = problemsOf(() => child.validate([{ token: "Billing" }]));
    expect(problem.remedy).to.include("A singleton does not see a child's bindings");
  });

  it("does not check a binding that a later one replaced", () => {
    wire({ A: [CLOCK] })
      .registerValue("A", 1)
      .validate();
  });

  const chainOf = (length, last, linksOf) =>
    Object.fromEntries(
      Array.from({ length }, (_, i) => [`s${i}:transient`, i < length - 1 ? linksOf(i) : last]),
    );

  it("survives a chain of 20,000, and cuts it short in the message", () => {
    const graph = chainOf(20_000, [CLOCK], (i) => [`s${i + 1}`]);
    const [problem] = problemsOf(() => wire(graph).validate());
    expect(problem.chain).to.have.length(20_001);
    expect(problem.message).to.match(/^s0 → .* → \(19977 more\) → .* → Clock: /);
    wire(graph).registerValue(CLOCK, 1).validate();
  });

  it("takes each service once, though 2 ** 1999 paths lead to it", () => {
    const graph = chainOf(2_000, [USER, CLOCK], (i) => [`s${i + 1}`, `s${i + 1}`]);
    const problems = problemsOf(() => wire({ ...graph, Top: ["s0"] }).validate());
    expect(problems.map(({ code }) => code)).to.eql(["missing_binding", "captive_dependency"]);
  });

  for (const lifetime of ["singleton", "event", "transient"]) {
    it(`builds a chain of 2,000 ${lifetime} services`, async () => {
      class Link {
        depth: number;
        constructor(next: Link) {
          this.depth = next.depth + 1;
        }
      }
      const container = new FlexibleContainer().registerValue("s2000", { depth: 0 });
      for (let i = 0; i < 2_000; i++) {
        const options = { inject: [`s${i + 1}`], lifetime };
        if (i % 2) container.registerClass(`s${i}`, Link, options);
        else container.registerFactory(`s${i}`, (next) => new Link(next), options);
      }
      expect((await openEvent(container)).get("s0").depth).to.equal(2_000);
    });
  }

  it("agrees with a naive checker on random graphs", () => {
    const service = fc.record({
      lifetime: fc.constantFrom("singleton", "container", "event", "transient", "transient"),
      links: fc.array(fc.record({ to: fc.nat(6), isLazy: fc.boolean() }), { maxLength: 2 }),
    });
    const property = fc.property(fc.array(service, { minLength: 6, maxLength: 7 }), (services) => {
      const reached = (from, follows) => {
        const seen = new Set<number>();
        const visit = (at) =>
          services[at]?.links.forEach((link) => {
            if (!seen.has(link.to) && follows(at, link)) visit((seen.add(link.to), link.to));
          });
        visit(from);
        return [...seen];
      };
      const expected = new Set<string>();
      const container = new FlexibleContainer();
      services.forEach(({ lifetime, links }, i) => {
        const inject = links.map(({ to, isLazy }) => (isLazy ? lazy(() => `s${to}`) : `s${to}`));
        wire({ [`s${i}:${lifetime}`]: inject }, container);
        if (links.some(({ to }) => !services[to])) expected.add("missing_binding");
        if (reached(i, (_, link) => !link.isLazy).includes(i)) expected.add("dependency_cycle");
        const held = reached(i, (at) => at === i || services[at].lifetime === "transient");
        const holdsEvent = held.some((at) => services[at]?.lifetime === "event");
        if (holdsEvent && /singleton|container/.test(lifetime)) expected.add("captive_dependency");
      });
      if (expected.size === 0) return container.validate();
      const codes = problemsOf(() => container.validate()).map(({ code }) => code);
      expect(new Set(codes)).to.eql(expected);
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });
});
