import { expect } from "chai";
import { Everything, FlexibleApp, UnavailableError, type FlexibleContainer } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import sinon from "sinon";
import { deferred, neverAnswers, rejectionOf, settled, runApp } from "../running-app";

describe("a stop that something holds up", () => {
  let clock: sinon.SinonFakeTimers;
  let ended: string[];
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
    ended = [];
  });
  afterEach(() => sinon.restore());

  /** Services that are built in this order, and so disposed of in the opposite one. */
  const services = (
    disposers: Record<string, (() => unknown) | undefined>,
    lifetime?: "event",
  ) => ({
    register(container: FlexibleContainer) {
      for (const [name, dispose = () => ended.push(name)] of Object.entries(disposers)) {
        if (lifetime) container.registerFactory(name, () => ({}), { dispose, lifetime });
        else container.registerAsyncFactory(name, async () => ({}), { dispose });
      }
    },
  });
  const logOf = (logger: MemoryLogger) => logger.entries.map(({ message }) => message).join("\n");

  /** What the promise has given after `ms`: "pending", its error, or `undefined`. */
  async function after(ms: number, work: Promise<unknown>): Promise<unknown> {
    const outcome = work.catch((error: unknown) => error);
    await clock.tickAsync(ms);
    return Promise.race([outcome, settled().then(() => "pending")]);
  }

  it("names a disposer that never settles, runs the others, and logs its late failure", async () => {
    const stuck = deferred();
    const { app, logger } = await runApp((builder) =>
      builder.addModule(services({ Db: undefined, Cache: () => stuck.promise, Mail: undefined })),
    );
    expect(await after(1000, app.stop({ timeout: 100 }))).to.be.instanceOf(UnavailableError);
    expect(ended).to.eql(["Mail", "Db"]);
    expect(logOf(logger)).to.include("The disposer of Cache did not finish");
    expect(clock.countTimers()).to.equal(0);

    stuck.reject(new Error("late"));
    await settled();
    expect(logger.entries.at(-1).context.error).to.include({ message: "late" });
  });

  it("waits for a slow disposer until the timeout", async () => {
    const slow = () => new Promise((resolve) => setTimeout(resolve, 9000));
    const { app, logger } = await runApp((builder) => builder.addModule(services({ Db: slow })));
    expect(await after(9000, app.stop())).to.equal(undefined);
    expect(logger.entries).to.eql([]);
  });

  it("without a timeout, names a slow disposer at 10 s and keeps its dependency open", async () => {
    const slow = deferred();
    const { app, logger } = await runApp((builder) =>
      builder.addModule(services({ Db: undefined, Outbox: () => slow.promise })),
    );
    const stopped = app.stop();
    expect([await after(9999, stopped), logger.entries]).to.eql(["pending", []]);
    await clock.tickAsync(1);
    expect(logOf(logger)).to.match(/^The disposer of Outbox .* still waiting/);
    expect([await after(60_000, stopped), ended]).to.eql(["pending", []]);

    slow.resolve(undefined);
    await stopped;
    expect([ended, logger.entries.map(({ level }) => level)]).to.eql([["Db"], ["warn"]]);
  });

  it("without a timeout, waits for a slow flush", async () => {
    const flush = () => new Promise((resolve) => setTimeout(resolve, 30_000));
    const logger = Object.assign(new MemoryLogger(), { flush });
    const { app } = await runApp((builder) => builder.withLogger(logger as never));
    const stopped = app.stop();
    expect(await after(29_000, stopped)).to.equal("pending");
    expect(await after(1000, stopped)).to.equal(undefined);
    expect(logOf(logger)).to.match(/^The logger's flush .* still waiting/);
  });

  it("does not give a full second to each of many that hang", async () => {
    const many = Object.fromEntries([..."abcdefghij"].map((name) => [name, neverAnswers]));
    const { app } = await runApp((builder) => builder.addModule(services(many)));
    expect(await after(2500, app.stop({ timeout: 100 }))).to.be.instanceOf(AggregateError);
  });

  it("ends an event's other services before the app's, if one of them hangs", async () => {
    const { app, send, logger } = await runApp((builder) =>
      builder
        .addModule(services({ Db: undefined }))
        .addModule(services({ Work: undefined, Lock: neverAnswers }, "event"))
        .addRoute(Everything(), (context) => void [context.get("Work"), context.get("Lock")]),
    );
    await send();
    expect(await after(1000, app.stop({ timeout: 100 }))).to.equal(undefined);
    expect(ended).to.eql(["Work", "Db"]);
    expect(logOf(logger)).to.include("The disposer of Lock did not finish");
  });

  it("does not wait for ever for the logger's flush", async () => {
    const logger = Object.assign(new MemoryLogger(), { flush: neverAnswers });
    const { app } = await runApp((builder) => builder.withLogger(logger as never));
    expect(await after(1000, app.stop({ timeout: 100 }))).to.be.instanceOf(UnavailableError);
    expect(logOf(logger)).to.include("The logger's flush did not finish");
  });

  it("reports a failed start whose undoing hangs", async () => {
    const logger = new MemoryLogger();
    const app = FlexibleApp.builder()
      .withLogger(logger)
      .addModule(services({ Db: undefined, Cache: neverAnswers }))
      .createApp();
    app.container.registerAsyncFactory("Mail", () => Promise.reject(new Error("down")));
    expect(await after(10_000, app.run())).to.include({ message: "down" });
    expect(ended).to.eql(["Db"]);
    expect(logOf(logger)).to.include("The disposer of Cache did not finish");
  });

  it("goes on without an async factory, and disposes of what it gives later", async () => {
    const [logger, connecting] = [new MemoryLogger(), deferred()];
    const app = FlexibleApp.builder()
      .withLogger(logger)
      .addModule(services({ Db: undefined }))
      .createApp();
    app.container.registerAsyncFactory("Mail", () => connecting.promise, {
      dispose: () => ended.push("Mail"),
    });
    const started = rejectionOf(app.run());
    await settled();

    expect(await after(1100, app.stop({ timeout: 100 }))).to.equal(undefined);
    expect(logOf(logger)).to.include("The async factory of Mail did not finish");
    connecting.resolve({});
    expect(await started).to.be.instanceOf(UnavailableError);
    expect(ended).to.eql(["Db", "Mail"]);
  });
});
