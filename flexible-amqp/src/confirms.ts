import type { ConfirmChannel, Message } from "amqplib";
import { InvalidEventError, toError, TooLargeError, UnavailableError } from "flexible-core";
import { sizeOf } from "./exact-headers";
import type { Parcel } from "./wire-format";

interface Sent {
  readonly parcel: Parcel;
  isReturned: boolean;
}

/** Publishes on one channel, and tells for each message what the broker has made of it. */
export class Confirms {
  /** It has closed, and not because the broker objected to what was sent on it. */
  isCut = false;
  private readonly unconfirmed = new Set<Sent>();
  private readonly closed: Promise<unknown>;

  constructor(
    private readonly channel: ConfirmChannel,
    private readonly frameLimit: number,
  ) {
    let isRefused = false;
    channel.on("error", () => (isRefused = true));
    channel.on("return", (message) => this.noteReturn(message));
    channel.prependListener("close", () => (this.isCut = !isRefused));
    this.closed = new Promise((resolve) => channel.on("close", () => resolve(undefined)));
  }

  /** Resolves to whether a queue took the parcel. */
  send(parcel: Parcel): Promise<boolean> {
    const { exchange, routingKey, content, options } = parcel;
    return new Promise((resolve, reject) => {
      const sent: Sent = { parcel, isReturned: false };
      const confirmed = (nack: unknown): void => {
        this.unconfirmed.delete(sent);
        if (!nack) return resolve(!sent.isReturned);
        const reason = this.isCut ? "the connection was lost" : "a queue is full or down";
        reject(new UnavailableError(`The message was not confirmed: ${reason}.`));
      };
      try {
        this.checkFits(parcel);
        this.channel.publish(exchange, routingKey, content, options, confirmed);
        this.unconfirmed.add(sent);
      } catch (thrown) {
        const cause = toError(thrown);
        if (cause instanceof TooLargeError) throw cause;
        if (cause.name === "IllegalOperationError") void this.closed.then(() => confirmed(cause));
        else
          throw new InvalidEventError(`The message cannot be encoded: ${cause.message}`, { cause });
      }
    });
  }

  /** The broker would close the whole connection over a larger frame. */
  private checkFits({ options }: Parcel): void {
    // The names of the properties count too, which leaves room for the frame's own bytes.
    if (sizeOf(options) <= this.frameLimit) return;
    throw new TooLargeError(
      `The headers do not fit into a frame of ${this.frameLimit} bytes. Send fewer, or raise frameMax.`,
    );
  }

  /**
   * A return arrives before its confirm, but does not say which publish it belongs to. All parcels
   * that look alike count as returned. That may repeat a message, but loses none.
   */
  private noteReturn({ fields, properties }: Message): void {
    for (const sent of this.unconfirmed) {
      const { exchange, routingKey, options } = sent.parcel;
      sent.isReturned ||=
        options.messageId === properties.messageId &&
        routingKey === fields.routingKey &&
        exchange === fields.exchange;
    }
  }
}
