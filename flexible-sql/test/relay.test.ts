import { expect } from "chai";
import {
  ConfigurationError,
  Everything,
  FLEXIBLE_APP_TYPES,
  FlexibleApp,
  IfEventIs,
  OUTGOING_HEADERS,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { useBroker } from "../../flexible-amqp/test/broker";
import { onEach, range, toList, until } from "./databases";

const dataOf = (events) => events.map(({ data }) => data);

onEach("The relay to RabbitMQ", (place) => {
  const broker = useBroker();

  /** An app that only stores and relays. */
  async function runRelay({ url = undefined, limit = 2 ** 20, bindings = undefined } = {}) {
    const configure = (b) => b.withPublishTimeout(200).withSizeLimit(limit);
    const rabbit = broker.source({ url, queue: null, configure });
    const running = await place.runApp((b) => b.addEventSource(rabbit), {
      queue: null,
      configure: (b) => b.withRelay(rabbit, { bindings }),
    });
    return { ...running, rabbit };
  }

  it("hands on what is committed, with its id, key, headers, request id and trace", async () => {
    const { events } = await broker.runWorker();
    const { source } = await runRelay();
    const { raw, query } = await place.connect();
    const context = {
      requestId: "r-1",
      get: (token) => token === OUTGOING_HEADERS && { traceparent: "00-ab" },
    };
    await query("BEGIN");
    await source
      .within(raw)
      .publish("a", { n: 1 }, { id: "m", key: "k", headers: { tenant: "t" }, context, delay: 5 });
    await query("COMMIT");
    await until(() => events.length === 1);
    expect(events[0]).to.deep.include({
      eventType: "a",
      source: "amqp",
      data: { n: 1 },
      requestId: "r-1",
    });
    expect(events[0].routeData).to.deep.include({
      messageId: "m",
      key: "k",
      headers: { traceparent: "00-ab", tenant: "t" },
    });
    await until(async () => (await place.rows("messages")) === 0);
  });

  it("keeps messages while the broker is away, and then each key's order", async () => {
    const { events } = await broker.runWorker();
    const proxy = await broker.proxy();
    const { source, lines } = await runRelay({ url: proxy.url });
    proxy.goDown();
    await Promise.all(range(40).map((n) => source.publish("a", n, { key: `${n % 2}` })));
    await until(() => lines(/keeps a message/).length > 0);
    proxy.accepts = true;
    await until(() => new Set(dataOf(events)).size === 40);
    const firsts = [...new Set(dataOf(events))];
    for (const key of [0, 1])
      expect(firsts.filter((n) => n % 2 === key)).to.deep.equal(range(20).map((n) => 2 * n + key));
    expect((await source.queues())[0]).to.include({ name: "flexible.relay", dead: 0 });
  });

  it("keeps a message that nobody receives at no cost, and dead-letters one that can never go", async () => {
    const { source } = await runRelay({ limit: 100 });
    await source.publish("a", "x".repeat(200));
    await source.publish("a", "early");
    await until(async () => (await source.queues())[0].retrying === 1);
    expect(
      await place.query("SELECT attempt, deliveries FROM ~messages WHERE state = 0"),
    ).to.deep.equal([{ attempt: 1, deliveries: 0 }]);
    const { events } = await broker.runWorker();
    await place.query("UPDATE ~messages SET due_at = 1 WHERE state = 0");
    await until(() => events.length === 1);
    const letters = await toList(source.deadLetters("flexible.relay"));
    expect(letters.map(({ error }) => error.code)).to.deep.equal(["too_large"]);
  });

  it("gives a listener to RabbitMQ its effect once", async () => {
    const [sql, marks] = [place.source({ queue: null }), []];
    await sql.migrate();
    const { raw, query } = await place.connect();
    const { source } = await broker.runWorker(
      async (context) => {
        await query("BEGIN");
        const isNew = await sql.within(raw).markHandled(context);
        await query("COMMIT");
        marks.push(isNew);
      },
      { queue: { prefetch: 1 } },
    );
    for (const id of ["m", "m", "n"]) await source.publish("a", 1, { id });
    await until(() => marks.length === 3);
    expect(marks).to.deep.equal([true, false, true]);
  });
});

onEach(
  "An app with a relay",
  (place) => {
    const broker = useBroker();
    const relayTo = (target, options?) =>
      place.source({ queue: null, configure: (b) => b.withRelay(target, options) });

    for (const order of ["before", "after"]) {
      it(`publishes through SQL and requests through the broker, with SQL added ${order} it`, async () => {
        const rabbit = broker.source();
        const sql = relayTo(rabbit, { bindings: "relayed" });
        const builder = FlexibleApp.builder().withLogger(new MemoryLogger());
        for (const source of order === "before" ? [sql, rabbit] : [rabbit, sql])
          builder.addEventSource(source);
        const heard = [];
        const app = builder
          .addRoute(IfEventIs("price"), () => 5)
          .addRoute(IfEventIs(["relayed", "other"]), ({ event }) =>
            heard.push(`${event.eventType} ${event.source}`),
          )
          .createApp();
        await app.run();
        place.defer(() => app.stop());
        expect(app.container.resolve(FLEXIBLE_APP_TYPES.PUBLISHER)).to.equal(sql);
        expect([await sql.request("price"), await app.warnings()]).to.deep.equal([5, []]);
        for (const name of ["other", "relayed"]) await sql.publish(name);
        await until(() => heard.length > 0);
        expect(heard).to.deep.equal(["relayed amqp"]);
      });
    }

    it("keeps its messages apart from those of another app's relay", async () => {
      const sent = [];
      const [x, y] = ["x", "y"].map((name) =>
        relayTo(
          { publish: async (each) => void sent.push(`${each} to ${name}`) },
          { name, bindings: name },
        ),
      );
      await Promise.all([x.run(), y.run()]);
      await Promise.all(range(20).map(() => y.publish("x")));
      await until(() => sent.length === 20);
      expect(new Set(sent)).to.deep.equal(new Set(["x to x"]));
    });

    it("warns if no app has the target", async () => {
      const app = FlexibleApp.builder()
        .addEventSource(relayTo(broker.source()))
        .addRoute(Everything(), () => {})
        .createApp();
      expect((await app.warnings()).map(({ code }) => code)).to.deep.equal([
        "source_not_connected",
      ]);
    });

    it("needs no app, and no target that knows its receivers", async () => {
      const sent = [];
      const publish = async (name, _data, { mandatory }) => {
        if (mandatory)
          throw new ConfigurationError({ code: "unsupported_feature", message: "No." });
        sent.push(name);
      };
      const sql = relayTo({ publish });
      await sql.run();
      await sql.publish("a");
      await until(() => sent.length === 1);
    });

    it("stops in time while the broker is away, and keeps its message", async () => {
      let isSending = false;
      const target = { publish: () => ((isSending = true), new Promise(() => {})) };
      const { app, source, lines } = await place.runApp(() => {}, {
        queue: null,
        configure: (b) => b.withRelay(target),
      });
      await source.publish("a");
      await until(() => isSending);
      await app.stop();
      expect([lines(/time to stop is up/), await place.rows("messages")]).to.deep.equal([[], 1]);
    });
  },
  ["SQLite"],
);
