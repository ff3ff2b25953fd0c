import { randomUUID } from "node:crypto";
import { connect } from "amqplib";
import { AmqpModule } from "flexible-amqp";
import { QueueRig, toList, until } from "../../test/queue-rig";
import { requireService } from "../../test/services";
import { TcpProxy } from "./tcp-proxy.js";

export * from "../../test/queue-rig";

export const AMQP_URL = process.env.AMQP_URL ?? "amqp://127.0.0.1";

/** One test's corner of the broker, and a plain client to look at it with. */
class Broker extends QueueRig {
  /** Of the exchange, and of the queue that a source has by default. */
  name;
  channel;
  #connection;
  #queues;

  async connect() {
    this.#connection = await connect(AMQP_URL, { noDelay: true });
  }

  async disconnect() {
    await this.#connection?.close();
  }

  async enter() {
    this.name = `flexible-test-${randomUUID()}`;
    this.#queues = new Set();
    this.channel = await this.#connection.createConfirmChannel();
  }

  async leave() {
    await super.leave();
    await this.channel.close();
    const channel = await this.#connection.createChannel();
    for (const queue of this.#queues) await channel.deleteQueue(queue);
    await channel.deleteExchange(this.name);
    await channel.close();
  }

  async proxy(tlsOptions?) {
    const proxy = await TcpProxy.start(AMQP_URL, tlsOptions);
    this.defer(() => proxy.close());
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
    this.defer(() => source.stop({ signal: AbortSignal.abort() }));
    return source;
  }

  /** The queue's dead letters, once it has so many. */
  async deadLetters(source, count, queue = this.name) {
    await until(async () => (await source.queues()).some(({ dead }) => dead >= count));
    return toList(source.deadLetters(queue));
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
