import { toError } from "../errors";
import { pause } from "../waiting/pause";
import { settlesWithin } from "../waiting/settles-within";
import type { Timing } from "./conformance-check";
import { demand } from "./demand";

const POLL_MS = 10;

/** A promise that can be asked whether it has settled, and that may be left unheard. */
export class Watched<T> {
  settled = false;
  readonly promise: Promise<T>;

  constructor(work: () => T | PromiseLike<T>) {
    this.promise = (async () => work())();
    const note = (): unknown => (this.settled = true);
    this.promise.then(note, note);
  }
}

/** The ways in which a check waits. Each of them has an end. */
export class Watcher {
  readonly quietMs: number;
  private readonly patience: number;
  private openBefore: string[] = [];

  constructor({ patience = 5000, quiet = 100 }: Timing) {
    this.patience = patience;
    this.quietMs = quiet;
  }

  /** Gives what must not happen the time to happen. */
  async quiet(): Promise<void> {
    await pause(this.quietMs);
  }

  /** Waits until `complaint` has none, or else fails with its last. */
  async until(complaint: () => string | undefined | Promise<string | undefined>): Promise<void> {
    const deadline = Date.now() + this.patience;
    for (let wait = 1; ; wait = Math.min(wait * 2, POLL_MS)) {
      const broken = await complaint();
      if (broken === undefined) return;
      demand(Date.now() < deadline, `${broken} (Waited ${this.patience} ms.)`);
      await pause(wait);
    }
  }

  /** Ends the moment that the work does, so that no source profits from a pause after `run`. */
  async settles(work: Watched<unknown>, what: string): Promise<void> {
    await settlesWithin(work.promise, this.patience);
    demand(work.settled, `${what} did not end. (Waited ${this.patience} ms.)`);
  }

  async resolves<T>(work: Watched<T> | (() => T | PromiseLike<T>), what: string): Promise<T> {
    const watched = work instanceof Watched ? work : new Watched(work);
    await this.settles(watched, what);
    return watched.promise.catch((cause: unknown) => {
      throw new Error(`${what} failed: ${toError(cause).message}`, { cause });
    });
  }

  /** Notes what is open now, so that only what comes later is held against the source. */
  async noteWhatIsOpen(): Promise<void> {
    // What an earlier test is still closing would hide a leak of the same type.
    await this.quiet();
    this.openBefore = activeResources();
  }

  /** Waits until nothing keeps the process alive but what `noteWhatIsOpen` has found. */
  expectNoMoreOpen(when: string): Promise<void> {
    return this.until(async () => {
      // Read in a timer's turn, as the first reading was, since that timer is among them.
      await pause(1);
      return stillOpen(when, without(activeResources(), this.openBefore));
    });
  }
}

export function stillOpen(when: string, open: readonly string[]): string | undefined {
  return open.length > 0 ? `Still open ${when}: ${open.join(", ")}.` : undefined;
}

/** What keeps the process alive, by type. Nothing, on a runtime that does not tell. */
function activeResources(): string[] {
  if (typeof process === "undefined") return [];
  // Node.js opens these on first use, which may be a source's first line of log.
  void [process.stdout, process.stderr];
  return process.getActiveResourcesInfo?.() ?? [];
}

function without(all: readonly string[], some: readonly string[]): string[] {
  const rest = [...all];
  for (const each of some) if (rest.includes(each)) rest.splice(rest.indexOf(each), 1);
  return rest;
}
