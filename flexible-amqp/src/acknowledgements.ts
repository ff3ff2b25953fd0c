import type { Channel, Message } from "amqplib";
import { toError } from "flexible-core";

/** `"dead-letter"` leaves the move to the broker, which records no reason but "rejected". */
export type Verdict = "ack" | "requeue" | "dead-letter";

/**
 * Settles the deliveries of one channel. Messages that succeed in the same turn share one
 * acknowledgement where they can, since each costs a system call here and a log entry in the broker.
 */
export class Acknowledgements {
  /** Tags only grow, so the first in this set is the lowest. */
  private unsettled = new Set<number>();
  private succeeded: Message[] = [];

  constructor(private readonly channel: Channel) {}

  /**
   * Call it for every delivery, handled or not. A batched acknowledgement could otherwise include
   * an unhandled message.
   */
  expect(message: Message): void {
    this.unsettled.add(message.fields.deliveryTag);
  }

  settle(message: Message, verdict: Verdict): void {
    this.unsettled.delete(message.fields.deliveryTag);
    if (verdict !== "ack") {
      // From RabbitMQ 4.3 on, a reject counts towards the delivery limit and a nack does not.
      unlessClosed(() => this.channel.reject(message, verdict === "requeue"));
    } else if (this.succeeded.push(message) === 1) {
      process.nextTick(this.send);
    }
  }

  /** Sends now what would be sent at the end of this turn. */
  readonly send = (): void => {
    const { channel, succeeded } = this;
    const [lowestUnsettled = Infinity] = this.unsettled;
    this.succeeded = [];
    // A set that has grown old regrows its table in V8's old space, which is slow to collect.
    if (this.unsettled.size === 0) this.unsettled = new Set();
    unlessClosed(() => {
      let last: Message | undefined;
      for (const message of succeeded) {
        const tag = message.fields.deliveryTag;
        if (tag < lowestUnsettled && (!last || tag > last.fields.deliveryTag)) last = message;
      }
      // The earlier messages go first, so that a cut in between repeats none out of its order.
      if (last) channel.ack(last, true);
      for (const message of succeeded) {
        if (message.fields.deliveryTag > lowestUnsettled) channel.ack(message);
      }
    });
  };
}

/**
 * A quorum queue can forget acknowledgements that it has not applied when their channel closes,
 * and AMQP cannot wait for them. Subscribing and cancelling go through the same log of the queue,
 * so once they are done, the acknowledgements are too. One message may be delivered, and returns
 * when the channel closes.
 */
export async function awaitApplied(channel: Channel, queue: string): Promise<void> {
  await channel.prefetch(1);
  const { consumerTag } = await channel.consume(queue, () => undefined);
  await channel.cancel(consumerTag);
}

/** The messages of a closed channel come again, so there is nothing to tell it. */
function unlessClosed(tell: () => void): void {
  try {
    tell();
  } catch (error) {
    if (toError(error).name !== "IllegalOperationError") throw error;
  }
}
