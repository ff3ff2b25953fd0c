import { expect } from "chai";
import { ForbiddenError } from "flexible-core";
import { deferred, errorOf, runWith, settled, valueOf } from "../running-app";

describe("a pipeline", () => {
  const passOn = (_, next) => next();
  const wrap = (label) => async (_, next) => `${label}(${await next()})`;

  it("runs each step around the next, however synchronous and waiting steps are mixed", async () => {
    for (const handler of [() => "x", async () => "x", () => ({ then: (done) => done("x") })]) {
      const { send } = await runWith(passOn, wrap("a"), passOn, wrap("b"), passOn, handler);
      expect(valueOf(await send())).to.equal("a(b(x))");
    }
  });

  it("gives undefined for a handler that returns nothing, or calls next", async () => {
    for (const steps of [
      [() => {}],
      [passOn, () => {}],
      [passOn, passOn],
      [passOn, async () => {}],
    ]) {
      expect(await (await runWith(...steps)).send()).to.deep.equal([
        { ok: true, value: undefined },
      ]);
    }
  });

  it("stops at a step that does not call next", async () => {
    const { send } = await runWith(
      () => "cached",
      () => expect.fail("ran"),
    );
    expect(valueOf(await send())).to.equal("cached");
  });

  it("lets a step call next again, and answer with either promise", async () => {
    let calls = 0;
    const first = (_, next) => [next(), next()][0];
    const { send } = await runWith(first, () => ++calls);
    expect(valueOf(await send())).to.equal(1);
    expect(calls).to.equal(2);
  });

  it("fails only the step whose promise is a proxy that cannot be awaited", async () => {
    const { send } = await runWith(
      (_, next) => next().catch(() => undefined),
      () => new Proxy(Promise.resolve(), {}),
    );
    expect(valueOf(await send({ delivery: "all" }))).to.equal(undefined);
  });

  it("turns a synchronous throw into a rejection of next", async () => {
    const { send, logger } = await runWith(
      (_, next) => next().catch((error) => error.message),
      () => {
        throw new Error("boom");
      },
    );
    expect(valueOf(await send())).to.equal("boom");
    expect(logger.entries).to.deep.equal([]);
  });

  it("logs an unexpected error once, with its route and request id", async () => {
    const error = new Error("boom");
    const { send, logger } = await runWith(wrap("a"), wrap("b"), () => Promise.reject(error));

    expect(errorOf(await send({ requestId: "r1" }))).to.equal(error);
    await send({ requestId: "r2" });

    expect(
      logger.entries.map(({ level, context }) => [
        level,
        context.requestId,
        context.route,
        context.error,
      ]),
    ).to.deep.equal([
      ["error", "r1", "every event", error],
      ["error", "r2", "every event", error],
    ]);
  });

  it("does not log an error that is an answer", async () => {
    const { send, logger } = await runWith(() => Promise.reject(new ForbiddenError()));
    expect(errorOf(await send()).code).to.equal("forbidden");
    expect(logger.entries).to.deep.equal([]);
  });

  it("gives a coded error for a thrown value that is not an Error", async () => {
    for (const handler of [
      () => {
        throw "oops";
      },
      () => Promise.reject("oops"),
    ]) {
      const error = errorOf(await (await runWith(handler)).send());
      expect(error.code).to.equal("internal");
      expect(error.message).to.contain('"oops"');
    }
  });

  it("logs the failure of steps that nobody waited for", async () => {
    const work = deferred();
    const detach = (_, next) => (void next(), "accepted");
    for (const handler of [
      () => work.promise,
      () => {
        throw new Error("lost");
      },
    ]) {
      const { send, logger } = await runWith(detach, handler);
      expect(valueOf(await send())).to.equal("accepted");
      work.reject(new Error("lost"));
      await settled();
      expect(logger.entries.map(({ context }) => context.error["message"])).to.deep.equal(["lost"]);
    }
  });

  it("answers although the logger throws", async () => {
    const { send, logger } = await runWith(() => Promise.reject(new Error("boom")));
    const { error } = console;
    const complaints = [];
    logger.error = () => {
      throw new Error("disk full");
    };
    console.error = (message) => complaints.push(message);
    try {
      expect(errorOf(await send()).message).to.equal("boom");
    } finally {
      console.error = error;
    }
    expect(complaints).to.have.length(1);
  });
});
