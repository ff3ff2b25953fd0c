import { expect } from "chai";
import { FlexibleContainer, Inject, Injectable, token } from "flexible-core";
import * as tsyringe from "tsyringe";
import { openEvent } from "./open-event";
import { summaryOf } from "./problems";

const { autoInjectable, container: global, delay, inject, injectable, injectAll } = tsyringe;
const { injectAllWithTransform, injectWithTransform, Lifecycle, registry } = tsyringe;
const { scoped, singleton } = tsyringe;

const NAME = token<string>("Name");
const named = (name: string, container = new FlexibleContainer()) =>
  container.registerValue(NAME, name);
const inEvent = async (container, asked) => (await openEvent(container)).get(asked);

describe("container: existing tsyringe code", () => {
  it("gives what tsyringe itself gives, for every kind of provider and parameter", () => {
    class Join {
      transform(value: unknown, separator: string) {
        return [value].flat().join(separator) + separator;
      }
    }
    class Part {
      kind = "part";
    }
    const [LISTED, TAGGED] = [Symbol("listed"), Symbol("tagged")];
    @registry([{ token: LISTED, useValue: "listed" }])
    @injectable({ token: TAGGED })
    class Tagged {
      constructor(readonly part: Part) {}
    }
    @injectable()
    class Everything {
      constructor(
        @inject("alias") readonly alias: unknown,
        @inject("factory") readonly factory: unknown,
        @inject("class") readonly made: unknown,
        @inject("zero") readonly zero: unknown,
        @inject(LISTED) readonly listed: unknown,
        @inject(TAGGED) readonly tagged: Tagged,
        @injectAll("many") readonly many: unknown,
        @injectAll(Part) readonly parts: unknown,
        @inject("absent", { isOptional: true }) readonly absent: unknown,
        @inject(Part, { isOptional: true }) readonly optionalPart: unknown,
        @injectAll("absent", { isOptional: true }) readonly none: unknown,
        @injectWithTransform("many", Join, "!") readonly last: unknown,
        @injectAllWithTransform("many", Join, "+") readonly joined: unknown,
        @inject("chosen") readonly chosen: unknown,
      ) {}
    }
    const theirs = global
      .createChildContainer()
      .register("many", { useValue: "a" })
      .register("many", { useFactory: () => "b" })
      .register("alias", { useToken: "many" })
      .register("factory", { useFactory: (c) => c.resolveAll("many") })
      .register("class", Part)
      .register("zero", { useValue: 0 })
      .register("chosen", {
        useFactory: tsyringe.predicateAwareClassFactory(() => false, Join, Part, false),
      });
    const ours = new FlexibleContainer(theirs);
    ours.validate([{ token: Everything }]);
    expect(ours.resolve(Everything)).to.eql(theirs.resolve(Everything));
    expect(ours.resolve(Everything)).to.include({ joined: "a+b+", last: "b!", alias: "b" });
    expect(ours.resolve(TAGGED)).to.be.instanceOf(Tagged);
  });

  it("lists both kinds of binding for @injectAll, in order, async ones included", async () => {
    @injectable()
    class Plugins {
      constructor(@injectAll("plugin") readonly all: string[]) {}
    }
    const container = new FlexibleContainer().registerClass(Plugins);
    expect(summaryOf(() => container.validate())).to.eql(["missing_binding: Plugins → plugin"]);
    container.registerAsyncFactory("plugin", async () => "a");
    container.getContainer().register("plugin", { useValue: "b" });
    await container.registerFactory("plugin", () => "c").initialize();
    expect(container.resolve(Plugins).all).to.eql(["a", "b", "c"]);
  });

  for (const order of ["outside", "inside"]) {
    const decorate = (lifetime, Class) => {
      const decorators = [lifetime, autoInjectable()];
      return Reflect.decorate(order === "inside" ? decorators : decorators.reverse(), Class);
    };
    const define = () => {
      class Service {
        constructor(@inject(NAME) readonly name?: string) {}
      }
      return Service;
    };

    it(`builds a container-scoped class from the child, with @autoInjectable ${order}`, async () => {
      const root = new FlexibleContainer();
      const early = named("early", root.createChild());
      const Service = decorate(scoped(Lifecycle.ContainerScoped), define());
      const late = named("late", root.createChild());
      expect([early.resolve(Service).name, late.resolve(Service).name]).to.eql(["early", "late"]);
      expect(await inEvent(late, Service))
        .to.equal(late.resolve(Service))
        .and.be.instanceOf(Service);
      expect(summaryOf(() => root.resolve(Service))).to.eql(["missing_binding: Service → Name"]);
    });

    it(`keeps a @singleton() single, with @autoInjectable ${order}`, () => {
      const Service = decorate(singleton(), define());
      expect(named("first").resolve(Service)).to.equal(named("second").resolve(Service));
    });
  }

  it("builds a @singleton() once for the process, from the root that first needs it", async () => {
    @singleton()
    class Single {
      constructor(@inject(NAME) readonly name: string) {}
    }
    const child = named("child", named("root").createChild());
    const first = await inEvent(child, Single);
    expect(first.name).to.equal("root");
    const others = [
      await inEvent(child, Single),
      named("other").resolve(Single),
      global.resolve(Single),
    ];
    for (const other of others) expect(other).to.equal(first);
  });

  it("disposes a shared @singleton() with the last container that uses it", async () => {
    @singleton()
    class Pool {
      disposed = 0;
      dispose() {
        this.disposed++;
      }
    }
    @singleton()
    class Repository {
      constructor(readonly pool: Pool) {}
    }
    @singleton()
    class Counter {}
    const [first, second] = [new FlexibleContainer(), new FlexibleContainer()];
    const [{ pool }, counter] = [first.resolve(Repository), first.resolve(Counter)];
    second.resolve(Repository);

    await first.dispose();
    expect(pool.disposed).to.equal(0);
    await second.dispose();
    expect(pool.disposed).to.equal(1);
    expect(first.resolve(Repository).pool.disposed).to.equal(0);
    expect(first.resolve(Counter)).to.equal(counter);
  });

  it("takes, and never disposes, a singleton that tsyringe built", async () => {
    @singleton()
    class Theirs {
      dispose = () => expect.fail("disposed");
    }
    const [instance, container] = [global.resolve(Theirs), new FlexibleContainer()];
    expect(container.resolve(Theirs)).to.equal(instance);
    await container.dispose();
  });

  it("follows clearInstances()", () => {
    class Single {}
    const theirs = global.createChildContainer().registerSingleton(Single);
    const container = new FlexibleContainer(theirs).registerClass("own", Single);
    const before = [container.resolve(Single), container.resolve("own")];
    theirs.clearInstances();
    expect(container.resolve(Single)).not.to.equal(before[0]);
    container.getContainer().clearInstances();
    expect(container.resolve("own")).not.to.equal(before[1]);
  });

  it("keeps caching factories' instances across events", async () => {
    const root = new FlexibleContainer();
    const make = (c) => ({ name: c.resolve(NAME) });
    root
      .getContainer()
      .register("once", { useFactory: tsyringe.instanceCachingFactory(make) })
      .register("each", { useFactory: tsyringe.instancePerContainerCachingFactory(make) });
    const [a, b] = [named("a", root.createChild()), named("b", root.createChild())];
    expect(await inEvent(a, "once")).to.equal(await inEvent(b, "once"));
    expect(await inEvent(a, "each")).to.equal(await inEvent(a, "each"));
    expect([(await inEvent(a, "each")).name, (await inEvent(b, "each")).name]).to.eql(["a", "b"]);
  });

  it("shares a resolution-scoped instance within one resolution only", () => {
    @scoped(Lifecycle.ResolutionScoped)
    class Shared {
      id = Symbol();
    }
    @injectable()
    class Inner {
      constructor(readonly shared: Shared) {}
    }
    @injectable()
    class Outer {
      constructor(
        readonly shared: Shared,
        readonly inner: Inner,
        @inject(delay(() => Inner)) readonly late: Inner,
      ) {}
    }
    const container = new FlexibleContainer();
    container.resolve(Inner);
    const [first, second] = [container.resolve(Outer), container.resolve(Outer)];
    expect(first.inner.shared).to.equal(first.shared).and.not.equal(second.shared);
    expect(first.late.shared).to.equal(first.shared);
  });

  it("takes delay as a provider", () => {
    class Real {
      answer = 42;
    }
    const container = new FlexibleContainer();
    container.getContainer().register("late", { useClass: delay(() => Real) });
    container.getContainer().register("alias", { useToken: delay(() => Real) });
    expect([container.resolve("late").answer, container.resolve("alias").answer]).to.eql([42, 42]);
  });

  it("sees what is registered through tsyringe after a plan was made", async () => {
    const theirs = global.createChildContainer().register(NAME, { useValue: "first" });
    const child = new FlexibleContainer(theirs).createChild();
    expect(await inEvent(child, NAME)).to.equal("first");
    theirs.register(NAME, { useValue: "second" });
    expect(await inEvent(child, NAME)).to.equal("second");
    child.getContainer().register(NAME, { useValue: "third" });
    expect(await inEvent(child, NAME)).to.equal("third");
    child.getContainer().reset();
    expect(await inEvent(child, NAME)).to.equal("second");
  });

  it("lets a parent override a container-scoped class after its child was made", () => {
    @scoped(Lifecycle.ContainerScoped)
    class Scoped {}
    const root = new FlexibleContainer();
    const child = root.createChild();
    root.registerValue(Scoped, "stub");
    expect(child.resolve(Scoped)).to.equal("stub");
  });

  it("shows tsyringe factories our bindings and lifetimes, but no event", async () => {
    @Injectable({ lifetime: "singleton" })
    class Single {
      @Inject(NAME) name: string;
    }
    const container = named("root").registerFactory("work", Date.now, { lifetime: "event" });
    const theirs = container.getContainer();
    theirs.register("single", { useFactory: (c) => c.resolve(Single) });
    theirs.register("leak", { useFactory: (c) => c.resolve("work") });
    expect(container.resolve("single")).to.equal(container.resolve(Single));
    expect(theirs.resolve(Single).name).to.equal("root");
    const event = await openEvent(container);
    expect(summaryOf(() => event.get("leak"))).to.eql(["outside_event: work"]);

    const child = theirs.createChildContainer().register(NAME, { useValue: "child" });
    expect([child.resolve(NAME), child.resolve(Single).name]).to.eql(["child", "root"]);
    expect([child.isRegistered("work"), child.isRegistered("work", true)]).to.eql([false, true]);
    const single = container.resolve(Single);
    await theirs.dispose();
    expect(container.resolve(Single)).not.to.equal(single);
  });

  it("calls interceptors", () => {
    const theirs = global.createChildContainer();
    const container = named("name", new FlexibleContainer(theirs));
    const calls = [];
    container.resolve(NAME);
    theirs.beforeResolution(NAME, (_, type) => calls.push(type), { frequency: "Once" });
    container.getContainer().afterResolution(NAME, (_, result) => calls.push(result));
    container.resolve(NAME);
    container.resolve(NAME);
    expect(calls).to.eql(["Single", "name", "name"]);
  });

  it("lets plain tsyringe build a class with our decorators", () => {
    @Injectable()
    class Ours {
      constructor(@Inject(NAME) readonly name: string) {}
    }
    const theirs = global.createChildContainer().register(NAME, { useValue: "name" });
    expect(theirs.resolve(Ours).name).to.equal("name");
  });
});

describe("container: the internals of tsyringe that the adapter reads", () => {
  class Service {}

  it("keeps registrations by token, with their instance, and knows its parent", () => {
    const child = global.createChildContainer().registerSingleton(Service);
    const instance = child.resolve(Service);
    expect(child._registry._registryMap.get(Service)).to.eql([
      { provider: { useClass: Service }, options: { lifecycle: Lifecycle.Singleton }, instance },
    ]);
    expect(new child.constructor(child).parent).to.equal(child);
  });

  it("changes a registry only through set, setAll and clear", () => {
    const child = global.createChildContainer();
    expect(
      Object.getOwnPropertyNames(Object.getPrototypeOf(child._registry.constructor).prototype),
    ).to.have.members([
      "constructor",
      "entries",
      "getAll",
      "get",
      "set",
      "setAll",
      "has",
      "clear",
      "ensure",
    ]);
  });

  it("has no way to resolve but those that are taken over", () => {
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(global));
    expect(methods.filter((name) => !name.startsWith("register"))).to.have.members([
      ...["constructor", "resolve", "resolveAll", "isRegistered", "createChildContainer"],
      ...["clearInstances", "dispose", "reset", "beforeResolution", "afterResolution"],
      ...["executePreResolutionInterceptor", "executePostResolutionInterceptor", "construct"],
      ...["resolveRegistration", "getRegistration", "getAllRegistrations", "resolveParams"],
      "ensureNotDisposed",
    ]);
    expect(global.interceptors).to.have.keys("preResolution", "postResolution");
  });

  it("records parameter marks as metadata, and keeps delay's function", () => {
    class Marked {
      constructor(
        @inject("a", { isOptional: true }) _a: unknown,
        @injectAllWithTransform("b", Service, 1) _b: unknown,
      ) {}
    }
    expect(Reflect.getOwnMetadata("injectionTokens", Marked)).to.eql({
      0: { token: "a", multiple: false, isOptional: true },
      1: { token: "b", multiple: true, transform: Service, transformArgs: [1] },
    });
    expect(delay(() => Service).wrap()).to.equal(Service);
  });

  it("makes a direct subclass for @autoInjectable, with the same source each time", () => {
    const Made = autoInjectable()(Service);
    expect(Object.getPrototypeOf(Made)).to.equal(Service);
    expect(String(Made)).to.equal(String(autoInjectable()(class {})));
  });
});
