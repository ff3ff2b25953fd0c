/** A disposer, or an async factory, that a disposal is waiting for. */
export interface Wait {
  /** "The disposer of Db". */
  readonly what: string;
  readonly work: PromiseLike<unknown>;
  /** Settles with `work`, or rejects when the wait is given up. */
  readonly outcome: Promise<unknown>;
  /** Lets the disposal go on, with `reason` as this step's failure. */
  readonly giveUp: (reason: Error) => void;
  /** Settles when the whole disposal that waits here is over. */
  readonly disposal: () => Promise<unknown> | undefined;
}

/** What the disposals of a container and its events wait for, so that a stop can limit the time. */
export class Waits {
  readonly #pending = new Set<Wait>();
  readonly #watchers = new Set<(wait: Wait) => void>();

  async for(work: PromiseLike<unknown>, what: string, disposal: Wait["disposal"]): Promise<void> {
    let giveUp!: Wait["giveUp"];
    const outcome = new Promise((resolve, reject) => {
      giveUp = reject;
      work.then(resolve, reject);
    });
    const wait = { what, work, outcome, giveUp, disposal };
    this.#pending.add(wait);
    for (const watcher of this.#watchers) watcher(wait);
    try {
      await outcome;
    } finally {
      this.#pending.delete(wait);
    }
  }

  /** Tells `watcher` of each wait, present or future. Returns the function that ends this. */
  watch(watcher: (wait: Wait) => void): () => void {
    this.#watchers.add(watcher);
    for (const wait of this.#pending) watcher(wait);
    return () => void this.#watchers.delete(watcher);
  }

  /** Resolves when the disposals that are waiting now are over. */
  async over(): Promise<void> {
    await Promise.allSettled([...this.#pending].flatMap(({ disposal }) => disposal() ?? []));
  }
}
