import { pause } from "../waiting/pause";
import { settlesWithin } from "../waiting/settles-within";

/** Lets the last settlement reach the broker, and the other suspects arrive here. */
const PAUSE_MS = 25;

/**
 * When a message crashes its worker, all that were prefetched with it count as redelivered too.
 * Running them one at a time, in random order, lets the healthy ones finish before their limit.
 */
export class Suspects {
  private readonly waiting: (() => Promise<unknown>)[] = [];
  private isBusy = false;

  /** Calls `work` when it is its turn. The turn ends with the work, or when `signal` aborts. */
  run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      this.waiting.push(() => {
        const working = work();
        resolve(working);
        return settlesWithin(working, signal);
      });
      if (!this.isBusy) void this.takeTurns();
    });
  }

  /** Ends the wait of all. Their work must then find that it has nothing to do. */
  dismiss(): void {
    for (const start of this.waiting.splice(0)) void start();
  }

  private async takeTurns(): Promise<void> {
    const { waiting } = this;
    this.isBusy = true;
    while (waiting.length > 0) {
      await pause(PAUSE_MS);
      await waiting.splice(Math.floor(Math.random() * waiting.length), 1)[0]?.();
    }
    this.isBusy = false;
  }
}
