import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "amqplib";
import { AmqpModule } from "flexible-amqp";
import { DelegateEventSource, Everything, FlexibleApp } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { requireService } from "../../test/services";
import { TcpProxy } from "./tcp-proxy.js";

export { deferred, neverAnswers, rejectionOf } from "../../flexible-core/test/running-app";

export const AMQP_URL = process.env.AMQP_URL ?? "amqp://127.0.0.1";

/** Resolves to the first truthy value that `read` gives. */
export async function until(read) {
  for (const deadline = Date.now() + 20_000; Date.now() < deadline; await sleep(5)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`This never came true: ${read}`);
}

export async function toList(iterable) {
  const list = [];
  for await (const item of iterable) list.push(item);
  return list;
}

/** Adds a route with a name. */
export function listen(builder, name, filter, ...middlewareStack) {
  return builder.addPipeline({ name, filterStack: [filter], middlewareStack });
}

/** One test's corner of the broker, and a plain client to look at it with. */
class Broker {
  /** Of the exchange, and of the queue that a source has by default. */
  name;
  channel;
  #connection;
  #queues;
  #undo;

  async connect() {
    this.#connection = await connect(AMQP_URL, { noDelay: true });
  }

  async disconnect() {
    await this.#connection?.close();
  }

  async enter() {
    this.name = `flexible-test-${randomUUID()}`;
    this.#queues = new Set();
    this.#undo = [];
    this.channel = await this.#connection.createConfirmChannel();
  }

  async leave() {
    for (const undo of this.#undo.reverse()) await undo();
    await this.channel.close();
    const channel = await this.#connection.createChannel();
    for (const queue of this.#queues) await channel.deleteQueue(queue);
    await channel.deleteExchange(this.name);
    await channel.close();
  }

  async proxy(tlsOptions?) {
    const proxy = await TcpProxy.start(AMQP_URL, tlsOptions);
    this.#undo.push(() => proxy.close());
    return proxy;
  }

  /** Has the queue removed after the test, with those that a source may declare for it on demand. */
  own(name) {
    for (const end of ["", ".dead", ".retry.0", ".retry.1000", ".retry.16000"])
      this.#queues.add(name + end);
    return name;
  }

  /** A source that has not run. Its queue makes one attempt unless told otherwise; `null` is none. */
  source({ url = AMQP_URL, name = this.name, queue = {}, configure = (_builder) => {} } = {}) {
    const builder = AmqpModule.builder().withUrl(url).withExchange(this.name);
    if (queue) {
      const options = { retry: { attempts: 1 }, ...queue };
      const { attempts = 5, delay = 1000 } = options.retry ?? {};
      builder.withQueue(name, options);
      this.own(name);
      for (let n = 0; n < attempts - 1; n++) this.#queues.add(`${name}.retry.${delay * 2 ** n}`);
    }
    configure(builder);
    const source = builder.build();
    this.#undo.push(() => source.stop({ signal: AbortSignal.abort() }));
    return source;
  }

  async runApp(compose, options?) {
    const source = this.source(options);
    const logger = new MemoryLogger();
    const builder = FlexibleApp.builder().withLogger(logger).addEventSource(source);
    compose(builder);
    const app = builder.createApp();
    await app.run();
    this.#undo.push(() => app.stop({ timeout: 500 }));
    const lines = (pattern) => logger.entries.filter(({ message }) => pattern.test(message));
    return { app, source, logger, lines };
  }

  /** An app whose one route forwards to an inner app, which `compose` fills. */
  async runLayers(compose, options?, forward = (toInner, context) => toInner.forward(context)) {
    const toInner = new DelegateEventSource();
    const builder = FlexibleApp.builder().withLogger(new MemoryLogger()).addEventSource(toInner);
    compose(builder);
    const inner = builder.createApp();
    await inner.run();
    this.#undo.push(() => inner.stop({ timeout: 500 }));
    const handler = (context) => forward(toInner, context);
    return this.runApp((outer) => listen(outer, "gate", Everything(), handler), options);
  }

  /** The queue's dead letters, once it has so many. */
  async deadLetters(source, count, queue = this.name) {
    await until(async () => (await source.queues()).some(({ dead }) => dead >= count));
    return toList(source.deadLetters(queue));
  }

  /** An app with one route for everything, which notes each event in `events`. */
  async runWorker(handler = (_context) => {}, options?) {
    const events = [];
    const note = (context) => {
      events.push(context.event);
      return handler(context);
    };
    return { ...(await this.runApp((app) => app.addRoute(Everything(), note), options)), events };
  }

  /** Publishes as another client would. */
  async publish(routingKey, body, options = {}, exchange = this.name) {
    this.channel.publish(exchange, routingKey, Buffer.from(body), options);
    await this.channel.waitForConfirms();
  }

  /** A plain queue that gets a copy of what is published under `topic`. */
  async tap(topic = "#") {
    const queue = `${this.name}.tap`;
    this.#queues.add(queue);
    await this.channel.assertExchange(this.name, "topic");
    await this.channel.assertQueue(queue);
    await this.channel.bindQueue(queue, this.name, topic);
    return queue;
  }

  take(queue) {
    return until(() => this.channel.get(queue, { noAck: true }));
  }

  deadLetter() {
    return this.take(`${this.name}.dead`);
  }

  /** How many messages wait. A quorum queue's own count can lag, so this takes them. */
  async empty(queue = this.name) {
    let count = 0;
    while (await this.channel.get(queue, { noAck: true })) count++;
    return count;
  }
}

/** Gives each test of the suite names of its own, and removes them after it. */
export function useBroker() {
  const broker = new Broker();
  before(async function () {
    await requireService(this, "RabbitMQ", AMQP_URL);
    await broker.connect();
  });
  beforeEach(() => broker.enter());
  afterEach(() => broker.leave());
  after(() => broker.disconnect());
  return broker;
}
