// Lists many dead letters, which must keep memory flat and leave them all there, in order. Then
// replays them from a process that is killed or cut off again and again. None may be lost.
//   node --expose-gc soak/rabbitmq-dead-letters.soak.js [letters] [faults]
const assert = require("node:assert/strict");
const { randomInt, randomUUID } = require("node:crypto");
const { setTimeout: sleep } = require("node:timers/promises");
const { connect } = require("amqplib");
const { AmqpModule } = require("flexible-amqp");
const { Everything, FlexibleApp, SilentLoggerModule } = require("flexible-core");
const { TcpProxy } = require("../flexible-amqp/test/tcp-proxy");
const { start, WorkerProcess } = require("./worker-process");

const AMQP_URL = process.env.AMQP_URL ?? "amqp://127.0.0.1";
const PATIENCE = 120_000;
const MOST_GROWTH = 8 * 2 ** 20;
const mib = (bytes) => (bytes / 2 ** 20).toFixed(1);

const sourceFor = (url, name) =>
  AmqpModule.builder()
    .withUrl(url)
    .withExchange(name)
    .withQueue(name, { retry: { attempts: 1 } })
    .build();

async function replay({ url, name }) {
  const onProgress = () => process.send("replaying");
  // A cut ends it with an error, and the soak then starts another.
  await sourceFor(url, name)
    .replay(name, {}, { onProgress })
    .catch((error) => assert.equal(error.kind, "unavailable"));
  process.exit(0);
}

async function list(source, name, total) {
  const inUse = () => (
    globalThis.gc(),
    process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers
  );
  const [began, samples] = [Date.now(), []];
  let count = 0;
  for await (const { data } of source.deadLetters(name)) {
    assert.equal(data.n, count++, "a letter is missing or out of its order");
    if (count % Math.ceil(total / 10) === 0) samples.push(inUse());
  }
  assert.equal(count, total);
  const [first, most] = [samples[0], Math.max(...samples)];
  console.log(
    `listed ${count} in ${Date.now() - began} ms; memory ${mib(first)} MiB after a tenth, at most ${mib(most)}`,
  );
  assert(most - first < MOST_GROWTH, "memory grows with the list");
}

async function soak(letters = 100_000, rounds = 20) {
  const [total, faults] = [Number(letters), Number(rounds)];
  const name = `flexible-soak-${randomUUID()}`;
  const connection = await connect(AMQP_URL);
  const channel = await connection.createConfirmChannel();
  const proxy = await TcpProxy.start(AMQP_URL);
  const source = sourceFor(AMQP_URL, name);
  const handled = new Set();
  let [runs, worker] = [0, undefined];
  const app = FlexibleApp.builder()
    .withLogger(new SilentLoggerModule())
    .addEventSource(source)
    .addRoute(Everything(), ({ event }) => void (handled.add(event.data.n), runs++))
    .createApp();

  try {
    await app.run();
    const headers = { "x-flexible-name": "job", "x-flexible-error-code": "timeout" };
    for (let n = 0; n < total; n++) {
      const body = Buffer.from(JSON.stringify({ n, text: "x".repeat(500) }));
      channel.sendToQueue(`${name}.dead`, body, { headers, persistent: true });
      if (n % 1000 === 999 || n === total - 1) await channel.waitForConfirms();
    }
    await list(source, name, total);
    await list(source, name, total);

    for (let round = 0; round < faults; round++) {
      worker = new WorkerProcess({ url: proxy.url, name });
      await worker.up;
      await sleep(randomInt(Math.ceil(total / 500)));
      if (round % 2 === 0) await worker.kill();
      else proxy.cut();
      assert.notEqual((await worker.exited)[0], 1, "a replay failed with an unexpected error");
    }
    const early = handled.size;
    for (const end = Date.now() + PATIENCE; handled.size < total && Date.now() < end;) {
      await source.replay(name);
      await sleep(100);
    }
    console.log(`${faults} replays were killed or cut, after ${early} letters in all`);
    console.log(`handled: ${handled.size} (duplicates: ${runs - handled.size})`);
    console.log(`lost: ${total - handled.size}`);
    assert.equal(handled.size, total);
  } finally {
    await Promise.all([app.stop(), worker?.kill(), proxy.close()]);
    for (const queue of [name, `${name}.dead`]) await channel.deleteQueue(queue);
    await channel.deleteExchange(name);
    await connection.close();
  }
}

start(soak, replay);
