import type { Outcome } from "./execution";

/**
 * The outcome of a pipeline whose first step waits. It has one reader. The source has a promise
 * already, and for that promise to follow this object costs much less than to follow a second one.
 */
export class LateOutcome {
  private outcome: Outcome | undefined = undefined;
  private reader: ((outcome: Outcome) => void) | undefined = undefined;

  resolve(outcome: Outcome): void {
    if (this.reader === undefined) this.outcome = outcome;
    else this.reader(outcome);
  }

  /** A promise calls this when it is resolved with this object. */
  then(reader: (outcome: Outcome) => void): void {
    if (this.outcome === undefined) this.reader = reader;
    else reader(this.outcome);
  }
}

/** What starting an event gives. */
export type Started = Outcome | LateOutcome;

export function outcomeOf(started: Started): Outcome {
  return started instanceof LateOutcome ? new Promise((resolve) => started.then(resolve)) : started;
}
