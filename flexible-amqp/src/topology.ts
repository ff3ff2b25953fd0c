import type { Channel, Replies } from "amqplib";
import type { Queue, QueueCounts } from "flexible-core/messaging";
import { badOption } from "flexible-core/source";

// RabbitMQ refuses to declare a queue that exists with other arguments. So a change to any name
// or argument in this file would stop every deployed app from starting.

const DELIVERY_LIMIT = 20;
/** RabbitMQ 4 drops a message after 20 deliveries, and 3.10 refuses -1 for "no limit". */
const NO_DELIVERY_LIMIT = { "x-delivery-limit": 2 ** 31 - 1 };
const QUORUM = { "x-queue-type": "quorum" };
const LOSSLESS = { "x-dead-letter-strategy": "at-least-once", "x-overflow": "reject-publish" };
/** The broker's limit would also end the messages that only waited behind a poisonous one. */
const ORDERED = { "x-single-active-consumer": true, ...NO_DELIVERY_LIMIT };
const NAME_LIMIT = 200;

export function checkExchangeName(name: string): string {
  // RabbitMQ strips line breaks from the names that it is given.
  if (typeof name === "string" && /^[^\r\n]+$/.test(name) && Buffer.byteLength(name) <= NAME_LIMIT)
    return name;
  throw badOption("The name of the exchange", name, `Give one line of 1 to ${NAME_LIMIT} bytes.`);
}

export function checkQueueName(name: string): string {
  if (typeof name !== "string" || !/^amq\.|\.(?:dead|retry\.\d+)$/.test(name)) return name;
  const remedy = 'Names that start with "amq.", or end in ".dead" or ".retry.<ms>", are taken.';
  throw badOption("The name of a queue", name, remedy);
}

export async function declareExchange(channel: Channel, name: string): Promise<void> {
  // The broker's own exchanges, such as amq.topic, can be used but not declared.
  if (name.startsWith("amq.")) await channel.checkExchange(name);
  else await channel.assertExchange(name, "topic", { durable: true });
}

/** The broker's queues behind one `withQueue`: for work, for each wait, for dead letters. */
export class QueueFamily {
  /** A queue that someone else has declared. Nothing is sent to it, and nothing in it is trusted. */
  readonly foreign: string | undefined;
  /** Where retries and replays arrive, and new messages too unless there is a foreign queue. */
  readonly work: string;
  readonly dead: string;
  private readonly stem: string;

  /** @param exchange - What to bind the queue to, or `undefined` if it is someone else's. */
  constructor(
    readonly queue: Queue,
    private readonly exchange: string | undefined,
    instanceId: string,
  ) {
    this.stem = queue.perInstance ? `${queue.name}.${instanceId}` : queue.name;
    this.foreign = exchange === undefined ? queue.name : undefined;
    this.work = this.foreign ? `${this.stem}.retry.0` : this.stem;
    this.dead = `${queue.name}.dead`;
  }

  get consumed(): string[] {
    return this.foreign ? [this.foreign, this.work] : [this.work];
  }

  /** Where a message waits `delay` milliseconds, to return to the work queue and no other. */
  retry(delay: number): string {
    return delay === 0 ? this.work : `${this.stem}.retry.${delay}`;
  }

  /** @param pause - A wait beyond the queue's delays, whose queue is made only once it is needed. */
  async declare(channel: Channel, pause = 0): Promise<void> {
    const { bindings, delays, perInstance, ordered } = this.queue;
    const declare = (name: string, onward: string, own: object): Promise<unknown> => {
      const shared = { "x-dead-letter-exchange": "", "x-dead-letter-routing-key": onward, ...own };
      return channel.assertQueue(
        name,
        perInstance
          ? { exclusive: true, durable: false, arguments: { "x-queue-type": "classic", ...shared } }
          : { durable: true, arguments: { ...QUORUM, ...LOSSLESS, ...shared } },
      );
    };

    const { exchange } = this;
    if (exchange === undefined) await channel.checkQueue(this.stem);
    else await declareExchange(channel, exchange);
    const limits = ordered ? ORDERED : { "x-delivery-limit": DELIVERY_LIMIT };
    await declare(this.work, this.dead, perInstance ? {} : limits);
    await channel.assertQueue(this.dead, {
      durable: true,
      arguments: { ...QUORUM, ...NO_DELIVERY_LIMIT },
    });
    for (const delay of new Set([...delays, pause])) {
      if (delay > 0) await declare(this.retry(delay), this.work, { "x-message-ttl": delay });
    }
    if (exchange === undefined) return;
    for (const topic of bindings) await channel.bindQueue(this.work, exchange, topic);
  }

  async count(
    look: (name: string) => Promise<Replies.AssertQueue | undefined>,
  ): Promise<QueueCounts> {
    const total = async (names: readonly string[]): Promise<number> =>
      (await Promise.all(names.map(look))).reduce(
        (sum, each) => sum + (each?.messageCount ?? 0),
        0,
      );
    const { name, delays, pauses, perInstance } = this.queue;
    const dead = await total([this.dead]);
    // Only its own connection can see an instance's queue.
    if (perInstance) return { waiting: 0, dead };
    const waits = [...new Set([...delays, ...pauses])].filter((wait) => wait > 0);
    const { messageCount = 0, consumerCount = 0 } = (await look(name)) ?? {};
    return {
      waiting: messageCount + (this.foreign ? await total([this.work]) : 0),
      dead,
      retrying: await total(waits.map((wait) => this.retry(wait))),
      consumers: consumerCount,
    };
  }
}
