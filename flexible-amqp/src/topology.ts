import type { Channel } from "amqplib";
import type { QueuePlan } from "./options";

// RabbitMQ refuses to declare a queue that exists with other arguments. So a change to any name
// or argument in this file would stop every deployed app from starting.

const DELIVERY_LIMIT = 20;
/** RabbitMQ 4 drops a message after 20 deliveries, and 3.10 refuses -1 for "no limit". */
const NO_DELIVERY_LIMIT = 2 ** 31 - 1;
const QUORUM = { "x-queue-type": "quorum" };
const LOSSLESS = { "x-dead-letter-strategy": "at-least-once", "x-overflow": "reject-publish" };

export async function declareExchange(channel: Channel, name: string): Promise<void> {
  // The broker's own exchanges, such as amq.topic, can be used but not declared.
  if (name.startsWith("amq.")) await channel.checkExchange(name);
  else await channel.assertExchange(name, "topic", { durable: true });
}

/** The broker's queues behind one `withQueue`: for work, for each retry delay, for dead letters. */
export class QueueFamily {
  readonly work: string;
  readonly dead: string;

  constructor(
    private readonly plan: QueuePlan,
    private readonly exchange: string,
    instanceId: string,
  ) {
    this.work = plan.perInstance ? `${plan.name}.${instanceId}` : plan.name;
    this.dead = `${plan.name}.dead`;
  }

  /** Where a message waits `delay` milliseconds, to return to the work queue and no other. */
  retry(delay: number): string {
    return delay === 0 ? this.work : `${this.work}.retry.${delay}`;
  }

  async declare(channel: Channel): Promise<void> {
    const { bindings, delays, perInstance } = this.plan;
    const declare = (name: string, onward: string, own: object): Promise<unknown> => {
      const shared = { "x-dead-letter-exchange": "", "x-dead-letter-routing-key": onward, ...own };
      return channel.assertQueue(
        name,
        perInstance
          ? { exclusive: true, durable: false, arguments: { "x-queue-type": "classic", ...shared } }
          : { durable: true, arguments: { ...QUORUM, ...LOSSLESS, ...shared } },
      );
    };

    await declareExchange(channel, this.exchange);
    await declare(this.work, this.dead, perInstance ? {} : { "x-delivery-limit": DELIVERY_LIMIT });
    await channel.assertQueue(this.dead, {
      durable: true,
      arguments: { ...QUORUM, "x-delivery-limit": NO_DELIVERY_LIMIT },
    });
    for (const delay of new Set(delays)) {
      if (delay > 0) await declare(this.retry(delay), this.work, { "x-message-ttl": delay });
    }
    for (const topic of bindings) await channel.bindQueue(this.work, this.exchange, topic);
  }
}
