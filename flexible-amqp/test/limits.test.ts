import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import {
  concurrencyLimit,
  EventBus,
  Everything,
  FlexibleApp,
  IfEventIs,
  rateLimit,
  ValidationError,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { listen, until, useBroker } from "./broker";

const limit = (points, duration, key = (_context) => "all") =>
  rateLimit(new RateLimiterMemory({ points, duration }), key);
const many = (count, send) => Promise.all(Array.from({ length: count }, (_, n) => send(n)));

// Each queue here makes one attempt, so a refusal that cost one would be a dead letter.
describe("RabbitMQ messages that a limit refuses", () => {
  const broker = useBroker();
  const A = IfEventIs("a");
  const expectAllHandled = async ({ app, source }, seen, count) => {
    await until(() => seen.length >= count);
    await app.stop();
    expect(new Set(seen.map(({ data }) => data)).size).to.equal(count);
    expect(seen.map(({ routeData }) => routeData.attempt)).to.deep.equal(Array(count).fill(1));
    expect((await source.queues())[0]).to.include({ waiting: 0, dead: 0, retrying: 0 });
  };

  for (const [how, seconds] of [
    ["in memory", 1],
    ["in the broker", 2],
  ] as const) {
    it(`are all handled behind rateLimit, after a wait ${how}`, async () => {
      const seen = [];
      const running = await broker.runApp((b) =>
        b.use(limit(100, seconds)).addRoute(A, ({ event }) => void seen.push(event)),
      );
      await many(150, (n) => running.source.publish("a", n));
      await expectAllHandled(running, seen, 150);
    });
  }

  it("are all handled behind concurrencyLimit, also in an inner layer", async () => {
    const seen = [];
    const work = ({ event }) => sleep(5).then(() => void seen.push(event));
    const running = await broker.runLayers((b) => b.addRoute(A, concurrencyLimit(2), work));
    await many(60, (n) => running.source.publish("a", n));
    await expectAllHandled(running, seen, 60);
  });

  it("are all handled once the limiter's store is back", async () => {
    const seen = [];
    let failures = 3;
    const limiter = { consume: async () => failures-- > 0 && new Error("Redis is away.") };
    const running = await broker.runApp((b) =>
      b.use(rateLimit(limiter, () => "all")).addRoute(A, ({ event }) => void seen.push(event)),
    );
    await running.source.publish("a", 1);
    await expectAllHandled(running, seen, 1);
  });

  it("do not hold back the messages that the limit lets through", async () => {
    const seen = [];
    const byTenant = limit(1, 60, ({ event }) => event.data);
    const { source } = await broker.runApp(
      (b) => b.use(byTenant).addRoute(A, ({ event }) => seen.push(event.data)),
      { queue: { prefetch: 2 } },
    );
    await many(10, () => source.publish("a", "loud"));
    await source.publish("a", "quiet");
    await until(() => seen.includes("quiet"));
    await until(async () => (await source.queues())[0].retrying === 9);
  });

  for (const rerun of ["all", "failed"]) {
    const isFree = rerun === "failed";
    it(`cost ${isFree ? "no" : "an"} attempt beside a listener that has succeeded, with the rerun ${rerun}`, async () => {
      const runs = [];
      let refusals = 1;
      const once = { consume: async () => refusals-- > 0 && Promise.reject({ msBeforeNext: 1 }) };
      const note = ({ route, event }) => runs.push(`${route.name} ${event.routeData.attempt}`);
      const { source } = await broker.runApp(
        (b) =>
          listen(
            listen(b, "mail", A, note),
            "charge",
            A,
            rateLimit(once, () => 1),
            note,
          ),
        { queue: { retry: { attempts: 2, delay: 1, rerun } } },
      );
      await source.publish("a");
      await until(() => runs.at(-1)?.startsWith("charge"));
      expect(runs).to.deep.equal(
        isFree ? ["mail 1", "charge 1"] : ["mail 1", "mail 2", "charge 2"],
      );
    });
  }

  for (const method of ["publish", "request"]) {
    it(`cost an attempt if the refusal came out of a nested ${method}`, async () => {
      const bus = new EventBus();
      const other = FlexibleApp.builder()
        .withLogger(new MemoryLogger())
        .addEventSource(bus)
        .addRoute(Everything(), limit(0, 60), () => {})
        .createApp();
      await other.run();
      const { source } = await broker.runWorker((context) => bus[method]("b", 1, { context }));
      await source.publish("a");
      expect((await broker.deadLetters(source, 1))[0].error.code).to.equal("rate_limited");
      await other.stop();
    });
  }

  it("cost an attempt beside a listener that fails for good, which would otherwise run for ever", async () => {
    let runs = 0;
    const invalid = () => sleep(1).then(() => (runs++, new ValidationError([])));
    const { source } = await broker.runApp(
      (b) =>
        b
          .use(concurrencyLimit(1))
          .addRoute(A, invalid)
          .addRoute(A, () => {}),
      { queue: { retry: { attempts: 3, delay: 1 } } },
    );
    await source.publish("a");
    await broker.deadLetters(source, 1);
    expect(runs).to.equal(3);
  });

  it("are dead letters behind a limit that never resets", async () => {
    const { source } = await broker.runApp((b) => b.addRoute(A, limit(1, 0), () => {}));
    await many(2, () => source.publish("a"));
    expect((await broker.deadLetters(source, 1))[0].error.code).to.equal("rate_limited");
  });

  it("outlive a stop during their wait", async () => {
    let refusals = 0;
    const never = { consume: () => (refusals++, Promise.reject({ msBeforeNext: 1000 })) };
    const first = await broker.runApp((b) =>
      b.addRoute(
        A,
        rateLimit(never, () => 1),
        () => {},
      ),
    );
    await first.source.publish("a", 7);
    await until(() => refusals === 1);
    await first.app.stop();
    const next = await broker.runWorker();
    await expectAllHandled(next, next.events, 1);
  });
});
