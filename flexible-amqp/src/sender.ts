import type { ConfirmChannel, Message } from "amqplib";
import { InvalidEventError, toError, UnavailableError } from "flexible-core";
import type { Parcel } from "./wire-format";

/** A message cannot be taken back from amqplib, so this limit bounds memory while a broker stalls. */
const WINDOW = 1024;
/** A message could itself be what breaks the connection. */
const MOST_SENDS = 5;

export interface SendOptions {
  readonly timeout?: number;
  readonly signal?: AbortSignal;
  /** Called when the parcel is written. A parcel with this callback is never written twice. */
  readonly onlyOnce?: () => void;
}

interface Job {
  readonly parcel: Parcel;
  readonly onlyOnce: (() => void) | undefined;
  sends: number;
  returned: boolean;
  settled: boolean;
  settle(error?: Error): void;
}

/** Sends parcels in order on whichever channel is open, and waits for the broker's confirms. */
export class Sender {
  private channel: ConfirmChannel | undefined = undefined;
  private waiting = new Set<Job>();
  private unconfirmed = new Set<Job>();
  private unsettled = 0;
  private onIdle: (() => void) | undefined = undefined;
  private closedWith: Error | undefined = undefined;

  /** @param whyLate - Words the error for a parcel that has waited for `timeout` in vain. */
  constructor(private readonly whyLate: (timeout: number) => string) {}

  /**
   * Resolves to whether a queue took the parcel. Rejects with `InvalidEventError` if it cannot be
   * encoded, and else with `UnavailableError`, after which it may or may not have arrived.
   */
  send(parcel: Parcel, { timeout, signal, onlyOnce }: SendOptions): Promise<boolean> {
    return new Promise((resolve, reject) => {
      if (this.closedWith) throw this.closedWith;
      signal?.throwIfAborted();
      const abort = (): void => job.settle(toError(signal?.reason));
      const expire = (ms: number): void => job.settle(new UnavailableError(this.whyLate(ms)));
      const timer = timeout === undefined ? undefined : setTimeout(expire, timeout, timeout);
      const job: Job = {
        parcel,
        onlyOnce,
        sends: 0,
        returned: false,
        settled: false,
        settle: (error) => {
          if (job.settled) return;
          job.settled = true;
          clearTimeout(timer);
          signal?.removeEventListener("abort", abort);
          this.waiting.delete(job);
          if (error) reject(error);
          else resolve(!job.returned);
          if (--this.unsettled === 0) this.onIdle?.();
        },
      };
      signal?.addEventListener("abort", abort);
      this.unsettled++;
      this.waiting.add(job);
      this.flush();
    });
  }

  attach(channel: ConfirmChannel): void {
    this.channel = channel;
    channel.on("return", (message) => this.noteReturn(message));
    this.flush();
  }

  /** After a lost connection, what was not confirmed goes out again. After a refusal it fails. */
  detach(refusal: Error | undefined): void {
    const lost = [...this.unconfirmed].filter((job) => !job.settled);
    this.channel = undefined;
    this.unconfirmed = new Set();
    this.waiting = new Set([...lost, ...this.waiting]);
    for (const job of lost) {
      if (!refusal && !job.onlyOnce && job.sends < MOST_SENDS) continue;
      const reason = refusal?.message ?? "the connection was lost";
      job.settle(
        new UnavailableError(`The message was not confirmed: ${reason}`, { cause: refusal }),
      );
    }
  }

  /** Resolves when every parcel has succeeded or failed. For one caller at a time. */
  async idle(): Promise<void> {
    if (this.unsettled > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
  }

  close(error: Error): void {
    this.closedWith = error;
    for (const job of [...this.unconfirmed, ...this.waiting]) job.settle(error);
  }

  private flush(): void {
    const { channel, waiting, unconfirmed } = this;
    if (!channel || waiting.size === 0 || unconfirmed.size >= WINDOW) return;
    for (const job of waiting) {
      if (!this.write(channel, job) || unconfirmed.size >= WINDOW) return;
    }
  }

  /** Returns whether the channel can still be written to. */
  private write(channel: ConfirmChannel, job: Job): boolean {
    const { unconfirmed } = this;
    const { exchange, routingKey, content, options } = job.parcel;
    try {
      channel.publish(exchange, routingKey, content, options, (nack: unknown) => {
        if (unconfirmed !== this.unconfirmed) return;
        unconfirmed.delete(job);
        job.settle(
          nack
            ? new UnavailableError("A queue refused the message: it is full or down.")
            : undefined,
        );
        // It refills when half is free, because iterating a set first has to skip its deleted
        // entries.
        if (unconfirmed.size <= WINDOW / 2) this.flush();
      });
    } catch (thrown) {
      const cause = toError(thrown);
      if (cause.name === "IllegalOperationError") return false;
      job.settle(
        new InvalidEventError(`The message cannot be encoded: ${cause.message}`, { cause }),
      );
      return true;
    }
    this.waiting.delete(job);
    unconfirmed.add(job);
    job.sends++;
    job.returned = false;
    job.onlyOnce?.();
    return true;
  }

  /**
   * A return arrives before its confirm, but does not say which publish it belongs to. All parcels
   * that look alike count as returned. That may repeat a message, but loses none.
   */
  private noteReturn({ fields, properties }: Message): void {
    for (const job of this.unconfirmed) {
      const { exchange, routingKey, options } = job.parcel;
      job.returned ||=
        options.messageId === properties.messageId &&
        routingKey === fields.routingKey &&
        exchange === fields.exchange;
    }
  }
}
