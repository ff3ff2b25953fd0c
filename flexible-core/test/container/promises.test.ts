import { expect } from "chai";
import { Everything, FlexibleContainer } from "flexible-core";
import sinon from "sinon";
import { deferred, rejectionOf, runApp, settled, valueOf } from "../running-app";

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
