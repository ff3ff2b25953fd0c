import { toError } from "../errors";
import { OUTSIDE, type Interruption, type InterruptionListener } from "./interruption";
import { WaitingStep } from "./waiting-step";

/** Is told what becomes of each step. `isLate` means that the step had been interrupted. */
export interface StepOwner {
  /** The step's own promise has given a value. Throws if that makes the step fail. */
  take(value: unknown, position: number, isLate: boolean): void;
  /** The step's own promise has settled. */
  stepSettled(error: Error | undefined, isLate: boolean): void;
  /** The step has its outcome. Of these two, only one is called for a step, and only once. */
  stepSucceeded(step: WaitingStep, value: unknown): void;
  stepFailed(step: WaitingStep, error: Error): void;
}

/** The steps of one pipeline that have returned a promise. It fails them on an interruption. */
export class WaitingSteps implements InterruptionListener {
  /** The newest step. Each one links to the one before it. */
  newest: WaitingStep | undefined = undefined;
  /** How many steps still run or have failed. */
  private unsuccessful = 0;
  private nextTurn: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private readonly owner: StepOwner,
    private readonly interruption: Interruption,
  ) {}

  /** Adds a step that has returned `work`. */
  add(work: PromiseLike<unknown>, position: number): WaitingStep {
    const step = this.open(position);
    // A foreign thenable may throw, call back twice or call back at once. A promise never does.
    const promise = Promise.resolve(work);
    // A bound function is cheaper than a closure that is called only once.
    promise.then(this.onValue.bind(this, step), this.onError.bind(this, step));
    return step;
  }

  /** Adds a step that has thrown. */
  addFailed(error: Error, position: number): WaitingStep {
    const step = this.open(position);
    step.fail(error);
    return step;
  }

  private open(position: number): WaitingStep {
    this.unsuccessful++;
    return (this.newest = new WaitingStep(position, this.newest));
  }

  private onValue(step: WaitingStep, value: unknown): void {
    const isLate = step.isSettled;
    try {
      this.owner.take(value, step.position, isLate);
    } catch (thrown) {
      return this.onError(step, thrown);
    }
    if (isLate) return this.owner.stepSettled(undefined, true);
    // The caller goes first, since it must get a stream before the event's end would close it.
    step.succeed(value);
    if (--this.unsuccessful > 0) this.detachInside(step.position, this.newest);
    this.owner.stepSettled(undefined, false);
    this.owner.stepSucceeded(step, value);
  }

  private onError(step: WaitingStep, thrown: unknown): void {
    const error = toError(thrown);
    const isLate = step.isSettled;
    if (!isLate) {
      this.fail(step, error);
      this.detachInside(step.position, this.newest);
    }
    this.owner.stepSettled(error, isLate);
  }

  private fail(step: WaitingStep, error: Error): void {
    step.fail(error);
    this.owner.stepFailed(step, error);
  }

  /**
   * The step at `position` has finished, so it no longer waits for the step inside it.
   *
   * @param before - The step has not seen the outcome of any step newer than this, settled or not.
   */
  detachInside(position: number, before: WaitingStep | undefined): void {
    let nearest: WaitingStep[] | undefined;
    let isNew = true;
    for (let step = this.newest; step !== undefined; step = step.previous) {
      isNew &&= step !== before;
      if (step.position <= position || (step.isSettled && !isNew)) continue;
      if (nearest === undefined || step.position < nearest[0]!.position) nearest = [step];
      else if (step.position === nearest[0]!.position) nearest.push(step);
    }
    nearest?.forEach((step) => (step.isDetached = true));
  }

  /** The steps that still run or have failed, although no caller waits for them. */
  unawaited(): WaitingStep[] | undefined {
    if (this.unsuccessful === 0) return undefined;
    let found: WaitingStep[] | undefined;
    for (let step = this.newest; step; step = step.previous) {
      if ((step.isAwaited && !step.isDetached) || this.runsOutside(step.position)) continue;
      step.isDetached = true;
      if (!step.isSettled || step.error) (found ??= []).unshift(step);
    }
    return found;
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

  /** Whether a step outside `position` is still running, and so may yet await the one there. */
  private runsOutside(position: number): boolean {
    for (let step = this.newest; step; step = step.previous) {
      if (!step.isSettled && step.position < position) return true;
    }
    return false;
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
      if (step.position >= position && !step.isSettled) this.fail(step, failure);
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
