import { expect } from "chai";
import {
  eventToken,
  FlexibleContainer,
  Inject,
  Injectable,
  lazy,
  optional,
  token,
} from "flexible-core";
import { openEvent } from "./open-event";
import { problemsOf, summaryOf } from "./problems";

const NAME = token<string>("Name");
const USER = eventToken<string>("User");

class Holder {
  readonly args: unknown[];
  constructor(...args: unknown[]) {
    this.args = args;
  }
}

describe("container: lifetimes", () => {
  const family = (lifetime) => {
    const root = new FlexibleContainer()
      .registerValue(NAME, "root")
      .registerClass(Holder, { inject: [NAME], lifetime });
    return { root, child: root.createChild().registerValue(NAME, "child") };
  };

  it("builds a singleton from its own container's bindings, though a child asks first", async () => {
    const { root, child } = family(undefined);
    expect(child.resolve(Holder).args).to.eql(["root"]);
    expect((await openEvent(child)).get(Holder)).to.equal(root.resolve(Holder));
  });

  it("keeps a child's override out of what a singleton needs indirectly", () => {
    const { root, child } = family("transient");
    root.registerFactory("top", (holder) => holder.args, { inject: [Holder] });
    expect(child.resolve("top")).to.eql(["root"]);
  });

  it('builds one "container" instance for each container, from its bindings', () => {
    const { root, child } = family("container");
    expect(child.resolve(Holder)).to.equal(child.resolve(Holder));
    expect(child.resolve(Holder).args).to.eql(["child"]);
    expect(root.resolve(Holder).args).to.eql(["root"]);
  });

  it('builds one "event" instance for each event', async () => {
    const { child } = family("event");
    const [first, second] = [await openEvent(child), await openEvent(child)];
    expect(first.get(Holder)).to.equal(first.get(Holder));
    expect(first.get(Holder)).not.to.equal(second.get(Holder));
    expect(first.get(Holder).args).to.eql(["child"]);
    expect(summaryOf(() => child.resolve(Holder))).to.eql(["outside_event: Holder"]);
  });

  it("builds a transient each time", () => {
    const { root } = family("transient");
    expect(root.resolve(Holder)).not.to.equal(root.resolve(Holder));
  });

  it("never shows a parent its child's bindings", () => {
    const root = new FlexibleContainer().registerValue("a", 1);
    const child = root.createChild().registerValue("b", 2);
    expect([child.isRegistered("a"), child.isRegistered("b")]).to.eql([true, true]);
    expect(root.isRegistered("b")).to.equal(false);
    expect(summaryOf(() => root.resolve("b"))).to.eql(["missing_binding: b"]);
  });

  it("takes the lifetime from the options, then from @Injectable, registered or not", async () => {
    @Injectable({ lifetime: "event" })
    class PerEvent {}
    @Injectable({ lifetime: "singleton" })
    class Single {}
    @Injectable()
    class Plain {}
    const isShared = async (container, Class) =>
      (await openEvent(container)).get(Class) === (await openEvent(container)).get(Class);

    const root = new FlexibleContainer();
    const scope = await openEvent(root);
    expect(scope.get(PerEvent)).to.equal(scope.get(PerEvent));
    expect(root.createChild().resolve(Single)).to.equal(root.createChild().resolve(Single));
    expect(new FlexibleContainer().resolve(Single)).not.to.equal(root.resolve(Single));
    expect([await isShared(root, PerEvent), await isShared(root, Plain)]).to.eql([false, false]);

    root.registerClass(PerEvent).registerClass(Plain);
    expect([await isShared(root, PerEvent), await isShared(root, Plain)]).to.eql([false, true]);
    expect(await isShared(root.registerClass(PerEvent, { lifetime: "singleton" }), PerEvent)).to.be
      .true;
  });

  for (const value of [undefined, null, 0, false, ""]) {
    it(`keeps ${JSON.stringify(value)} as a value, and as a factory's one result`, async () => {
      let calls = 0;
      const factory = () => (calls++, value);
      const scope = await openEvent(
        new FlexibleContainer()
          .registerValue("value", value)
          .registerFactory("singleton", factory)
          .registerFactory("event", factory, { lifetime: "event" }),
      );
      for (const name of ["value", "singleton", "singleton", "event", "event"]) {
        expect(scope.get(name)).to.equal(value);
      }
      expect(calls).to.equal(2);
    });
  }

  it("passes any number of arguments, in order", () => {
    const container = new FlexibleContainer();
    const names = [..."abcdefghi"];
    for (const name of names) container.registerValue(name, name);
    for (let arity = 0; arity <= names.length; arity++) {
      const inject = names.slice(0, arity);
      expect(container.registerClass(Holder, { inject }).resolve(Holder).args).to.eql(inject);
    }
  });

  it("follows a later registration, here or above, and keeps the singletons that it has", async () => {
    const root = new FlexibleContainer().registerValue(NAME, "first");
    root.registerClass(Holder, { inject: [NAME], lifetime: "event" }).registerClass("one", Holder);
    const child = root.createChild();
    const during = await openEvent(child);
    const [one, held] = [child.resolve("one"), during.get(Holder)];

    root.registerValue(NAME, "second");

    expect((await openEvent(child)).get(Holder).args).to.eql(["second"]);
    expect(child.resolve("one")).to.equal(one);
    expect(during.get(Holder)).to.equal(held);
  });

  it("keeps its plans when an unrelated container changes", () => {
    const { root } = family("transient");
    let timesPlanned = 0;
    const inject = [lazy(() => (timesPlanned++, NAME))];
    root.registerClass(Holder, { inject, lifetime: "transient" }).resolve(Holder);
    root.createChild().registerValue(NAME, "other");
    root.resolve(Holder);
    expect(timesPlanned).to.equal(1);
  });

  it("builds a singleton again after its constructor threw", () => {
    let calls = 0;
    const container = new FlexibleContainer().registerFactory("flaky", () => {
      if (++calls === 1) throw new Error("not yet");
      return calls;
    });
    expect(() => container.resolve("flaky")).to.throw("not yet");
    expect(container.resolve("flaky")).to.equal(2);
  });

  it("injects the container that builds the service", () => {
    const root = new FlexibleContainer();
    root.registerClass(Holder, { inject: [FlexibleContainer], lifetime: "container" });
    for (const container of [root, root.createChild(), root.fork()]) {
      expect(container.resolve(Holder).args[0]).to.equal(container);
    }
  });
});

describe("container: values of an event", () => {
  @Injectable()
  class Greeter {
    constructor(@Inject(USER) readonly user: string) {}
  }

  it("injects what was set for that event", async () => {
    const container = new FlexibleContainer();
    const [first, second] = [await openEvent(container), await openEvent(container)];
    first.set(USER, "one");
    second.set(USER, "two");
    expect([first.get(Greeter).user, second.get(Greeter).user]).to.eql(["one", "two"]);
  });

  it("gives undefined for an unset token, but does not inject it unless it is optional", async () => {
    const container = new FlexibleContainer();
    container.registerClass(Holder, { inject: [optional(USER)], lifetime: "transient" });
    const scope = await openEvent(container);
    expect(scope.get(USER)).to.equal(undefined);
    expect(scope.get(Holder).args).to.eql([undefined]);
    expect(problemsOf(() => scope.get(Greeter))[0].message).to.equal(
      "Greeter → User: nothing has set User for this event.",
    );
    expect(summaryOf(() => container.resolve(USER))).to.eql(["outside_event: User"]);
  });

  it("falls back on a binding of the token", async () => {
    const container = new FlexibleContainer().registerValue(USER, "guest");
    const scope = await openEvent(container);
    expect([scope.get(USER), container.resolve(Greeter).user]).to.eql(["guest", "guest"]);
    scope.set(USER, undefined);
    expect([scope.get(USER), scope.get(Greeter).user]).to.eql([undefined, undefined]);
  });

  it("gives what was set under any token before the container's", async () => {
    const scope = await openEvent(new FlexibleContainer().registerValue(NAME, "bound"));
    scope.set(NAME, "set");
    expect(scope.get(NAME)).to.equal("set");
  });

  it("inherits the values set so far, and no instance", async () => {
    const container = new FlexibleContainer().registerClass(Holder, { lifetime: "event" });
    const outer = await openEvent(container);
    outer.set(USER, "outer");
    const held = outer.get(Holder);
    const inner = await openEvent(container, outer);
    expect(inner.get(USER)).to.equal("outer");
    expect(inner.get(Holder)).not.to.equal(held);
    inner.set(USER, "inner");
    expect(outer.get(USER)).to.equal("outer");
  });
});

describe("container: bad arguments", () => {
  const cases: [string, (container: FlexibleContainer) => unknown][] = [
    ["A token to register is undefined", (c) => c.registerValue(undefined, 1)],
    ["The class for Holder is undefined", (c) => c.registerClass(Holder, undefined)],
    ['The class for a is "a"', (c) => c.registerClass("a")],
    ["a function that new cannot call", (c) => c.registerClass("a", () => 1)],
    ["The factory for a is a class", (c) => c.registerFactory("a", Holder)],
    ["The factory for a is 5", (c) => c.registerAsyncFactory("a", 5)],
    ["has no inject list", (c) => c.registerFactory("a", (container) => container)],
    ['lifetime of Holder is "request"', (c) => c.registerClass(Holder, { lifetime: "request" })],
    ['unknown option "scope"', (c) => c.registerClass(Holder, { scope: "event" })],
    ["Holder was given [", (c) => c.registerClass(Holder, Holder, ["a"])],
    ["is Name, not a list", (c) => c.registerClass(Holder, { inject: NAME })],
    [
      'dispose option of Holder was given "end"',
      (c) => c.registerClass(Holder, { dispose: "end" }),
    ],
    [
      'has the lifetime "event"',
      (c) => c.registerAsyncFactory("a", Date.now, { lifetime: "event" }),
    ],
    ["not a tsyringe container", (c) => new FlexibleContainer(c)],
    ["A token's name is undefined", () => token()],
    ['lifetime of Holder is "once"', () => Injectable({ lifetime: "once" })(Holder)],
    ["@Injectable was given Holder", () => Injectable(Holder)],
    ["@Inject belongs on", () => Inject(NAME)(Holder.prototype, "method", 0)],
    ["@Inject belongs on a constructor", () => Inject(NAME)(Holder, "staticField")],
  ];
  for (const [message, call] of cases) {
    it(`says at once: ${message}`, () => {
      const [problem] = problemsOf(() => call(new FlexibleContainer()));
      expect(problem.code).to.equal("invalid_option");
      expect(problem.message).to.include(message);
    });
  }
});
