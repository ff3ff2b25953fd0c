import { TimeoutError, type FlexibleLogger } from "flexible-core";
import type { HostCall } from "flexible-http/adapter";
import type { LambdaContext } from "./invocation";

/** The longest that a function can run. It is used if the context gives no remaining time. */
const LONGEST_RUN = 900_000;
/** How long a step that was interrupted gets to notice, while its caller waits. */
const ABANDONED_MS = 100;

/**
 * Divides the margin between the app's deadline and Lambda's. The first quarter is for the app to
 * fail its events, the middle half for disposal and the log, and the last quarter for returning.
 */
export class Schedule {
  /** The deadline of the invocation's events. */
  readonly deadline: number | undefined;

  readonly #call: HostCall;
  readonly #end: number;
  readonly #quarter: number;
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(call: HostCall, context: LambdaContext | undefined, margin: number) {
    const told = context?.getRemainingTimeInMillis?.();
    const isTold = told !== undefined && Number.isFinite(told);
    const left = isTold ? Math.min(Math.max(0, told), LONGEST_RUN) : LONGEST_RUN;
    this.#call = call;
    this.#end = Date.now() + left;
    this.#quarter = Math.min(margin, left / 2) / 4;
    if (!isTold) return;

    this.deadline = Math.floor(this.#end - 4 * this.#quarter);
    // The app's deadline does not bind its start, an async filter or a reply's stream.
    this.#timer = setTimeout(() => call.cutShort(outOfTime()), left - 3 * this.#quarter);
  }

  get isPastDeadline(): boolean {
    return this.deadline !== undefined && Date.now() >= this.deadline;
  }

  /** Ends the invocation: after this, Lambda may freeze the process, with whatever still runs. */
  async end(logger: FlexibleLogger): Promise<void> {
    clearTimeout(this.#timer);
    this.#call.finish();
    const work = Math.max(0, this.#end - 2 * this.#quarter - Date.now());
    await this.#call.wrapUp({ abandoned: ABANDONED_MS, work, all: work + this.#quarter }, () =>
      logger.warn("Work is still running as the invocation ends, and may resume in the next one"),
    );
  }
}

export function outOfTime(): TimeoutError {
  return new TimeoutError("The invocation ran out of time.");
}
