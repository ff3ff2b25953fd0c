import { pause } from "../waiting/pause";
import { settlesWithin } from "../waiting/settles-within";

/** Lets the last settlement reach the broker, and the other suspects arrive here. */
const PAUSE_MS = 25;

/**
 * When a message crashes its worker, all that were prefetched with it count as redelivered too.
 * Running them one at a time, in random order, lets the healthy ones finish before their limit.
 */
export class Suspects {
  private readonly waiting: { readonly key: string | undefined; start(): Promise<unknown> }[] = [];
  private isBusy = false;

  /** Calls `work` when it is its turn. The turn ends with the work, or when `signal` aborts. */
  run<T>(key: string | undefined, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      const start = (): Promise<unknown> => {
        const working = work();
        resolve(working);
        return settlesWithin(working, signal);
      };
      this.waiting.push({ key, start });
      if (!this.isBusy) void this.takeTurns();
    });
  }

  /** Ends the wait of all. Their work must then find that it has nothing to do. */
  dismiss(): void {
    for (const suspect of this.waiting.splice(0)) void suspect.start();
  }

  private async takeTurns(): Promise<void> {
    const { waiting } = this;
    this.isBusy = true;
    let lastKey: string | undefined;
    while (waiting.length > 0) {
      await pause(PAUSE_MS);
      // A key keeps its turn. Otherwise each message in its line would have to win the draw anew.
      const same = lastKey === undefined ? -1 : waiting.findIndex(({ key }) => key === lastKey);
      const [next] = waiting.splice(
        same < 0 ? Math.floor(Math.random() * waiting.length) : same,
        1,
      );
      lastKey = next?.key;
      await next?.start();
    }
    this.isBusy = false;
  }
}
