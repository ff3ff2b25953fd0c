import { ignore, settlesWithin } from "flexible-core/source";

/**
 * One call of a {@link HostedSource}'s handler, from its start until nothing of it is left to run.
 * It has the `signal`, `finished` and `waitUntil` for the call's events.
 */
export class HostCall {
  /** Resolves once `finish` has been called. */
  readonly finished: Promise<void>;

  readonly #work = new Set<Promise<void>>();
  readonly #abandoned = new Set<Promise<void>>();
  readonly #racers = new Set<(reason: Error) => void>();
  readonly #flush: () => Promise<void>;
  #resolveFinished: () => void = ignore;
  #controller: AbortController | undefined;
  #cutShortBy: Error | undefined;

  /** @internal */
  constructor(flush: () => Promise<void>) {
    this.finished = new Promise((resolve) => (this.#resolveFinished = resolve));
    this.#flush = flush;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  readonly waitUntil = (work: Promise<void>, isAbandoned: boolean): void => {
    const list = isAbandoned ? this.#abandoned : this.#work;
    list.add(work);
    void work.then(() => list.delete(work));
  };

  /** Aborts the signal: nobody waits for the answer any more. The handler may still run to its end. */
  abort(reason: Error): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Aborts the signal, and makes every `race` reject. */
  cutShort(reason: Error): void {
    this.#cutShortBy ??= reason;
    for (const reject of this.#racers) reject(this.#cutShortBy);
    this.abort(reason);
  }

  /** Runs `work` and settles as it does, unless the call is cut short first. */
  race<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#cutShortBy) return reject(this.#cutShortBy);
      this.#racers.add(reject);
      void work()
        .then(resolve, reject)
        .finally(() => this.#racers.delete(reject));
    });
  }

  /** The source is done with the results, so the events' services can be disposed of. */
  finish(): void {
    this.#resolveFinished();
  }

  /**
   * Waits for `finish` and for the work that outlasts the responses, and then flushes the log.
   * Never rejects, and leaves no timer behind.
   *
   * @param patience - Milliseconds to wait for abandoned steps, for any work, and for that
   * and the flush together.
   * @param onUnfinished - Is called before the flush if some work is still running.
   */
  async wrapUp(
    patience: { readonly abandoned: number; readonly work: number; readonly all: number },
    onUnfinished: () => void = ignore,
  ): Promise<void> {
    await this.finished;
    const end = Date.now() + patience.all;
    if (this.#isBusy) await settlesWithin(this.#settle(patience), patience.work);
    if (this.#isBusy) onUnfinished();
    await settlesWithin(this.#flush(), Math.max(0, end - Date.now()));
  }

  get #isBusy(): boolean {
    return this.#work.size + this.#abandoned.size > 0;
  }

  /** Work can add more work: a step that settles is followed by the disposal of its services. */
  async #settle(patience: { readonly abandoned: number; readonly work: number }): Promise<void> {
    if (this.#abandoned.size > 0) {
      await settlesWithin(
        Promise.all(this.#abandoned),
        Math.min(patience.abandoned, patience.work),
      );
    }
    while (this.#work.size > 0) await Promise.all(this.#work);
  }
}
