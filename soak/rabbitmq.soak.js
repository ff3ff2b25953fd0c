// Sends messages through two worker processes while they are killed and connections are cut at
// random. Every confirmed message must be handled at least once, or be a dead letter.
// With "mixed", one of the workers is built from the last release, as during a deploy.
//   node soak/rabbitmq.soak.js [messages] [faults] [mixed]
const assert = require("node:assert/strict");
const { randomInt, randomUUID } = require("node:crypto");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { connect } = require("amqplib");
const { AmqpModule } = require("flexible-amqp");
const core = require("flexible-core");
const { TcpProxy } = require("../flexible-amqp/test/tcp-proxy");
const { buildRelease } = require("./released-build");
const { serve, start, WorkerProcess } = require("./worker-process");

const AMQP_URL = process.env.AMQP_URL ?? "amqp://127.0.0.1";
const RETRY = { attempts: 3, delay: 20 };
const PATIENCE = 60_000;

const isRefused = (n) => n % 200 === 1;
const alwaysFails = (n) => n % 200 === 2;
const failsOnce = (n) => n % 20 === 3;
const isDoomed = (n) => isRefused(n) || alwaysFails(n);

async function work({ url, name, journal, release }) {
  const flexible = release ? require(release) : { ...core, AmqpModule };
  const { ConflictError, FlexibleApp, IfEventIs, SilentLoggerModule, UnavailableError } = flexible;
  const file = fs.openSync(journal, "a");
  const handle = async ({ event: { data: n, routeData } }) => {
    await sleep(randomInt(4));
    if (isRefused(n)) throw new ConflictError();
    if (alwaysFails(n) || (failsOnce(n) && routeData.attempt === 1)) throw new UnavailableError();
    // Written at once, so that a kill cannot undo it.
    fs.writeSync(file, `${n} ${release ? "release" : "current"} ${routeData.attempt}\n`);
  };
  const source = flexible.AmqpModule.builder()
    .withUrl(url)
    .withExchange(name)
    .withQueue(name, { retry: release ? RETRY : { ...RETRY, rerun: "failed" } });
  const app = FlexibleApp.builder()
    .withLogger(new SilentLoggerModule())
    .addEventSource(source.build())
    .addRoute(IfEventIs("job"), handle)
    // Its success puts a record into each retry, which the release does not know.
    .addRoute(IfEventIs("*"), () => {})
    .createApp();
  await serve(app);
}

async function soak(messages = 20_000, rounds = 40, mode) {
  const [total, faults] = [Number(messages), Number(rounds)];
  const name = `flexible-soak-${randomUUID()}`;
  const queues = [name, `${name}.retry.20`, `${name}.retry.40`, `${name}.dead`];
  const connection = await connect(AMQP_URL);
  const channel = await connection.createChannel();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "flexible-soak-"));
  const journal = path.join(folder, "handled");
  const proxy = await TcpProxy.start(AMQP_URL);
  const publisher = AmqpModule.builder().withUrl(proxy.url).withExchange(name).build();
  const workers = [undefined, mode === "mixed" ? buildRelease(folder) : undefined].map(
    (release) => new WorkerProcess({ url: proxy.url, name, journal, release }),
  );

  const confirmed = [];
  const dead = [];
  const counts = { kills: 0, cuts: 0, rejected: 0 };
  const lines = () => fs.readFileSync(journal, "utf8").split("\n").slice(0, -1);
  const handled = () => lines().map((line) => parseInt(line));
  const retriesBy = (version) => lines().filter((line) => line.endsWith(` ${version} 2`)).length;
  const missing = () => {
    const seen = new Set([...handled(), ...dead]);
    return confirmed.filter((n) => !seen.has(n));
  };
  async function waitUntilMissing(most) {
    for (const deadline = Date.now() + PATIENCE; missing().length > most; await sleep(10)) {
      for (const worker of workers) worker.expectAlive();
      assert(
        Date.now() < deadline,
        `confirmed messages are lost, among them ${missing().slice(0, 10)}`,
      );
    }
  }
  const publish = (n) =>
    publisher.publish("job", n, { mandatory: true }).then(
      () => confirmed.push(n),
      (error) => (error.kind === "unavailable" ? counts.rejected++ : Promise.reject(error)),
    );

  try {
    await Promise.all([publisher.run(), ...workers.map(({ up }) => up)]);
    await channel.consume(`${name}.dead`, (letter) => letter && dead.push(Number(letter.content)), {
      noAck: true,
    });

    const began = Date.now();
    const batch = Math.ceil(total / faults);
    for (let round = 0; round < faults; round++) {
      const first = round * batch;
      const sending = Array.from({ length: Math.min(batch, total - first) }, (_, n) =>
        publish(first + n),
      );
      // Each fault strikes while a batch is being published and handled.
      await sleep(randomInt(40));
      const worker = workers[randomInt(2)];
      const pairs = [...proxy.pairs];
      if (round % 2 === 0) {
        await worker.replace();
        counts.kills++;
      } else {
        const victims = pairs.filter(() => randomInt(3) > 0);
        for (const pair of victims) proxy.cut(pair);
        counts.cuts += victims.length;
      }
      await Promise.all([...sending, worker.up]);
      await waitUntilMissing(batch / 2);
    }
    await waitUntilMissing(0);

    // Repeats can still be on their way, and belong in the count.
    for (let quiet = 0; quiet < 3; await sleep(100)) {
      const depths = await Promise.all(queues.map((queue) => channel.checkQueue(queue)));
      quiet = depths.every(({ messageCount }) => messageCount === 0) ? quiet + 1 : 0;
    }
    await Promise.all(workers.map((worker) => worker.stop()));

    const runs = handled();
    const [distinct, distinctDead] = [new Set(runs), new Set(dead)];
    console.log(
      [
        `${total} messages in ${((Date.now() - began) / 1000).toFixed(1)} s, with ${counts.kills} workers killed and ${counts.cuts} connections cut`,
        `confirmed: ${confirmed.length} (rejected: ${counts.rejected})`,
        `handled: ${distinct.size} (duplicates: ${runs.length - distinct.size})`,
        `dead letters: ${distinctDead.size} (duplicates: ${dead.length - distinctDead.size}; meant to succeed: ${[...distinctDead].filter((n) => !isDoomed(n)).length})`,
        `retries handled: ${retriesBy("current")} by this version, ${retriesBy("release")} by the release`,
        `lost: ${missing().length}`,
      ].join("\n"),
    );
    assert(confirmed.length >= total * 0.9, "too few messages were confirmed to show anything");
  } finally {
    await Promise.all([
      publisher.stop({ signal: AbortSignal.abort() }),
      ...workers.map((worker) => worker.kill()),
    ]);
    await proxy.close();
    for (const queue of queues) await channel.deleteQueue(queue);
    await channel.deleteExchange(name);
    await connection.close();
    fs.rmSync(folder, { recursive: true });
  }
}

start(soak, work);
