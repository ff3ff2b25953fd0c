import { ignore } from "../waiting/ignore";

/** A promise that tells its step when it is awaited. */
class StepPromise extends Promise<unknown> {
  declare step: WaitingStep;

  static {
    // `await`, `then` and `Promise.all` each read `constructor`, which is the only sign that they
    // give. With `Promise` as the answer, they treat this as a plain promise and add no extra turn.
    void Object.defineProperty(this.prototype, "constructor", {
      get(this: StepPromise) {
        if (this.step) this.step.isAwaited = true;
        return Promise;
      },
    });
  }
}

/** A step that has returned a promise, or has thrown. An interruption can fail it early. */
export class WaitingStep {
  isSettled = false;
  error: Error | undefined = undefined;
  isAwaited = false;
  /** The step that called it has finished first. */
  isDetached = false;
  /** What `next` has returned for it. The first step of a pipeline needs none. */
  promise: StepPromise | undefined = undefined;
  private resolve: (value: unknown) => void = ignore;
  private reject: (error: Error) => void = ignore;

  constructor(
    readonly position: number,
    readonly previous: WaitingStep | undefined,
  ) {}

  /** The promise for the step's caller. Ask for it before the step can have succeeded. */
  toPromise(): Promise<unknown> {
    if (this.promise) return this.promise;
    const promise = (this.promise = new StepPromise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    }));
    promise.step = this;
    if (this.error) this.tellFailure(this.error);
    return promise;
  }

  /** For the first step: a promise of what the pipeline makes of its outcome. */
  conclude<T>(
    onValue: (value: unknown) => T | Promise<T>,
    onError: (error: Error) => T,
  ): Promise<T> {
    this.isAwaited = true;
    return new Promise((resolve) => {
      const { resolve: passOn, reject: passOnError } = this;
      this.resolve = (value) => {
        passOn(value);
        resolve(onValue(value));
      };
      this.reject = (error) => {
        passOnError(error);
        // An interruption fails several steps in a loop, which has to finish first.
        resolve(Promise.resolve(error).then(onError));
      };
      if (this.error) resolve(onError(this.error));
    });
  }

  /** Gives the value to the caller. Set `isSettled` first. */
  deliver(value: unknown): void {
    this.resolve(value);
  }

  fail(error: Error): void {
    if (this.isSettled) return;
    this.isSettled = true;
    this.error = error;
    this.tellFailure(error);
  }

  private tellFailure(error: Error): void {
    // The caller may never await the promise, and that must not end the process.
    const { isAwaited } = this;
    this.promise?.catch(ignore);
    this.isAwaited = isAwaited;
    this.reject(error);
  }
}
