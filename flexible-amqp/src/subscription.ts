import type { Channel, Message } from "amqplib";
import { UnavailableError } from "flexible-core";
import type { Delivery, DriverLink, Subscription } from "flexible-core/messaging";
import { settlesWithin } from "flexible-core/source";
import { Acknowledgements, awaitApplied, type Verdict } from "./acknowledgements";
import { closeChannel, type BrokerConnection } from "./broker-connection";
import { AmqpDelivery, type DeliveryHost } from "./delivery";
import type { Publishing } from "./publishing";
import type { QueueFamily } from "./topology";
import type { Parcel } from "./wire-format";

/** A copy that is not confirmed within this time no longer counts towards the prefetch. */
const STALL_MS = 250;
const MOST_STALLED = 1000;

/**
 * The consumers of one channel. A message is settled on the channel that it came on or not at all:
 * on another, its tag would stand for another message.
 */
export class AmqpSubscription implements Subscription, DeliveryHost {
  readonly signal: AbortSignal;
  private readonly acknowledgements: Acknowledgements;
  /** For each consumer's tag, its queue. */
  private readonly consumers = new Map<string, string>();
  private lastTag = 0;
  private receive: ((delivery: Delivery) => void) | undefined = undefined;
  /** How many deliveries the source is running, and those that wait for one of them to end. */
  private running = 0;
  private readonly held: Delivery[] = [];
  private copies = 0;
  private hasSettled = false;
  private readonly declaring = new Map<number, Promise<void>>();

  constructor(
    private readonly channel: Channel,
    readonly queues: QueueFamily,
    private readonly link: DriverLink,
    readonly publishing: Publishing,
    private readonly connection: BrokerConnection,
  ) {
    this.signal = link.signal;
    this.acknowledgements = new Acknowledgements(channel);
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    this.receive = receive;
    try {
      await this.channel.prefetch(this.queues.queue.prefetch);
      for (const queue of this.queues.consumed) await this.consume(queue);
    } catch (error) {
      throw this.connection.explain(error);
    }
  }

  pause(): void {
    this.receive = undefined;
    // A cancel would make another instance the active one, while these messages still run.
    if (!this.queues.queue.ordered) for (const tag of this.consumers.keys()) void this.cancel(tag);
  }

  async close(): Promise<void> {
    this.acknowledgements.send();
    for (const queue of this.hasSettled ? this.queues.consumed : []) {
      // It rejects only if the channel has closed, and then there is nothing left to wait for.
      await awaitApplied(this.channel, queue).catch(() => undefined);
    }
    await closeChannel(this.channel);
    await this.connection.closeIfUnused();
  }

  makeRoom(): void {
    const next = this.held.shift();
    if (next) this.receive?.(next);
    else this.running--;
  }

  settle(message: Message, verdict: Verdict): void {
    this.hasSettled = true;
    this.acknowledgements.settle(message, verdict);
  }

  async move(message: Message, copy: Parcel, wait: number): Promise<void> {
    const storing = this.store(copy, wait);
    const { consumerTag = "" } = message.fields as { consumerTag?: string };
    this.copies++;
    // While the broker blocks publishers, failed messages would use up the consumer's prefetch.
    while (!(await settlesWithin(storing, STALL_MS)) && this.canRenew(consumerTag)) {
      if (this.held.length === 0 && this.copies < MOST_STALLED) this.renew(consumerTag);
    }
    await storing.finally(() => this.copies--);
    this.settle(message, "ack");
  }

  private async store(copy: Parcel, wait: number): Promise<void> {
    const { publishing, signal, declaring } = this;
    if (await publishing.sendPatiently(copy, signal)) return;
    // Messages that find the same queue missing share one round of declaring.
    if (!declaring.has(wait)) {
      const round = this.queues.declare(this.channel, wait).finally(() => declaring.delete(wait));
      declaring.set(wait, round);
    }
    await declaring.get(wait);
    if (await publishing.sendPatiently(copy, signal)) return;
    throw new UnavailableError(`There is no queue "${copy.routingKey}".`);
  }

  private async consume(queue: string): Promise<void> {
    if (!this.receive) return;
    const consumerTag = `flexible-${++this.lastTag}`;
    const foreign = queue === this.queues.foreign ? queue : undefined;
    const onMessage = (message: Message | null): void => {
      if (message === null)
        return this.link.lost("the broker cancelled the consumer, as when its queue is deleted");
      this.acknowledgements.expect(message);
      if (!this.receive || this.signal.aborted) return;
      const delivery = new AmqpDelivery(message, foreign, this);
      if (this.running === this.queues.queue.prefetch) return void this.held.push(delivery);
      this.running++;
      this.receive(delivery);
    };
    this.consumers.set(consumerTag, queue);
    await this.channel.consume(queue, onMessage, { consumerTag });
  }

  private canRenew(tag: string): boolean {
    return this.consumers.has(tag) && !this.queues.queue.ordered && !this.signal.aborted;
  }

  /** Swaps a consumer for a new one, which has its whole prefetch. The old one's messages stay. */
  private renew(tag: string): void {
    const queue = this.consumers.get(tag)!;
    void this.cancel(tag);
    this.consume(queue).catch(() => undefined);
  }

  private async cancel(tag: string): Promise<void> {
    this.consumers.delete(tag);
    // It rejects only if the channel has closed, which ends the consumer too.
    await this.channel.cancel(tag).catch(() => undefined);
  }
}
