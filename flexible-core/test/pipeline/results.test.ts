import { expect } from "chai";
import {
  DelegateEventSource,
  discardResult,
  Everything,
  IfEventIs,
  NotFoundError,
  timeout,
} from "flexible-core";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { PassThrough, Writable } from "node:stream";
import { text } from "node:stream/consumers";
import {
  deferred,
  errorOf,
  neverAnswers,
  rejectionOf,
  runApp,
  runWith,
  settled,
  valueOf,
} from "../running-app";

const MESSAGE = { delivery: "all" };

describe("a returned error", () => {
  it("reaches outer middleware as if it were thrown", async () => {
    const error = new NotFoundError();
    for (const handler of [() => error, async () => error]) {
      const { send } = await runWith((_, next) => next().catch((caught) => [caught]), handler);
      expect(valueOf(await send())).to.deep.equal([error]);
    }
  });
});

describe("a step that does not wait for next", () => {
  const forgets = async (_, next) => void next();

  it("keeps a message open until its listener has settled", async () => {
    for (const step of [forgets, (_, next) => Promise.race([next(), "early"])]) {
      const [work, error] = [deferred(), new Error("late")];
      const { send, lines } = await runWith(step, () => work.promise);
      let responses;
      const sent = send(MESSAGE).then((all) => (responses = all));
      await settled();
      expect(responses).to.equal(undefined);

      work.reject(error);
      expect(errorOf(await sent)).to.equal(error);
      expect(lines("Event failed")).to.have.length(1);
    }
  });

  it("does not hold an attempt that was given up against a message whose retry succeeds", async () => {
    const retries = (_, next) =>
      Promise.race([next(), Promise.reject(new Error("slow"))]).catch(next);
    for (const second of [() => "done", async () => "done"]) {
      const attempts = [neverAnswers, second];
      const { send } = await runWith(retries, () => attempts.shift()());
      expect(valueOf(await send(MESSAGE))).to.equal("done");
    }
  });

  it("still lets a deadline end that wait", async () => {
    const { send } = await runWith(timeout(5), forgets, neverAnswers);
    expect(errorOf(await send(MESSAGE)).code).to.equal("timeout");
  });

  it("answers a request at once, and logs the handler's failure", async () => {
    const { send, logger } = await runWith(forgets, () => expect.fail("bug"));
    expect(valueOf(await send({ delivery: "one" }))).to.equal(undefined);
    expect(logger.entries.map(({ context }) => context.error["message"])).to.deep.equal(["bug"]);
  });

  it("is told from one that handles the failure, however it waits", async () => {
    const handling = [
      (_, next) => next().catch(() => {}),
      (_, next) => next().then(undefined, () => {}),
      async (_, next) => void (await Promise.allSettled([next()])),
      async (_, next) => {
        const later = next();
        await settled();
        await later.catch(() => {});
      },
    ];
    for (const step of handling) {
      for (const outer of [(_, next) => next(), forgets]) {
        for (const handler of [() => expect.fail("bug"), async () => expect.fail("bug")]) {
          const { send, logger } = await runWith(outer, step, handler);
          expect(valueOf(await send(MESSAGE))).to.equal(undefined);
          expect(logger.entries).to.deep.equal([]);
        }
      }
    }
  });
});

describe("a stream that middleware replaces", () => {
  const pipes = async (_, next) => (await next()).pipe(new PassThrough());

  it("stays open while the stream that replaced it is sent", async () => {
    const [file, finished] = [new PassThrough(), deferred()];
    const { send } = await runWith(pipes, () => file);
    const sent = valueOf(await send({ delivery: "one", finished: finished.promise }));
    await settled();
    expect(file.destroyed).to.equal(false);

    sent.destroy();
    finished.resolve();
    await settled();
    expect(file.destroyed).to.equal(true);
  });

  it("is closed with its replacement if the source does not tell when it has finished", async () => {
    const file = new PassThrough();
    const sent = valueOf(await (await runWith(pipes, () => file)).send({ delivery: "one" }));
    await settled();
    expect(file.destroyed).to.equal(false);
    discardResult(sent);
    expect(file.destroyed).to.equal(true);
  });

  it("stays open while middleware reads it in the background, whatever the answer", async () => {
    for (const answer of ["accepted", new Response("accepted")]) {
      let saved;
      const file = new PassThrough();
      const saves = async (_, next) => ((saved = text(await next())), answer);
      await (
        await runWith(saves, () => file)
      ).send({ delivery: "one", finished: Promise.resolve() });
      await settled();
      file.end("whole");
      expect(await saved).to.equal("whole");
    }
  });

  it("stays open while another client reads it", async () => {
    const [shared, first] = [new PassThrough(), deferred()];
    const { send } = await runWith(pipes, () => shared);
    await send({ delivery: "one", finished: first.promise });
    const second = valueOf(await send({ delivery: "one", finished: deferred().promise }));
    first.resolve();
    await settled();
    shared.end("news");
    expect(await text(second)).to.equal("news");
  });

  it("fails the stream that it is piped into, or else is logged", async () => {
    const [file, copied, error] = [new PassThrough(), new PassThrough(), new Error("gone")];
    const sent = valueOf(await (await runWith(pipes, () => file)).send({ delivery: "one" }));
    file.destroy(error);
    expect(await rejectionOf(text(sent))).to.equal(error);

    const copies = (_, next) => pipes(_, next).then(() => "accepted");
    const { send, logger } = await runWith(copies, () => copied);
    await send({ delivery: "one" });
    copied.destroy(error);
    await settled();
    expect(logger.entries.map(({ context }) => context.error)).to.deep.equal([error]);
  });

  it("stays usable if it is a Response in memory, which a cache may keep", async () => {
    let cached;
    const caches = async (_, next) => ((cached = await next()), "not modified");
    await (await runWith(caches, () => new Response("page"))).send({ delivery: "one" });
    await settled();
    expect(await cached.clone().text()).to.equal("page");
  });

  it("is closed if another listener behind the same layer fails", async () => {
    const [file, toInner] = [new PassThrough(), new DelegateEventSource()];
    await runApp(
      (app) =>
        app.addRoute(Everything(), () => file).addRoute(IfEventIs("test"), () => new Error()),
      toInner,
    );
    errorOf(await (await runWith((context) => toInner.forward(context))).send());
    expect(file.destroyed).to.equal(true);
  });

  it("is not confused with a stream that a returned client holds", async () => {
    class Client {
      socket = new PassThrough();
    }
    const client = new Client();
    discardResult({ client });
    expect(client.socket.destroyed).to.equal(false);
  });
});

describe("a discarded result", () => {
  it("keeps a stream that is only written to, or that something reads, such as a logger", () => {
    const [file, logger] = [new Writable(), new PassThrough()];
    logger.pipe(new PassThrough());
    for (const stream of [file, logger]) discardResult(stream);
    expect([file.destroyed, logger.destroyed]).to.deep.equal([false, false]);
  });

  it("closes a file that is piped into it, or that an instance of a class holds", async () => {
    class Download {
      constructor(readonly file) {}
    }
    for (const wrap of [(file) => file.pipe(new PassThrough()), (file) => new Download(file)]) {
      const file = createReadStream(__filename, { highWaterMark: 1 });
      discardResult(wrap(file));
      await once(file, "close");
      expect(file.bytesRead).to.be.below(100);
    }
  });
});
