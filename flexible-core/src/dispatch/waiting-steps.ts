import { toError } from "../errors";
import { OUTSIDE, type Interruption, type InterruptionListener } from "./interruption";
import { WaitingStep } from "./waiting-step";

/** Is told how a step's own promise settles. `isLate` means that the step had been interrupted. */
export interface StepOwner {
  /** Throws if the value makes the step fail. */
  take(value: unknown, position: number, isLate: boolean): void;
  stepSettled(error: Error | undefined, isLate: boolean): void;
}

/** The steps of one pipeline that have returned a promise. It fails them on an interruption. */
export class WaitingSteps implements InterruptionListener {
  /** The newest step. Each one links to the one before it. */
  newest: WaitingStep | undefined = undefined;
  private nextTurn: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(
    private readonly owner: StepOwner,
    private readonly interruption: Interruption,
  ) {}

  /** Adds a step that has returned `work`. */
  add(work: PromiseLike<unknown>, position: number): WaitingStep {
    const step = (this.newest = new WaitingStep(position, this.newest));
    // A foreign thenable may throw, call back twice or call back at once. A promise never does.
    Promise.resolve(work).then(
      (value) => this.succeed(step, value),
      (thrown) => this.fail(step, toError(thrown)),
    );
    return step;
  }

  private succeed(step: WaitingStep, value: unknown): void {
    const isLate = step.isSettled;
    try {
      this.owner.take(value, step.position, isLate);
    } catch (thrown) {
      return this.fail(step, toError(thrown));
    }
    step.isSettled = true;
    if (!isLate) this.detachInside(step.position, this.newest);
    // After the answer, a caller must get a stream before the event's end would close it.
    const { isAnswered } = this.interruption;
    if (!isLate && isAnswered) step.deliver(value);
    this.owner.stepSettled(undefined, isLate);
    if (!isLate && !isAnswered) step.deliver(value);
  }

  private fail(step: WaitingStep, error: Error): void {
    const isLate = step.isSettled;
    step.fail(error);
    if (!isLate) this.detachInside(step.position, this.newest);
    this.owner.stepSettled(error, isLate);
  }

  /** Adds a step that has thrown. */
  addFailed(error: Error, position: number): WaitingStep {
    this.newest = new WaitingStep(position, this.newest);
    this.newest.fail(error);
    return this.newest;
  }

  /**
   * The step at `position` has finished, so it no longer waits for the step inside it.
   *
   * @param before - The step has not seen the outcome of any step newer than this, settled or not.
   */
  detachInside(position: number, before: WaitingStep | undefined): void {
    let nearest: WaitingStep[] | undefined;
    let isNew = true;
    for (let step = this.newest; step; step = step.previous) {
      isNew &&= step !== before;
      if (step.position <= position || (step.isSettled && !isNew)) continue;
      if (nearest === undefined || step.position < nearest[0]!.position) nearest = [step];
      else if (step.position === nearest[0]!.position) nearest.push(step);
    }
    if (nearest) for (const step of nearest) step.isDetached = true;
  }

  /** The steps that still run or have failed, although no caller waits for them. */
  unawaited(): WaitingStep[] | undefined {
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
