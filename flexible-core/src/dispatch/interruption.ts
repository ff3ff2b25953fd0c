import { CancelledError, TimeoutError } from "../errors";
import { onAbort } from "../waiting/on-abort";
import { LONGEST_TIMER } from "../waiting/settles-within";

/** For delays up to this, it is worth letting Node.js keep its empty list of timers for reuse. */
const LONGEST_KEPT_LIST = 60_000;

/** Stands for a step outside the pipeline: the sender, an outer layer or the app. */
export const OUTSIDE = -1;

interface Log {
  log(level: "info" | "warn", message: string, fields: object): void;
}

export interface InterruptionListener {
  interrupted(): void;
  /** The limit of a step farther out has been reached too. */
  interruptedAgain(): void;
}

/** A deadline, the position of the step that set it, and the later deadline that it replaced. */
interface Limit {
  readonly deadline: number;
  readonly origin: number;
  readonly wider: Limit | undefined;
}

/**
 * Ends an event early, because of its deadline, its sender or its outer layer. The timer is set
 * only when the pipeline starts to wait, so an event that is answered at once has none.
 */
export class Interruption {
  deadline: number | undefined = undefined;
  /** Why the event was interrupted, once it has been. */
  failure: Error | undefined = undefined;
  /** The position of the outermost step whose limit has been reached. */
  origin = OUTSIDE;
  isAnswered = false;
  /** Whether `beforeStep` has thrown. */
  hasRefusedStep = false;

  private limit: Limit | undefined = undefined;
  private listener: InterruptionListener | undefined = undefined;
  private timer: ReturnType<typeof setTimeout> | undefined = undefined;
  private delay = 0;
  private controller: AbortController | undefined = undefined;
  private stopListening: (() => void) | undefined = undefined;
  private inner: Interruption[] | undefined = undefined;

  constructor(
    private readonly owner: Log,
    deadline: number | undefined,
    private readonly outer: Interruption | undefined,
  ) {
    if (deadline != null) this.expireAt(deadline, OUTSIDE);
    if (outer !== undefined) this.joinOuter(outer);
  }

  private joinOuter(outer: Interruption): void {
    this.failure = outer.failure;
    if (outer.deadline !== undefined) this.expireAt(outer.deadline, OUTSIDE);
    (outer.inner ??= []).push(this);
  }

  get signal(): AbortSignal {
    if (this.controller === undefined) {
      this.controller = new AbortController();
      if (this.failure) this.controller.abort(this.failure);
    }
    return this.controller.signal;
  }

  get listensToSender(): boolean {
    return this.stopListening !== undefined;
  }

  /** Whether an inner layer is still handling this event. */
  get isForwarded(): boolean {
    return this.inner?.some((layer) => !layer.isAnswered) ?? false;
  }

  /** Throws if the event is interrupted or past its deadline, so that no further step starts. */
  beforeStep(): void {
    if (this.deadline !== undefined || this.failure !== undefined) this.checkLimits();
  }

  private checkLimits(): void {
    if (!this.failure && Date.now() >= this.deadline!) this.expire();
    if (this.failure === undefined) return;
    this.hasRefusedStep = true;
    throw this.failure;
  }

  expireAt(deadline: number, origin: number): void {
    if (deadline >= (this.deadline ?? Infinity)) return;
    this.deadline = deadline;
    this.limit = { deadline, origin, wider: this.limit };
    this.setTimer();
  }

  cancelOn(sender: AbortSignal, origin: number): void {
    if (this.stopListening || this.failure) return;
    const cancel = (): void => {
      if (this.failure) return this.interrupt(this.failure, origin);
      const error = new CancelledError(undefined, { cause: sender.reason });
      this.owner.log("info", "Event cancelled", { code: error.code });
      this.interrupt(error, origin);
    };
    if (sender.aborted) cancel();
    else this.stopListening = onAbort(sender, cancel);
  }

  /** The pipeline has started to wait, so the deadline now needs a timer. */
  watch(listener: InterruptionListener): void {
    this.listener = listener;
    if (this.failure !== undefined) listener.interrupted();
    if (this.limit !== undefined) this.setTimer();
  }

  /**
   * Keeps the first error. A later, outer limit also aborts the steps that it wraps, such as a
   * fallback that hangs.
   */
  interrupt(reason: Error, origin: number): void {
    const isFirst = this.failure === undefined;
    if (!isFirst && origin >= this.origin) return;
    const failure = (this.failure ??= reason);
    this.origin = origin;
    this.setTimer();
    // The listener is told before the signal aborts, so that a value which a handler returns on
    // abort is dropped.
    if (!this.isAnswered) this.listener?.[isFirst ? "interrupted" : "interruptedAgain"]();
    this.controller?.abort(failure);
    for (const layer of this.inner ?? []) layer.interrupt(failure, OUTSIDE);
  }

  /** The event is answered in time. An inner layer that is still running now needs its own timer. */
  answer(): void {
    this.isAnswered = true;
    if (this.timer !== undefined) {
      // With `unref`, Node.js keeps its list of timers for this delay, and the next event reuses
      // it.
      if (this.delay <= LONGEST_KEPT_LIST) this.timer.unref?.();
      clearTimeout(this.timer);
    }
    this.inner?.forEach((layer) => layer.setTimer());
  }

  release(): void {
    this.stopListening?.();
    this.stopListening = undefined;
  }

  /** The outer layer, if its timer fires no later than `deadline`. */
  private outerWithTimer(deadline: number): Interruption | undefined {
    const { outer } = this;
    return outer && !outer.isAnswered && (outer.deadline ?? Infinity) <= deadline
      ? outer
      : undefined;
  }

  private setTimer(): void {
    if (this.limit === undefined || !this.listener || this.isAnswered) return;
    if (this.timer !== undefined) clearTimeout(this.timer);
    while (this.failure && this.limit && this.limit.origin >= this.origin) {
      this.limit = this.limit.wider;
    }
    if (this.limit === undefined || this.outerWithTimer(this.limit.deadline)) return;
    const delay = (this.delay = Math.max(0, this.limit.deadline - Date.now()));
    this.timer =
      delay > LONGEST_TIMER
        ? setTimeout(() => this.setTimer(), LONGEST_TIMER)
        : setTimeout(() => this.expire(), delay);
  }

  /** Only for an event that has a limit. */
  private expire(): Error {
    const { deadline, origin } = this.limit!;
    let failure = this.failure ?? this.outerWithTimer(deadline)?.expire();
    if (!failure) {
      failure = new TimeoutError("The event was not answered by its deadline.");
      this.owner.log("warn", "Event timed out", { code: "timeout", deadline });
    }
    this.interrupt(failure, origin);
    return failure;
  }
}
