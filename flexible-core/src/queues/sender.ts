import type { FlexibleLogger } from "../contracts";
import { toError, UnavailableError } from "../errors";
import type { DriverLink, QueueClient, SentMessage } from "./driver";
import { KeptLink, type LinkUser } from "./kept-link";

/** A message cannot be taken back from a driver, so this limit bounds memory while a broker stalls. */
const WINDOW = 1024;
/** A message could itself be what breaks the connection. */
const MOST_SENDS = 5;

export interface SendOptions {
  readonly timeout: number;
  readonly delay?: number | undefined;
  /** Called when the driver gets the parcel. A parcel with this callback is never sent twice. */
  readonly onlyOnce?: () => void;
}

interface Job {
  /** `undefined` while a codec is still writing it. */
  parcel: SentMessage | undefined;
  readonly options: SendOptions;
  sends: number;
  isSettled: boolean;
  settle(outcome: boolean | Error): void;
}

/** Sends parcels in order, through outages, and waits for the broker's confirms. */
export class Sender implements LinkUser {
  readonly link: KeptLink;
  private isConnected = false;
  private waiting = new Set<Job>();
  private unconfirmed = new Set<Job>();
  private unsettled = 0;
  private onIdle: (() => void) | undefined = undefined;
  private closedWith: Error | undefined = undefined;

  /** @param onLost - Is called when the link is lost. */
  constructor(
    private readonly client: QueueClient,
    private readonly label: string,
    logger: FlexibleLogger,
    private readonly onLost: (refusal: Error | undefined) => void,
  ) {
    this.link = new KeptLink(`Publishing on ${label}`, this, logger);
  }

  /**
   * Resolves to whether a queue took the parcel. If it rejects with `UnavailableError`, the parcel
   * may or may not have arrived.
   */
  send(parcel: SentMessage | Promise<SentMessage>, options: SendOptions): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const { timeout } = options;
      const timer = setTimeout(() => job.settle(this.lateError(timeout)), timeout);
      const job: Job = {
        parcel: undefined,
        options,
        sends: 0,
        isSettled: false,
        settle: (outcome) => {
          if (job.isSettled) return;
          job.isSettled = true;
          clearTimeout(timer);
          if (typeof outcome === "boolean") resolve(outcome);
          else reject(outcome);
          if (this.waiting.delete(job) && !job.parcel) this.flush();
          if (--this.unsettled === 0) this.onIdle?.();
        },
      };
      this.unsettled++;
      this.waiting.add(job);
      const ready = (written: SentMessage): void => {
        job.parcel = written;
        if (this.closedWith) job.settle(this.closedWith);
        else this.flush();
      };
      if (parcel instanceof Promise) parcel.then(ready, (thrown) => job.settle(toError(thrown)));
      else ready(parcel);
    });
  }

  async open(link: DriverLink): Promise<void> {
    await this.client.connect(link);
    this.isConnected = !link.signal.aborted;
    this.flush();
  }

  /** After a lost connection, what was not confirmed goes out again. After a refusal it fails. */
  lost(refusal: Error | undefined): void {
    const lost = [...this.unconfirmed].filter((job) => !job.isSettled);
    this.isConnected = false;
    this.unconfirmed = new Set();
    this.waiting = new Set([...lost, ...this.waiting]);
    for (const job of lost) {
      if (!refusal && !job.options.onlyOnce && job.sends < MOST_SENDS) continue;
      const reason = refusal?.message ?? "the connection was lost";
      job.settle(
        new UnavailableError(`The message was not confirmed: ${reason}`, { cause: refusal }),
      );
    }
    this.onLost(refusal);
  }

  /** Resolves when every parcel has succeeded or failed. For one caller at a time. */
  async idle(): Promise<void> {
    if (this.unsettled > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
  }

  /** Fails all that still waits, and all that comes later. */
  close(error: Error): void {
    this.closedWith = error;
    this.isConnected = false;
    for (const job of [...this.unconfirmed, ...this.waiting]) job.settle(error);
  }

  private flush(): void {
    for (const job of this.waiting) {
      if (!this.isConnected || !job.parcel || this.unconfirmed.size >= WINDOW) return;
      this.write(job, job.parcel);
    }
  }

  private write(job: Job, parcel: SentMessage): void {
    const { unconfirmed } = this;
    const finish = (outcome: boolean | Error): void => {
      if (unconfirmed !== this.unconfirmed) return;
      unconfirmed.delete(job);
      job.settle(outcome);
      // It refills when half is free, because iterating a set first has to skip its deleted entries.
      if (unconfirmed.size <= WINDOW / 2 && this.waiting.size > 0) this.flush();
    };
    const fail = (thrown: unknown): void => finish(toError(thrown));
    this.waiting.delete(job);
    unconfirmed.add(job);
    job.sends++;
    job.options.onlyOnce?.();
    try {
      this.client.send(parcel, job.options.delay ?? 0).then((is) => finish(is !== false), fail);
    } catch (thrown) {
      queueMicrotask(() => fail(thrown));
    }
  }

  private lateError(timeout: number): UnavailableError {
    const reason = this.link.outage ?? this.client.stalledBecause;
    return new UnavailableError(
      `${this.label} did not confirm the message within ${timeout} ms${reason ? `: ${reason}` : "."}`,
    );
  }
}
