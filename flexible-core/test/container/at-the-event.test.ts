import { expect } from "chai";
import { Everything, FlexibleContainer, Injectable, type Middleware } from "flexible-core";
import { deferred, errorOf, runApp, settled, valueOf } from "../running-app";

const serve = (container: FlexibleContainer, handler: Middleware) =>
  runApp((builder) => builder.withContainer(container).addRoute(Everything(), handler));

describe("container: a mistake that shows only at an event", () => {
  abstract class Mailer {
    abstract send(): void;
  }
  @Injectable({ lifetime: "event" })
  class Orders {
    constructor(readonly post: Mailer) {}
    place() {
      this.post.send();
    }
  }

  for (const [way, handler] of Object.entries<Middleware>({
    injected: (context) => context.get(Orders).place(),
    "asked for": async (context) => context.get(Mailer).send(),
  })) {
    it(`names an abstract class that was ${way}, and the remedy`, async () => {
      const { send, logger } = await serve(new FlexibleContainer(), handler);
      const error = errorOf(await send());
      expect(error).to.be.instanceOf(TypeError);
      expect(error.message).to.match(/send is not a function\. .* for Mailer.*useClass/);
      expect(error.stack).to.include(error.message);
      expect(logger.entries[0].context.error).to.equal(error);
    });
  }

  class Shop {
    constructor(readonly post: Mailer) {}
    place() {
      this.post.send();
    }
  }
  for (const [way, factory] of Object.entries<(given: Mailer) => { place(): void }>({
    "a closure": (given) => ({ place: () => given.send() }),
    "a field": (given) => {
      const parts = { post: given };
      return { place: () => parts.post.send() };
    },
    "a constructor": (given) => new Shop(given),
  })) {
    it(`names an abstract class that a factory handed to ${way}, and only then`, async () => {
      const container = new FlexibleContainer().registerFactory("Shop", factory, {
        inject: [Mailer],
      });
      const { send } = await serve(container, (context) => {
        const [shop, socket] = [context.get<Shop>("Shop"), {} as Mailer];
        return context.event.data === "other" ? socket.send() : shop.place();
      });
      expect(errorOf(await send()).message).to.match(/not a function\. .* for Mailer.*useClass/);
      expect(errorOf(await send({ data: "other" })).message).not.to.include("Mailer");
    });
  }

  it("leaves an unrelated TypeError as it is", async () => {
    const { send } = await serve(new FlexibleContainer(), (context) => {
      const socket = { orders: context.get(Orders) } as unknown as Mailer;
      socket.send();
    });
    expect(errorOf(await send()).message).to.equal("socket.send is not a function");
  });

  it("names a missing token, and the remedy", async () => {
    const { send } = await serve(new FlexibleContainer(), (context) => context.get("Clock"));
    expect(errorOf(await send()).message).to.match(/registered for Clock\.\n +Register it/);
  });

  it("names the factory whose promise was taken for its value", async () => {
    const container = new FlexibleContainer().registerFactory("Db", async () => ({}));
    const { send } = await serve(container, (context) => context.get<Mailer>("Db").send());
    expect(errorOf(await send()).message).to.match(/factory of Db .*useAsyncFactory/);
  });

  for (const lifetime of ["singleton", "container", "event", "transient"] as const) {
    it(`fails each event that holds the rejected promise of a factory (${lifetime})`, async () => {
      const container = new FlexibleContainer()
        .registerFactory("Db", () => Promise.reject(new Error("down")), { lifetime })
        .registerFactory("Repo", (db) => ({ db }), { inject: ["Db"], lifetime });
      const { send } = await serve(container, (context) => !!context.get("Repo"));
      for (const responses of [await send(), await send()])
        expect(errorOf(responses).problems[0].code).to.equal("unawaited_rejection");
    });
  }

  it("fails the events after a late rejection, unless the promise is awaited", async () => {
    const { promise, reject } = deferred();
    const container = new FlexibleContainer().registerFactory("Db", () => promise);
    const { send } = await serve(container, (context) => {
      const db = context.get<Promise<unknown>>("Db");
      return context.event.data === "await" ? db.catch(() => "fallback") : "unused";
    });
    expect(valueOf(await send())).to.equal("unused");
    reject(new Error("down"));
    await settled();
    expect(errorOf(await send()).message).to.include("down");
    expect(valueOf(await send({ data: "await" }))).to.equal("fallback");
  });
});
