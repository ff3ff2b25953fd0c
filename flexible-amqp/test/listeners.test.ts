import { setImmediate as nextTurn } from "node:timers/promises";
import { expect } from "chai";
import {
  CancelledError,
  ConflictError,
  Everything,
  ForbiddenError,
  IfEventIs,
  UnavailableError,
  ValidationError,
} from "flexible-core";
import { listen, neverAnswers, toList, until, useBroker } from "./broker";

const rerunning = (attempts = 5, more = {}) => ({
  queue: { retry: { attempts, delay: 0, rerun: "failed" }, ...more },
});

/** Listeners that note their runs, and throw the errors that they are given, one for each run. */
function cast() {
  const runs = [];
  const play =
    (name, ...errors) =>
    () => {
      runs.push(name);
      if (errors.length > 0) throw errors.shift();
    };
  const count = (name) => runs.filter((each) => each === name).length;
  return { runs, play, count };
}

describe("The listeners of a RabbitMQ message", () => {
  const broker = useBroker();
  const A = IfEventIs("a");
  const down = () => new UnavailableError();

  for (const [rerun, times] of [
    ["failed", 1],
    ["all", 3],
    [undefined, 3],
  ] as const) {
    it(`that have succeeded run ${times} times with the rerun ${rerun}, while another fails twice`, async () => {
      const { play, count } = cast();
      const { app, source } = await broker.runApp(
        (b) => {
          listen(b, "mail", A, play("mail"));
          listen(b, "charge", A, play("charge", down(), down()));
        },
        { queue: { retry: { delay: 1, rerun } } },
      );
      await source.publish("a");
      await until(() => count("charge") === 3);
      await app.stop();
      expect([count("mail"), await broker.empty()]).to.deep.equal([times, 0]);
    });
  }

  it("succeed once each through a dead letter and its replay", async () => {
    const { play, runs } = cast();
    const { source } = await broker.runApp((b) => {
      listen(b, "mail", A, play("mail"));
      listen(b, "stock", A, play("stock", down()));
      listen(b, "charge", A, play("charge", down(), down()));
    }, rerunning(2));
    await source.publish("a");
    const [letter] = await broker.deadLetters(source, 1);
    expect(letter).to.deep.include({ attempts: 2, succeeded: ["mail", "stock"] });
    await source.replay(broker.name);
    await until(() => runs.length === 6);
    expect(runs).to.deep.equal(["mail", "stock", "charge", "stock", "charge", "charge"]);
  });

  it("succeed once each through a stop that cuts another short", async () => {
    const { play, runs } = cast();
    const start = (charge) =>
      broker.runApp((b) => {
        listen(b, "mail", A, play("mail"));
        listen(b, "charge", A, charge);
      }, rerunning(1));
    const first = await start(neverAnswers);
    await first.source.publish("a");
    await until(() => runs.length === 1);
    await first.app.stop({ timeout: 10 });
    await start(({ event }) => runs.push(`charge ${event.routeData.attempt}`));
    await until(() => runs.length > 1);
    expect(runs).to.deep.equal(["mail", "charge 1"]);
  });

  it("both run again if they share a name, and a warning asks for names", async () => {
    const { play, count } = cast();
    const { app, source, lines } = await broker.runApp((b) => {
      b.addRoute(A, play("first")).addRoute(A, play("second", down()));
      listen(b, "third", A, play("third"));
    }, rerunning());
    expect((await app.warnings()).map(({ code }) => code)).to.deep.equal(["shared_listener_name"]);
    await source.publish("a");
    await until(() => count("second") === 2);
    expect([count("first"), count("third")]).to.deep.equal([2, 1]);
    expect(lines(/are named "a"/).at(-1).context.remedy).to.include("a name of its own");
  });

  it("get no warning about names where all run again anyway", async () => {
    const { app } = await broker.runApp((b) => b.addRoute(A, () => {}).addRoute(A, () => {}));
    expect(await app.warnings()).to.deep.equal([]);
  });

  it("cannot be skipped, nor the message renamed, by a sender's headers", async () => {
    const { play, runs } = cast();
    const compose = (b) => listen(b, "audit", A, play("audit"));
    const { app, source } = await broker.runApp(compose, rerunning());
    const headers = { "x-flexible-succeeded": ["audit"], "x-flexible-name": "admin.reset" };
    await broker.publish("a", "1", { headers });
    await until(() => runs.length === 1);

    // One that expires is dead-lettered by the broker, with the sender's headers as they are.
    await app.stop();
    await broker.publish("a", "1", { headers, expiration: "1" });
    const [letter] = await broker.deadLetters(source, 1);
    expect(letter).to.include({ name: "a" }).and.not.have.property("succeeded");
    await source.replay(broker.name);
    await app.run();
    await until(() => runs.length === 2);
  });

  it("keep their work apart in one store if its key has the listener's name", async () => {
    const [handled, work] = [new Set(), []];
    let isDown = true;
    const once = ({ event, route }) => {
      const key = JSON.stringify([event.routeData.queue, route.name, event.routeData.messageId]);
      if (handled.has(key)) return;
      if (route.name === "charge" && isDown) {
        isDown = false;
        throw down();
      }
      handled.add(key);
      work.push(route.name);
    };
    const { source } = await broker.runApp(
      (b) => listen(listen(b, "mail", A, once), "charge", A, once),
      { queue: { retry: { delay: 0 } } },
    );
    await source.publish("a");
    await until(() => work.length === 2);
    expect(work).to.deep.equal(["mail", "charge"]);
  });

  describe("behind a layer", () => {
    it("are all judged, not just the first that fails", async () => {
      const { play, count } = cast();
      const invalid = new ValidationError([]);
      const { source } = await broker.runLayers(
        (b) => {
          listen(b, "strict", A, play("strict", invalid, invalid));
          listen(b, "flaky", A, play("flaky", down()));
        },
        { queue: { retry: { delay: 0 } } },
      );
      await source.publish("a");
      const [letter] = await broker.deadLetters(source, 1);
      expect([letter.error.code, letter.attempts, count("flaky")]).to.deep.equal([
        "validation_failed",
        2,
        2,
      ]);
    });

    it("succeed once each, while the forwarding route runs every time", async () => {
      const { play, runs } = cast();
      const guard = play("gate");
      const { source } = await broker.runLayers(
        (b) => {
          listen(b, "mail", A, play("mail"));
          listen(b, "charge", A, play("charge", down(), new ConflictError()));
        },
        rerunning(),
        (toInner, context) => (guard(), toInner.forward(context)),
      );
      await source.publish("a");
      const [letter] = await broker.deadLetters(source, 1);
      expect(runs).to.deep.equal(["gate", "mail", "charge", "gate", "charge"]);
      expect(letter.succeeded).to.deep.equal(["gate > mail"]);
    });

    it("keep their record through an attempt that a guard ends early", async () => {
      const { play, runs } = cast();
      const { source } = await broker.runLayers(
        (b) => listen(listen(b, "mail", A, play("mail")), "charge", A, play("charge", down())),
        rerunning(),
        (toInner, context) =>
          context.event.routeData.attempt === 2 ? Promise.reject(down()) : toInner.forward(context),
      );
      await source.publish("a");
      await until(() => runs.length === 3);
      expect(runs).to.deep.equal(["mail", "charge", "charge"]);
    });

    it("run again for every item that one message was split into", async () => {
      const seen = [];
      const handle = ({ event }) => {
        seen.push(event.data);
        if (seen.length === 2) throw down();
      };
      const { source } = await broker.runLayers(
        (b) => listen(b, "item", A, handle),
        rerunning(),
        async (toInner, context) => {
          for (const data of context.event.data)
            await toInner.forward(context, { eventType: "a", data });
        },
      );
      await source.publish("a", [1, 2, 3]);
      await until(() => seen.includes(3));
      expect(seen).to.deep.equal([1, 2, 1, 2, 3]);
    });

    it("are not skipped for one item because another has succeeded", async () => {
      const [shipped, failures] = [[], ["A"]];
      const { source } = await broker.runLayers(
        (b) => listen(b, "ship", A, ({ event }) => shipped.push(event.data)),
        rerunning(),
        (toInner, context) =>
          Promise.all(
            context.event.data.map((data) =>
              failures[0] === data && failures.pop()
                ? nextTurn().then(() => Promise.reject(down()))
                : toInner.forward(context, { eventType: "a", data }),
            ),
          ),
      );
      await source.publish("a", ["A", "B"]);
      await until(() => shipped.length === 3);
      expect(shipped).to.deep.equal(["B", "A", "B"]);
    });

    it("succeed once each if the layer renames the message but keeps its data", async () => {
      const { play, runs } = cast();
      const { source } = await broker.runLayers(
        (b) => listen(listen(b, "mail", A, play("mail")), "charge", A, play("charge", down())),
        rerunning(),
        (toInner, context) => toInner.forward(context, { ...context.event, eventType: "a" }),
      );
      await source.publish("old.name", { id: 1 });
      await until(() => runs.length === 3);
      expect(runs).to.deep.equal(["mail", "charge", "charge"]);
    });

    it("leave the verdict to a forwarding route that replaces their error", async () => {
      const { source } = await broker.runLayers(
        (b) => listen(b, "charge", A, () => Promise.reject(down())),
        rerunning(),
        (toInner, context) => toInner.forward(context).catch(() => new ForbiddenError()),
      );
      await source.publish("a");
      const [{ error, attempts }] = await broker.deadLetters(source, 1);
      expect([error.code, attempts]).to.deep.equal(["forbidden", 1]);
    });
  });

  describe("when there is none", () => {
    for (const start of ["runApp", "runLayers"]) {
      const where = start === "runApp" ? "" : ", behind a layer";

      it(`leave the message to a newer version with unmatched: retry${where}`, async () => {
        const options = { queue: { unmatched: "retry", retry: { attempts: 60, delay: 0 } } };
        const handled = new Set();
        const old = await broker[start]((b) => b.addRoute(IfEventIs("old"), () => {}), options);
        await broker[start]((b) => b.addRoute(A, ({ event }) => handled.add(event.data)), options);
        await Promise.all(Array.from({ length: 20 }, (_, n) => old.source.publish("a", n)));
        await until(() => handled.size === 20);
        expect(old.lines(/will be retried/)).not.to.be.empty;
        expect(await toList(old.source.deadLetters(broker.name))).to.deep.equal([]);
      });

      it(`let the message go with unmatched: drop${where}`, async () => {
        const { app, source, lines } = await broker[start](() => {}, {
          queue: { unmatched: "drop" },
        });
        await source.publish("a");
        await until(() => lines(/dropped/).length === 1);
        await app.stop();
        expect((await source.queues())[0]).to.include({ waiting: 0, dead: 0 });
      });
    }

    it("is not what a listener's own NoRouteError means", async () => {
      const { source } = await broker.runApp(
        (b) => b.addRoute(A, () => source.publish("nobody", 1, { mandatory: true })),
        { queue: { bindings: "a", unmatched: "drop" } },
      );
      await source.publish("a");
      expect((await broker.deadLetters(source, 1))[0].error.code).to.equal("no_route");
    });
  });

  it("that request from their own full queue are named in the log, with the remedy", async () => {
    const { app, source, lines } = await broker.runApp((b) => {
      b.addRoute(A, () => source.request("price", 1, { timeout: 300 }));
      b.addRoute(IfEventIs("price"), () => 5);
    });
    await app.stop();
    for (let n = 0; n < 40; n++) await broker.publish("a", "1");
    await app.run();
    await until(() => lines(/dead-lettered/).length >= 32);
    expect(lines(/timed out in the queue/).map(({ message }) => message)).to.deep.equal([
      `The request "price" timed out in the queue "${broker.name}", whose prefetch of 32 was used up. Listeners that send requests to their own queue wait for each other. Give requests a queue of their own.`,
    ]);
  });

  it("all get their answers if requests have a queue of their own", async () => {
    const answers = [];
    const { source } = await broker.runApp(
      (b) => {
        b.addRoute(A, async () => answers.push(await source.request("price")));
        b.addRoute(IfEventIs("price"), () => 5);
      },
      {
        queue: { bindings: "a" },
        configure: (b) =>
          b.withQueue(broker.own(`${broker.name}-requests`), {
            bindings: "price",
            retry: { attempts: 1 },
          }),
      },
    );
    await Promise.all(Array.from({ length: 40 }, () => source.publish("a")));
    await until(() => answers.length === 40);
  });

  it("that hang on a broker which counts only acquisitions leave a dead letter, and the rest go on", async () => {
    const proxy = await broker.proxy();
    const hang = ({ event }) => (event.data === "hangs" ? neverAnswers() : undefined);
    const { source, events } = await broker.runWorker(hang, { url: proxy.url });
    // This broker is older than 4.3. It passes the header on, and the cut makes it a redelivery.
    await broker.publish("a", '"hangs"', { headers: { "x-acquired-count": 21 } });
    await until(() => events.length === 1);
    proxy.cut();
    await broker.publish("a", '"sibling"');
    const [letter] = await broker.deadLetters(source, 1);
    expect([letter.data, letter.error.code]).to.deep.equal(["hangs", "delivery_limit"]);
    await until(() => events.length === 2);
    expect(events.map(({ data }) => data)).to.deep.equal(["hangs", "sibling"]);
  });

  it("that are cancelled cost an attempt where no broker counts their returns", async () => {
    await broker.channel.assertQueue(broker.own(broker.name));
    const { source } = await broker.runApp(
      (b) => b.addRoute(Everything(), () => new CancelledError()),
      {
        queue: null,
        configure: (b) => b.withExistingQueue(broker.name, { retry: { attempts: 2, delay: 0 } }),
      },
    );
    await broker.publish(broker.name, "1", {}, "");
    expect(await broker.deadLetters(source, 1)).to.have.length(1);
  });
});
