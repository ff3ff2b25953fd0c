import { connect } from "amqplib";
import { expect } from "chai";
import { AmqpModule } from "flexible-amqp";
import {
  ConflictError,
  Everything,
  IfEventIs,
  TooLargeError,
  UnavailableError,
} from "flexible-core";
import sinon from "sinon";
import { AMQP_URL, deferred, listen, rejectionOf, until, useBroker } from "./broker";

const range = (count) => Array.from({ length: count }, (_, n) => n);
const withFrames = (bytes) =>
  Object.assign(new URL(AMQP_URL), { search: `frameMax=${bytes}` }).href;

describe("RabbitMQ as it is run", () => {
  const broker = useBroker();

  describe("with headers of every type", () => {
    const typed = (type, value) => ({ "!": type, value });
    const headers = {
      long: typed("int64", 9007199254740993n),
      small: typed("int64", 5),
      numbers: ["int8", "uint8", "int16", "uint16", "int32", "uint32", "float", "double"].map(
        (type) => typed(type, 1),
      ),
      nested: { at: typed("timestamp", 2n ** 63n + 1n), none: null, yes: true, empty: [] },
      price: typed("decimal", { places: 2, digits: 999 }),
      bytes: Buffer.from([0, 255]),
      text: "\ufeffZoë",
      binary: "@@@@",
    };

    it("each copy has the sender's bytes: a retry, a dead letter and a replay", async () => {
      // Only the bytes on the wire show a header's type.
      const [toSender, toWorker] = [await broker.proxy(), await broker.proxy()];
      const [sent, copied] = [[], []];
      toSender.server.on("connection", (socket) =>
        socket.prependListener("data", (chunk) => {
          // amqplib itself cannot write a string that is not UTF-8.
          if (chunk.includes("@@@@"))
            chunk.write("\xff\xfe\0\x80", chunk.indexOf("@@@@"), "latin1");
          sent.push(chunk);
        }),
      );
      toWorker.server.on("connection", (socket) => socket.on("data", (c) => copied.push(c)));
      const { app, source } = await broker.runWorker(() => new UnavailableError(), {
        url: toWorker.url,
        queue: { retry: { attempts: 2, delay: 1 } },
      });
      const connection = await connect(toSender.url);
      const channel = await connection.createConfirmChannel();
      channel.publish(broker.name, "a", Buffer.from("1"), { contentType: "text/json", headers });
      await channel.waitForConfirms();
      await connection.close();
      await broker.deadLetters(source, 1);
      await app.stop();
      await source.replay(broker.name);

      // The broker may sort the headers, so each is looked for alone.
      const [wire, copies] = [sent, copied].map((chunks) =>
        Buffer.concat(chunks).toString("latin1"),
      );
      const starts = Object.keys(headers).map((key) =>
        wire.lastIndexOf(String.fromCharCode(key.length) + key),
      );
      starts.push(wire.indexOf("\xff\xfe\0\x80") + 4);
      for (const [index, key] of Object.keys(headers).entries()) {
        const field = wire.slice(starts[index], starts[index + 1]);
        expect(field.length, key).to.be.above(key.length + 2);
        expect(copies.split(field).length - 1, key).to.equal(3);
      }
    });
  });

  describe("with small frames", () => {
    const big = "x".repeat(10 * 1024);

    it("refuses the one message whose headers do not fit", async () => {
      const { source, events, lines } = await broker.runWorker(undefined, {
        url: withFrames(8192),
      });
      const sent = await Promise.allSettled([
        source.publish("a", 1),
        source.publish("a", 2, { headers: { big } }),
        source.publish("a", big, { headers: { fits: "x".repeat(7500) } }),
      ]);
      expect(sent.map(({ status }) => status)).to.deep.equal([
        "fulfilled",
        "rejected",
        "fulfilled",
      ]);
      expect(sent[1].reason).to.be.instanceOf(TooLargeError);
      expect(sent[1].reason.message).to.include("8192");
      await until(() => events.length === 2);
      expect(lines(/interrupted/)).to.deep.equal([]);
    });

    it("dead-letters such a message from another client as it came, and replays the others", async () => {
      const { app, source, lines } = await broker.runWorker(() => new ConflictError(), {
        url: withFrames(8192),
      });
      await broker.publish("a", "1", { headers: { big } });
      await broker.publish("a", "2");
      await broker.deadLetters(source, 2);
      await app.stop();
      expect((await rejectionOf(source.replay(broker.name))).message).to.include("1 done");
      expect((await broker.deadLetters(source, 1))[0].headers).to.deep.equal({ big });
      expect(lines(/interrupted/)).to.deep.equal([]);
    });
  });

  describe("while it blocks publishers", () => {
    async function runBlocked(handler, prefetch) {
      const proxy = await broker.proxy();
      const running = await broker.runWorker(handler, { url: proxy.url, queue: { prefetch } });
      return { ...running, unblock: proxy.block([...proxy.pairs][0]) };
    }
    const fill = async (bodies) => {
      for (const body of bodies) broker.channel.publish(broker.name, "a", Buffer.from(`${body}`));
      await broker.channel.waitForConfirms();
    };

    it("healthy messages pass those that have failed, still within the prefetch", async () => {
      let [running, most] = [0, 0];
      const handler = async ({ event }) => {
        most = Math.max(most, ++running);
        await new Promise(setImmediate);
        running--;
        if (event.data % 2) throw new ConflictError();
      };
      const { app, source, events, unblock } = await runBlocked(handler, 4);
      await fill(range(30));
      await until(() => events.length === 30);
      unblock();
      expect(await broker.deadLetters(source, 15)).to.have.length(15);
      await app.stop();
      expect([events.length, await broker.empty()]).to.deep.equal([30, 0]);
      expect(most).to.be.at.most(4);
    });

    it("holds no more than 1,000 failed messages beyond the prefetch", async () => {
      const { source, events, unblock } = await runBlocked(() => new ConflictError(), 400);
      await fill(range(2000));
      await until(() => events.length >= 1000);
      // Long enough for two more rounds, if there were no bound.
      await new Promise((resolve) => setTimeout(resolve, 700));
      expect(events.length).to.be.at.most(1400);
      unblock();
      await until(async () => (await source.queues())[0].dead === 2000);
    });
  });

  describe("with someone else's queue", () => {
    const existing = (options?) => ({
      queue: null,
      configure: (b) => b.withExistingQueue(broker.name, { retry: { attempts: 1 }, ...options }),
    });
    let fanout;
    beforeEach(async () => {
      fanout = `${broker.name}-fanout`;
      await broker.channel.assertExchange(fanout, "fanout", { autoDelete: true });
      await broker.channel.assertQueue(broker.own(broker.name), { maxLength: 100 });
      await broker.channel.bindQueue(broker.name, fanout, "");
    });

    it("names a message without a routing key after the queue, and retries and replays it", async () => {
      const { source, events } = await broker.runWorker(
        () => events.length <= 2 && new UnavailableError(),
        existing({ retry: { attempts: 2, delay: 1000 } }),
      );
      await broker.publish("", "7", {}, fanout);
      await broker.deadLetters(source, 1);
      await source.replay(broker.name);
      await until(() => events.length === 3);
      expect(
        events.map(({ eventType, routeData }) => [
          eventType,
          routeData.exchange,
          routeData.attempt,
        ]),
      ).to.deep.equal([1, 2, 1].map((attempt) => [broker.name, fanout, attempt]));
      // Its arguments are still the owner's.
      await broker.channel.assertQueue(broker.name, { maxLength: 100 });
    });

    it("trusts no header in it, since its senders may use the default exchange", async () => {
      const seen = [];
      const note = ({ event }) => seen.push([event.eventType, event.routeData.attempt]);
      await broker.runApp(
        (b) => listen(b, "audit", Everything(), note),
        existing({ retry: { attempts: 1, rerun: "failed" } }),
      );
      const headers = {
        "x-flexible-name": "admin.reset",
        "x-flexible-attempt": 4,
        "x-flexible-succeeded": ["audit"],
      };
      await broker.publish(broker.name, "1", { headers }, "");
      await until(() => seen.length === 1);
      expect(seen).to.deep.equal([[broker.name, 1]]);
    });

    it("runs no more than the prefetch, and keeps the rest at a stop", async () => {
      const done = deferred();
      const { app, events } = await broker.runWorker(() => done.promise, existing({ prefetch: 2 }));
      for (const n of range(3)) await broker.publish("k", `${n}`, {}, fanout);
      await until(() => events.length === 2);
      const stopping = app.stop();
      await new Promise(setImmediate);
      done.resolve();
      await stopping;
      expect([events.length, await broker.empty()]).to.deep.equal([2, 1]);
    });

    it("says so if the queue is not there", async () => {
      await broker.channel.deleteQueue(broker.name);
      const error = await rejectionOf(broker.runWorker(undefined, existing()));
      expect(error.problems[0].code).to.equal("broker_refused");
      expect(error.message).to.include("Have its owner declare");
    });

    it("refuses the options that are the owner's", () => {
      for (const options of [{ bindings: "a" }, { ordered: true }, { perInstance: true }])
        expect(() => AmqpModule.builder().withExistingQueue("q", options)).to.throw(
          /unknown option/,
        );
    });
  });

  // Three proxies in front of one broker stand for the nodes.
  describe("as a cluster", () => {
    let nodes, url;
    beforeEach(async () => {
      nodes = await Promise.all(range(3).map(() => broker.proxy()));
      url = nodes.map((node) => node.url);
    });

    it("starts on the first node that answers, and fails over to the others", async () => {
      nodes[0].goDown();
      const { source, lines } = await broker.runApp((b) => b.addRoute(IfEventIs("a"), () => 7), {
        url,
      });
      const sockets = () => nodes.map(({ pairs }) => pairs.size);
      expect(sockets()).to.deep.equal([0, 2, 0]);
      nodes[1].goDown();
      await until(() => lines(/has resumed/).length === 2);
      expect([sockets(), await source.request("a")]).to.deep.equal([[0, 0, 2], 7]);
      nodes[0].accepts = true;
      nodes[2].goDown();
      await until(() => lines(/has resumed/).length === 4);
      expect([sockets(), await source.request("a")]).to.deep.equal([[2, 0, 0], 7]);
    });

    it("names every node if none answers", async () => {
      for (const node of nodes) node.goDown();
      const error = await rejectionOf(broker.source({ url, queue: null }).run());
      expect(error).to.be.instanceOf(UnavailableError);
      for (const each of url) expect(error.message).to.include(new URL(each).host);
    });
  });

  it("a publisher without an app warns on the console of a name that no queue has", async () => {
    const source = broker.source({ queue: null });
    await source.run();
    const warn = sinon.stub(console, "warn");
    await Promise.all([source.publish("a"), source.publish("a")]).finally(() => warn.restore());
    expect(warn.args.flat().join("\n")).to.match(/^[^\n]*Nobody receives "a"[^\n]*$/);
  });
});
