import { ignore } from "../waiting/ignore";
import { noticeAwait } from "../waiting/notice-await";

/** A promise that tells its step when it is awaited. */
class StepPromise extends Promise<unknown> {
  constructor(readonly step: WaitingStep) {
    super(step.keep.bind(step));
  }
}

void noticeAwait(StepPromise.prototype, ({ step }) => {
  // The prototype itself has no step.
  if (step !== undefined) step.isAwaited = true;
});

/** A step that has returned a promise, or has thrown. An interruption can fail it early. */
export class WaitingStep {
  isSettled = false;
  error: Error | undefined = undefined;
  isAwaited = false;
  /** The step that called it has finished first. */
  isDetached = false;
  /** What `next` has returned for it. The first step of a pipeline needs none. */
  promise: StepPromise | undefined = undefined;
  private resolve: ((value: unknown) => void) | undefined = undefined;
  private reject: ((error: Error) => void) | undefined = undefined;

  constructor(
    readonly position: number,
    readonly previous: WaitingStep | undefined,
  ) {}

  /** The promise for the step's caller. Ask for it before the step can have succeeded. */
  toPromise(): Promise<unknown> {
    if (this.promise !== undefined) return this.promise;
    const promise = (this.promise = new StepPromise(this));
    if (this.error !== undefined) this.tellFailure(this.error);
    return promise;
  }

  /** The executor of its promise. */
  keep(resolve: (value: unknown) => void, reject: (error: Error) => void): void {
    this.resolve = resolve;
    this.reject = reject;
  }

  succeed(value: unknown): void {
    this.isSettled = true;
    this.resolve?.(value);
  }

  fail(error: Error): void {
    this.isSettled = true;
    this.error = error;
    this.tellFailure(error);
  }

  private tellFailure(error: Error): void {
    // The caller may never await the promise, and that must not end the process.
    const { isAwaited } = this;
    this.promise?.catch(ignore);
    this.isAwaited = isAwaited;
    this.reject?.(error);
  }
}
