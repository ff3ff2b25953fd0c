import { ignore } from "../waiting/ignore";

/**
 * What `next()` returns for a step that waits or has failed. An interruption can reject it while
 * the step's own promise is pending. It also knows whether its caller has awaited it.
 */
export class StepPromise extends Promise<unknown> {
  position = 0;
  previous: StepPromise | undefined = undefined;
  isSettled = false;
  error: Error | undefined = undefined;
  isAwaited = false;
  /** The step that called it has finished first. */
  isDetached = false;
  private resolve: (value: unknown) => void = ignore;
  private reject: (error: Error) => void = ignore;

  static {
    // `await`, `then` and `Promise.all` each read `constructor`, which is the only sign that they
    // give. With `Promise` as the answer, they treat this as a plain promise and add no extra turn.
    void Object.defineProperty(this.prototype, "constructor", {
      get(this: StepPromise) {
        this.isAwaited = true;
        return Promise;
      },
    });
  }

  static create(position: number, previous: StepPromise | undefined): StepPromise {
    let resolve!: StepPromise["resolve"], reject!: StepPromise["reject"];
    const step = new StepPromise((yes, no) => {
      resolve = yes;
      reject = no;
    });
    step.position = position;
    step.previous = previous;
    step.resolve = resolve;
    step.reject = reject;
    return step;
  }

  succeed(value: unknown): void {
    this.isSettled = true;
    this.resolve(value);
  }

  fail(error: Error): void {
    if (this.isSettled) return;
    this.isSettled = true;
    this.error = error;
    // The caller may never await the promise, and that must not end the process.
    const { isAwaited } = this;
    this.catch(ignore);
    this.isAwaited = isAwaited;
    this.reject(error);
  }
}
