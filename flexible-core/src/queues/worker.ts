import { UnavailableError } from "../errors";
import { pause } from "../waiting/pause";
import type { Delivery } from "./driver";
import { Job, type JobHost, type Next } from "./job";
import { KeyLines } from "./key-lines";
import { sharedNameWarning } from "./shared-names";
import { Suspects } from "./suspects";

/** A message that was redelivered this often may be the one that crashes its worker. */
const SUSPECT_AFTER = 3;
const MOST_REDELIVERIES = 20;

export type WorkerHost = Omit<JobHost, "stopping" | "noteSharedName">;

/** Decides when each message of one queue runs: at once, behind its key, or alone. */
export class Worker {
  private readonly host: JobHost;
  private readonly stopping = new AbortController();
  private readonly lines: KeyLines | undefined;
  private readonly suspects = new Suspects();
  /** Keys whose first message was redelivered too often. The rest only came again along with it. */
  private readonly excusedKeys = new Set<string>();
  private readonly sharedNames = new Set<string>();
  private isStopping = false;
  private unsettled = 0;
  private onIdle: (() => void) | undefined = undefined;

  /** @param linesUp - Whether the driver leaves the order of keys to the source. */
  constructor(host: WorkerHost, linesUp: boolean) {
    const noteSharedName = (path: string): void => {
      if (this.sharedNames.has(path)) return;
      this.sharedNames.add(path);
      const { message, ...fields } = sharedNameWarning(path, host.queue.name);
      host.logger.warn(message, fields);
    };
    this.host = { ...host, stopping: this.stopping.signal, noteSharedName };
    this.lines = linesUp ? new KeyLines() : undefined;
  }

  /** Whether it holds as many messages as the queue's prefetch allows. */
  get isFull(): boolean {
    return this.unsettled >= this.host.queue.prefetch;
  }

  readonly receive = (delivery: Delivery): void => {
    // It stays unsettled, and returns to the queue when the subscription closes.
    if (this.isStopping) return;
    const { lines } = this;
    const key = lines && delivery.message.key;
    const job = new Job(delivery, this.host, key !== undefined);
    this.unsettled++;
    if (key !== undefined) void lines!.run(key, delivery.signal, () => this.work(job, key));
    else if ((delivery.redeliveries ?? 0) >= SUSPECT_AFTER) void this.work(job, undefined);
    // Nearly every message is settled by its first run, and so needs no loop.
    else job.run().then((next) => this.carryOn(job, next), this.abandon);
  };

  /** The broker has taken back every message. */
  lost(): void {
    this.excusedKeys.clear();
    this.suspects.dismiss();
  }

  /** Starts no more messages, and resolves when those that run are settled. For one caller. */
  async stop(): Promise<void> {
    this.isStopping = true;
    this.stopping.abort();
    this.suspects.dismiss();
    if (this.unsettled > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
  }

  private carryOn(job: Job, next: Next): void {
    if (next === undefined) this.countSettled();
    else void this.work(job, undefined, next);
  }

  /** Runs the job until it is settled, or until it is better left to the broker. Never rejects. */
  private async work(job: Job, key: string | undefined, firstWait = 0): Promise<void> {
    const { signal, redeliveries = 0 } = job.delivery;
    const isWanted = (): boolean => !this.isStopping && !signal.aborted;
    const run = async (): Promise<Next> => (isWanted() ? job.run() : undefined);
    try {
      if (redeliveries > MOST_REDELIVERIES && isWanted() && this.isToBlame(key)) {
        await job.run(deliveredTooOften(redeliveries));
        return this.countSettled();
      }
      for (let next: Next = firstWait; next !== undefined;) {
        if (next > 0) await pause(next, signal, this.stopping.signal);
        const isSuspect = redeliveries >= SUSPECT_AFTER && isWanted();
        next = await (isSuspect ? this.suspects.run(key, signal, run) : run());
      }
      this.countSettled();
    } catch (error) {
      this.abandon(error);
    }
  }

  private isToBlame(key: string | undefined): boolean {
    if (key === undefined) return true;
    if (this.excusedKeys.has(key)) return false;
    this.excusedKeys.add(key);
    return true;
  }

  /** Only a driver that breaks its contract gets here. */
  private readonly abandon = (error: unknown): void => {
    const { logger, queue } = this.host;
    logger.error("A message could not be settled", { queue: queue.name, error });
    this.countSettled();
  };

  private countSettled(): void {
    if (--this.unsettled === 0) this.onIdle?.();
  }
}

function deliveredTooOften(times: number): Error {
  const message = `The message was delivered ${times} times and never settled. It may crash or hang its worker.`;
  return new UnavailableError(message, { code: "delivery_limit" });
}
