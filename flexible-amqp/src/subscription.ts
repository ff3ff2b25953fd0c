import { setMaxListeners } from "node:events";
import type { Channel, Message } from "amqplib";
import { CancelledError } from "flexible-core";
import { Acknowledgements, type Verdict } from "./acknowledgements";
import type { QueueFamily } from "./topology";
import { deliveryCount } from "./wire-format";

/** A message that was redelivered this often may be the one that crashes its worker. */
const SUSPECT_AFTER = 3;

export interface Subscriber {
  /** Resolves when the message is settled. Never rejects. */
  handle(message: Message, from: Subscription): Promise<void>;
  cancelled(): void;
}

/**
 * One consumer on one channel. A message is settled on the channel that it came on or not at all:
 * on another, its tag would stand for another message.
 */
export class Subscription {
  private readonly ending = new AbortController();
  /** Aborts when the channel has closed, and the broker has taken its messages back. */
  readonly signal: AbortSignal = this.ending.signal;
  private readonly acknowledgements: Acknowledgements;
  private consumerTag: string | undefined = undefined;
  private isTaking = true;
  private hasSettled = false;
  private readonly suspects: Message[] = [];
  private isTryingSuspects = false;
  private declaring: Promise<void> | undefined = undefined;

  constructor(
    private readonly channel: Channel,
    readonly queues: QueueFamily,
    private readonly subscriber: Subscriber,
  ) {
    this.acknowledgements = new Acknowledgements(channel);
    setMaxListeners(0, this.signal);
  }

  /** Declares the queues. Messages that find one missing at the same time share one round. */
  declare(): Promise<void> {
    return (this.declaring ??= this.queues
      .declare(this.channel)
      .finally(() => (this.declaring = undefined)));
  }

  async consume(prefetch: number): Promise<void> {
    await this.channel.prefetch(prefetch);
    const { consumerTag } = await this.channel.consume(this.queues.work, (message) => {
      if (message === null) return this.subscriber.cancelled();
      this.acknowledgements.expect(message);
      if (!this.isTaking) return;
      if (deliveryCount(message) < SUSPECT_AFTER) void this.subscriber.handle(message, this);
      else void this.trySuspect(message);
    });
    this.consumerTag = consumerTag;
  }

  /** Hands on no more messages. Those on their way return to the queue when the channel closes. */
  cancel(): void {
    this.isTaking = false;
    // It rejects only if the channel has closed, which ends the consumer too.
    if (this.consumerTag) this.channel.cancel(this.consumerTag).catch(() => undefined);
  }

  /**
   * A quorum queue can forget acknowledgements that it has not applied when their channel closes,
   * and AMQP cannot wait for them. Subscribing and cancelling go through the same log of the queue,
   * so once they are done, the acknowledgements are too. One message may be delivered and requeued.
   */
  async flush(): Promise<void> {
    if (!this.hasSettled) return;
    this.acknowledgements.send();
    try {
      await this.channel.prefetch(1);
      const { consumerTag } = await this.channel.consume(this.queues.work, () => undefined);
      await this.channel.cancel(consumerTag);
    } catch {
      // The channel has closed, so there is nothing left to wait for.
    }
  }

  end(): void {
    this.isTaking = false;
    this.ending.abort(new CancelledError("The channel to RabbitMQ has closed."));
  }

  settle(message: Message, verdict: Verdict): void {
    this.hasSettled = true;
    this.acknowledgements.settle(message, verdict);
  }

  /**
   * When a message crashes its worker, the broker raises the delivery count of all prefetched
   * messages. Running them one at a time, in random order, lets the healthy ones finish before
   * their limit.
   */
  private async trySuspect(message: Message): Promise<void> {
    const { suspects } = this;
    suspects.push(message);
    if (this.isTryingSuspects) return;
    this.isTryingSuspects = true;
    while (suspects.length > 0) {
      // The round trip lets the last acknowledgement reach the broker, and the other suspects
      // arrive here.
      this.acknowledgements.send();
      await this.channel.checkQueue(this.queues.work).catch(() => (this.isTaking = false));
      if (!this.isTaking) return;
      const [next] = suspects.splice(Math.floor(Math.random() * suspects.length), 1);
      await this.subscriber.handle(next!, this);
    }
    this.isTryingSuspects = false;
  }
}
