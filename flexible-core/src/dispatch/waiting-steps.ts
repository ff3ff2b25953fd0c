import { toError } from "../errors";
import { ignore } from "../waiting/ignore";
import { OUTSIDE, type Interruption, type InterruptionListener } from "./interruption";

/** Is told how a step's own promise settles. `isLate` means that the step had been interrupted. */
export interface StepOwner {
  stepSucceeded(value: unknown, isLate: boolean): void;
  stepFailed(error: Error, isLate: boolean): void;
}

/** A step that has returned a promise. Its caller gets a second `promise`, which can fail early. */
class WaitingStep {
  readonly promise: Promise<unknown>;
  isSettled = false;
  resolve: (value: unknown) => void = ignore;
  private reject: (error: Error) => void = ignore;

  constructor(
    readonly position: number,
    readonly previous: WaitingStep | undefined,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  fail(error: Error): void {
    if (this.isSettled) return;
    this.isSettled = true;
    // The caller may not have awaited the promise yet, and that must not end the process.
    this.promise.catch(ignore);
    this.reject(error);
  }
}

/** The steps of one pipeline that have returned a promise. It fails them on an interruption. */
export class WaitingSteps implements InterruptionListener {
  private newest: WaitingStep | undefined = undefined;
  private nextTurn: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private readonly owner: StepOwner,
    private readonly interruption: Interruption,
  ) {}

  /** Returns the promise to give to the step's caller. */
  add(work: PromiseLike<unknown>, position: number): Promise<unknown> {
    const step = (this.newest = new WaitingStep(position, this.newest));
    // A foreign thenable may throw, call back twice or call back at once. A promise never does.
    Promise.resolve(work).then(
      (value) => {
        const isLate = step.isSettled;
        step.isSettled = true;
        step.resolve(value);
        this.owner.stepSucceeded(value, isLate);
      },
      (thrown) => {
        const isLate = step.isSettled;
        const error = toError(thrown);
        step.fail(error);
        this.owner.stepFailed(error, isLate);
      },
    );
    return step.promise;
  }

  /**
   * Fails the innermost waiting step, so that the error passes outwards through the others. Steps
   * inside the one that set the limit get one turn of the event loop to react, and then fail too.
   * Steps outside it take the time they need.
   */
  interrupted(): void {
    // The interruption can come from within a step, whose promise has not been added yet.
    queueMicrotask(() => {
      const { isAnswered, hasRefusedStep, isForwarded } = this.interruption;
      if (isAnswered) return;
      // If `next` has rejected with the error, it is on its way outwards already.
      const innermost = hasRefusedStep ? Infinity : this.innermost();
      // An inner layer fails its own steps, and its error then arrives here.
      if (!isForwarded) this.failFrom(innermost);
      this.failInNextTurn(innermost);
    });
  }

  interruptedAgain(): void {
    if (this.nextTurn === undefined) this.failInNextTurn(Infinity);
  }

  /** The event is answered, so no more steps need to be failed. */
  close(): void {
    if (this.nextTurn !== undefined) clearTimeout(this.nextTurn);
  }

  private innermost(): number {
    let position = OUTSIDE;
    for (let step = this.newest; step; step = step.previous) {
      if (!step.isSettled) position = Math.max(position, step.position);
    }
    return position;
  }

  private failFrom(position: number): void {
    const { failure } = this.interruption;
    for (let step = this.newest; step && failure; step = step.previous) {
      if (step.position >= position) step.fail(failure);
    }
  }

  /** Fails the steps from `position` on, and all those inside the step that set the limit. */
  private failInNextTurn(position: number): void {
    clearTimeout(this.nextTurn);
    this.nextTurn = setTimeout(() => {
      this.nextTurn = undefined;
      this.failFrom(Math.min(position, this.interruption.origin + 1));
    }, 0);
  }
}
