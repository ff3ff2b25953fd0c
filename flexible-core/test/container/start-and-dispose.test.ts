import { expect } from "chai";
import { FlexibleContainer, Inject, Injectable, lazy } from "flexible-core";
import { setImmediate as turn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { container as tsyringe, instanceCachingFactory, singleton } from "tsyringe";
import { openEvent } from "./open-event";
import { rejectionOf, summaryOf } from "./problems";

let log: string[];
const resource = (name: string) => () => ({ name, dispose: () => void log.push(name) });

describe("container: async factories", () => {
  beforeEach(() => (log = []));
  const connect = (name: string) => async () => {
    await turn();
    log.push(`open ${name}`);
    return resource(name)();
  };

  it("has the service ready after initialize, and says so before", async () => {
    const container = new FlexibleContainer().registerAsyncFactory("db", connect("db"));
    expect(summaryOf(() => container.resolve("db"))).to.eql(["not_initialized: db"]);
    await container.initialize();
    expect((await openEvent(container)).get("db").name).to.equal("db");
  });

  it("runs them in dependency order, through other services and ancestors", async () => {
    const child = new FlexibleContainer()
      .registerAsyncFactory("cache", connect("cache"), { inject: ["repository"] })
      .registerFactory("repository", (db) => db.name, { inject: ["db"] })
      .registerAsyncFactory("db", connect("db"))
      .createChild()
      .registerAsyncFactory("queue", connect("queue"), { inject: ["cache"] });
    await child.initialize();
    expect(log).to.eql(["open db", "open cache", "open queue"]);
  });

  it("runs each once for siblings that start together", async () => {
    const root = new FlexibleContainer().registerAsyncFactory("db", connect("db"));
    const layers = [root.createChild(), root.createChild()];
    const seen = await Promise.all(layers.map((c) => c.initialize().then(() => c.resolve("db"))));
    await root.initialize();
    expect(seen[0]).to.equal(seen[1]);
    expect(log).to.eql(["open db"]);
  });

  it("retries only what failed", async () => {
    const refused = new Error("refused");
    let attempts = 0;
    const container = new FlexibleContainer()
      .registerAsyncFactory("db", connect("db"))
      .registerAsyncFactory("queue", () => {
        if (++attempts === 1) throw refused;
        return connect("queue")();
      });
    expect(await rejectionOf(container.initialize())).to.equal(refused);
    await container.initialize();
    expect(log).to.eql(["open db", "open queue"]);
  });

  it("does not run one that was replaced, and runs none if one is miswired", async () => {
    const container = new FlexibleContainer().registerAsyncFactory("db", connect("db"));
    await container.fork().registerValue("db", "stub").initialize();
    container.registerAsyncFactory("loop", connect("loop"), { inject: ["loop"] });
    expect((await rejectionOf(container.initialize())).message).to.include("loop → loop");
    await container.registerValue("db", "stub").registerValue("loop", "stub").initialize();
    expect(log).to.eql([]);
  });

  it("closes what was still opening, and can start again, awaited or not", async () => {
    const root = new FlexibleContainer().registerAsyncFactory("db", connect("db"));
    const child = root.createChild().registerFactory("user", (db) => ({ db }), { inject: ["db"] });
    await Promise.all([child.initialize(), root.dispose()]);
    expect(log).to.eql(["open db", "db"]);
    expect(summaryOf(() => child.resolve("user"))).to.eql(["not_initialized: db"]);

    await child.initialize();
    const { db } = child.resolve("user");
    await Promise.all([root.dispose(), child.initialize()]);
    expect(log).to.eql(["open db", "db", "open db", "db", "open db"]);
    expect(child.resolve("user").db).to.equal(root.resolve("db")).and.not.equal(db);
  });
});

describe("container: dispose", () => {
  beforeEach(() => (log = []));

  it("goes dependants first, one at a time, children before their parent", async () => {
    @Injectable()
    class Service {
      @Inject("db") db: unknown;
      async dispose() {
        await turn();
        log.push("service");
      }
    }
    const root = new FlexibleContainer()
      .registerClass(Service)
      .registerFactory("db", resource("db"))
      .registerFactory("unused", resource("unused"));
    const grandchild = root.createChild().createChild();
    grandchild.registerFactory("top", resource("top"), { inject: [Service] }).resolve("top");
    await Promise.all([root.dispose(), root.dispose()]);
    await root.dispose();
    expect(log).to.eql(["top", "service", "db"]);
  });

  it("puts a dependant before what it first used lazily, later on", async () => {
    const container = new FlexibleContainer()
      .registerFactory("db", resource("db"))
      .registerFactory("cache", resource("cache"), { inject: ["db"] })
      .registerFactory("service", (cache) => ({ ...resource("service")(), cache }), {
        inject: [lazy(() => "cache")],
      });
    expect(container.resolve("service").cache.name).to.equal("cache");
    await container.dispose();
    expect(log).to.eql(["service", "cache", "db"]);
  });

  it("leaves a parent's instances to the parent", async () => {
    const child = new FlexibleContainer()
      .registerFactory("db", resource("db"))
      .registerFactory("own", resource("own"), { inject: ["db"], lifetime: "container" })
      .createChild();
    const db = (child.resolve("own"), child.resolve("db"));
    await child.dispose();
    expect(log).to.eql(["own"]);
    expect(child.resolve("db")).to.equal(db);
  });

  it("disposes one instance under several tokens once", async () => {
    const container = new FlexibleContainer().registerFactory("db", resource("db"));
    container
      .registerFactory("alias", (db) => db, { inject: ["db"], lifetime: "event" })
      .registerFactory("found", () => container.resolve("db"))
      .getContainer()
      .register("tsyringe", { useToken: "db" });
    const scope = await openEvent(container);
    for (const name of ["alias", "found", "tsyringe"]) scope.get(name);
    expect(await scope.end()).to.equal(false);
    await container.dispose();
    expect(log).to.eql(["db"]);
  });

  it("leaves alone what it did not build", async () => {
    const value = resource("value")();
    const container = new FlexibleContainer()
      .registerValue("value", value)
      .registerFactory("closure", () => value)
      .registerFactory("kept", resource("kept"), { dispose: false });
    container
      .registerFactory("found", () => container.resolve("kept"), { lifetime: "transient" })
      .getContainer()
      .register("opaque", { useFactory: resource("opaque") });
    for (const name of ["value", "closure", "kept", "found", "opaque"]) container.resolve(name);
    await container.dispose();
    expect(log).to.eql([]);
  });

  it("does not end with an event what its factory only fetched from tsyringe", async () => {
    @singleton()
    class Pool {
      dispose = resource("singleton")().dispose;
    }
    const theirs = tsyringe.createChildContainer();
    theirs.registerInstance("value", resource("value")());
    theirs.register("cached", { useFactory: instanceCachingFactory(resource("cached")) });
    theirs.resolve(Pool);
    const container = new FlexibleContainer(theirs).registerFactory("db", resource("db"));
    container.resolve("db");

    const fetches = ["value", "cached", Pool].map((token) => () => container.resolve(token));
    for (const fetch of [...fetches, () => container.getContainer()]) {
      const scope = await openEvent(container.registerFactory("it", fetch, { lifetime: "event" }));
      scope.get("it");
      await scope.end();
    }
    expect(log).to.eql([]);
  });

  it("calls the dispose option for each event, though events share the instance", async () => {
    const container = new FlexibleContainer()
      .registerFactory("pool", resource("pool"))
      .registerFactory("lease", (pool) => pool, {
        inject: ["pool"],
        lifetime: "event",
        dispose: () => log.push("release"),
      });
    const scopes = [await openEvent(container), await openEvent(container)];
    for (const scope of scopes) scope.get("lease");
    for (const scope of scopes) await scope.end();
    await container.dispose();
    expect(log).to.eql(["release", "release", "pool"]);
  });

  it("calls one disposer: the option, asyncDispose, Symbol.dispose or dispose()", async () => {
    const say = (word) => () => void log.push(word);
    const method = { dispose: say("method") };
    const sync = { ...method, [Symbol.dispose]: say("sync") };
    const async = { ...sync, [Symbol.asyncDispose]: say("async") };
    const container = new FlexibleContainer()
      .registerFactory("a", () => ({ dispose: (id) => log.push(`of ${id}`) }))
      .registerFactory("b", () => method)
      .registerFactory("c", () => sync)
      .registerFactory("d", () => async)
      .registerFactory("e", () => ({ ...async }), { dispose: say("option") })
      .registerFactory("f", () => "primitive", { dispose: (value) => log.push(value) });
    for (const name of "abcdef") container.resolve(name);
    await container.dispose();
    expect(log).to.eql(["primitive", "option", "async", "sync", "method"]);
  });

  it("finds no disposer on a proxy that refuses every name, or answers to every name", async () => {
    const container = new FlexibleContainer()
      .registerFactory("strict", () => new Proxy({}, { get: () => expect.fail("no such setting") }))
      .registerFactory("remote", () => new Proxy({}, { get: () => () => log.push("called") }));
    for (const name of ["strict", "remote"]) container.resolve(name);
    await container.dispose();
    expect(log).to.eql([]);
  });

  it("goes on past failures, and rejects with the one or with all", async () => {
    const [thrown, rejected] = [new Error("thrown"), new Error("rejected")];
    const container = new FlexibleContainer()
      .registerFactory("a", resource("a"))
      .registerFactory("b", () => ({}), { dispose: () => Promise.reject(rejected) })
      .registerFactory("c", () => ({
        dispose() {
          throw thrown;
        },
      }));
    for (const name of "abc") container.resolve(name);
    const error = await rejectionOf(container.dispose());
    expect(error.errors).to.eql([thrown, rejected]);
    expect(error.message).to.equal("2 disposers failed: thrown; rejected");

    for (const name of "ab") container.resolve(name);
    expect(await rejectionOf(container.dispose())).to.equal(rejected);
    expect(log).to.eql(["a", "a"]);
  });

  it("ends with an event what was built for it, but not what a singleton holds", async () => {
    const container = new FlexibleContainer()
      .registerFactory("step", resource("step"), { lifetime: "transient" })
      .registerFactory("single", resource("single"), { inject: ["step"] })
      .registerFactory("work", resource("work"), { inject: ["step", "single"], lifetime: "event" });
    const scope = await openEvent(container);
    scope.get("work");
    expect(await scope.end()).to.equal(true);
    expect(log).to.eql(["work", "step"]);
    // Asking for a service after the end makes the event end once more.
    scope.get("single");
    await turn();
    expect(log).to.eql(["work", "step"]);
    await container.dispose();
    expect(log).to.eql(["work", "step", "single", "step"]);
  });

  it("disposes what an event had built before a constructor threw", async () => {
    const container = new FlexibleContainer()
      .registerFactory("work", resource("work"), { lifetime: "event" })
      .registerFactory("broken", () => expect.fail("no"), { inject: ["work"], lifetime: "event" });
    const scope = await openEvent(container);
    expect(() => scope.get("broken")).to.throw("no");
    await scope.end();
    expect(log).to.eql(["work"]);
  });

  it("keeps nothing for instances without a disposer", async () => {
    class Plain {}
    const container = new FlexibleContainer().registerClass("event", Plain, { lifetime: "event" });
    const scope = await openEvent(container);
    scope.get("event");
    const instance = new WeakRef(container.createChild().registerClass(Plain).resolve(Plain));
    const hadDisposals = await scope.end();
    await turn();
    setFlagsFromString("--expose-gc");
    runInNewContext("gc")();
    expect([hadDisposals, instance.deref()]).to.eql([false, undefined]);
  });
});
