import { onAbort } from "../waiting/on-abort";
import { settlesWithin } from "../waiting/settles-within";

/** How long a listener keeps its key after a timeout or a lost connection. It may hang. */
export const GRACE_MS = 10_000;

/** Runs the work for each key one piece at a time, in the order of the calls. */
export class KeyLines {
  /** For each key, what resolves when the last in its line has finished. */
  private readonly tails = new Map<string, Promise<void>>();

  /** @param work - It never rejects. */
  async run(key: string, signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    const before = this.tails.get(key);
    let leave!: () => void;
    const tail = new Promise<void>((resolve) => (leave = resolve)).then(() => {
      if (this.tails.get(key) === tail) this.tails.delete(key);
    });
    this.tails.set(key, tail);
    if (before) await before;

    const working = work();
    const stopListening = onAbort(signal, () => void settlesWithin(working, GRACE_MS).then(leave));
    await working;
    stopListening();
    leave();
  }
}
