import { expect } from "chai";
import { Everything, FlexibleContainer } from "flexible-core";
import sinon from "sinon";
import { deferred, errorOf, rejectionOf, runApp, settled, valueOf } from "../running-app";

describe("container: a plain factory that returns a promise", () => {
  afterEach(() => sinon.restore());

  it("injects that very promise, and leaves a rejection to whoever awaits it", async () => {
    const { promise, reject } = deferred();
    const { send, logger } = await runApp((builder) =>
      builder
        .withContainer(new FlexibleContainer().registerFactory("Db", () => promise))
        .addRoute(Everything(), async (context) => {
          expect(context.get("Db")).to.equal(promise).and.be.instanceOf(Promise);
          try {
            return await context.get("Db");
          } catch {
            return "fallback";
          }
        }),
    );
    const first = send();
    reject(new Error("down"));
    expect([valueOf(await first), valueOf(await send())]).to.eql(["fallback", "fallback"]);
    expect(logger.entries).to.eql([]);
  });

  describe("and rejects", () => {
    const connect = () => Promise.reject(new Error("down"));
    const ignore = (): void => {};
    const serve = (container: FlexibleContainer) =>
      runApp((builder) =>
        builder.withContainer(container).addRoute(Everything(), (context) => !!context.get("Db")),
      );
    const handling = (open: () => Promise<unknown>) => () => {
      const db = open();
      db.catch(ignore);
      return db;
    };

    for (const [way, register] of Object.entries<(container: FlexibleContainer) => unknown>({
      "a singleton": (container) => container.registerFactory("Db", handling(connect)),
      "per event": (container) =>
        container.registerFactory("Db", handling(connect), { lifetime: "event" }),
      "tsyringe's": (container) =>
        container.getContainer().register("Db", { useFactory: handling(connect) }),
      minified: (container) =>
        container.registerFactory("Db", () => {
          const db = connect();
          // prettier-ignore
          return db.then(ignore, ignore), db;
        }),
    })) {
      it(`fails no event and logs nothing if the factory handles it (${way})`, async () => {
        const container = new FlexibleContainer();
        register(container);
        const { send, logger } = await serve(container);
        expect([valueOf(await send()), valueOf(await send())]).to.eql([true, true]);
        expect(logger.entries).to.eql([]);
      });
    }

    it("leaves a late rejection to the factory's handler too", async () => {
      const { promise, reject } = deferred();
      const factory = handling(() => promise);
      const { send, logger } = await serve(new FlexibleContainer().registerFactory("Db", factory));
      await send();
      reject(new Error("down"));
      await settled();
      expect([valueOf(await send()), logger.entries]).to.eql([true, []]);
    });

    for (const [way, factory] of Object.entries({
      "has no handler": () => connect(),
      "handles another promise": () => {
        const [db, cache] = [connect(), connect()];
        cache.catch(ignore); // db.catch(ignore);
        return db;
      },
      "returns a promise that follows the handled one": () => {
        const db = connect();
        db.catch(ignore);
        return db.then(ignore);
      },
    })) {
      it(`fails the event if the factory ${way}`, async () => {
        const { send } = await serve(new FlexibleContainer().registerFactory("Db", factory));
        // The first event may be answered before the promise rejects.
        await send();
        await settled();
        expect(errorOf(await send()).problems[0].code).to.equal("unawaited_rejection");
      });
    }
  });

  it("does not make an event wait for it", async () => {
    const container = new FlexibleContainer().registerFactory("Closed", () => deferred().promise);
    const { send } = await runApp((builder) =>
      builder.withContainer(container).addRoute(Everything(), (context) => !!context.get("Closed")),
    );
    expect(valueOf(await send())).to.equal(true);
  });

  it("does not call the then of a query builder", () => {
    const then = sinon.spy();
    new FlexibleContainer().registerFactory("Query", () => ({ then })).resolve("Query");
    expect(then.callCount).to.equal(0);
  });

  it("fails the start if an async factory was given it and has not awaited it", async () => {
    const container = new FlexibleContainer()
      .registerFactory("Db", () => Promise.reject(new Error("down")))
      .registerFactory("Orders", (db) => ({ db }), { inject: ["Db"] })
      .registerAsyncFactory("Shop", async (orders) => ({ orders }), { inject: ["Orders"] });
    const error = await rejectionOf(runApp((builder) => builder.withContainer(container)));
    expect(error.problems[0].code).to.equal("unawaited_rejection");
    expect(error.message).to.match(/The factory of Db .*: down\n.*useAsyncFactory/);
  });

  it("prints the rejection where there is no app", async () => {
    const print = sinon.stub(console, "error");
    new FlexibleContainer().registerFactory("Db", () => Promise.reject("down")).resolve("Db");
    await settled();
    expect(print.firstCall.args[0].cause).to.equal("down");
  });
});
