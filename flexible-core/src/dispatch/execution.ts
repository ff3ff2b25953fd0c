import { isThenable } from "../checks/values";
import type { FlexibleResponse, Middleware } from "../contracts";
import { isExpected, toError } from "../errors";
import { ignore } from "../waiting/ignore";
import type { ActiveContext } from "./active-context";
import type { InFlight, InFlightEvent } from "./in-flight";
import { OUTSIDE } from "./interruption";
import { discardResult, holdErrors } from "./stream-results";
import { WaitingSteps, type StepOwner } from "./waiting-steps";

const nothingFollows = (): Promise<unknown> => Promise.resolve();

/**
 * One run of a pipeline. A step that returns a value, or the promise that `next` gave it, is a
 * plain call. Only a step with a promise of its own is tracked, so that it can be interrupted.
 * docs/architecture.md has a picture of a step's states.
 */
export class Execution implements InFlightEvent, StepOwner {
  before: InFlightEvent | undefined = undefined;
  after: InFlightEvent | undefined = undefined;

  /** The newest promise that was made here for a step that waits or has failed. */
  private promise: Promise<unknown> | undefined = undefined;
  /** The newest value of a step. It is discarded if an outer step fails. */
  private value: unknown = undefined;
  private waiting: WaitingSteps | undefined = undefined;
  /** How many steps' own promises have not settled. */
  private runningSteps = 0;

  constructor(
    private readonly steps: readonly Middleware[],
    private readonly context: ActiveContext,
    private readonly inFlight: InFlight,
  ) {}

  /** Resolves to a list of one response, which is the form that a source takes. */
  run(): Promise<FlexibleResponse[]> {
    let result: unknown;
    try {
      result = this.call(0);
    } catch (thrown) {
      return Promise.resolve(this.fail(thrown));
    }
    if (result instanceof Promise) {
      return result.then(
        (value) => this.succeed(value),
        (thrown) => this.fail(thrown),
      );
    }
    const responses = this.succeed(result);
    return this.context.parent?.resolved(responses) ?? Promise.resolve(responses);
  }

  /** Runs a step. Returns its value if that is known, and otherwise `this.promise`. */
  private call(position: number): unknown {
    const { context, steps, promise: promiseBefore } = this;
    context.interruption.beforeStep();
    context.step = position;
    const next = position + 1 < steps.length ? () => this.next(position + 1) : nothingFollows;
    const result = steps[position]!(context, next);

    if (isThenable(result)) {
      if (result === this.promise) return result;
      if (result === context.resolvedPromise && !context.aborted) return context.resolvedValue;
      return this.waitFor(result, position);
    }
    // This step has returned without waiting for the steps that it started.
    if (this.promise !== promiseBefore) this.promise?.catch((error: Error) => this.logLate(error));
    holdErrors(result);
    return result;
  }

  private next(position: number): Promise<unknown> {
    if (!this.isAnswered || this.runningSteps > 0) return this.callForPromise(position);

    // A step calls `next` after the event has ended, as a job queue does. The event opens again.
    this.context.reopen();
    this.runningSteps++;
    const result = this.callForPromise(position);
    if (--this.runningSteps === 0) this.end();
    else {
      this.inFlight.add(this);
      this.context.continuesAfterAnswer();
    }
    return result;
  }

  private callForPromise(position: number): Promise<unknown> {
    try {
      const result = this.call(position);
      return result instanceof Promise ? result : this.context.resolved((this.value = result));
    } catch (thrown) {
      const error = toError(thrown);
      if (this.isAnswered) this.logLate(error);
      this.promise = Promise.reject(error);
      this.promise.catch(ignore);
      return this.promise;
    }
  }

  private waitFor(work: PromiseLike<unknown>, position: number): Promise<unknown> {
    const { interruption } = this.context;
    const isFirst = this.waiting === undefined;
    this.waiting ??= new WaitingSteps(this, interruption);
    this.promise = this.waiting.add(work, position);
    this.runningSteps++;
    if (isFirst) {
      this.inFlight.add(this);
      interruption.watch(this.waiting);
    }
    return this.promise;
  }

  stepSucceeded(value: unknown, isLate: boolean): void {
    if (isLate) discardResult(value);
    else holdErrors((this.value = value));
    if (--this.runningSteps === 0 && this.isAnswered) this.end();
  }

  stepFailed(error: Error, isLate: boolean): void {
    if (isLate || this.isAnswered) this.logLate(error);
    if (--this.runningSteps === 0 && this.isAnswered) this.end();
  }

  abandon(reason: Error): void {
    this.context.interruption.interrupt(reason, OUTSIDE);
    if (this.isAnswered) this.stopTracking();
  }

  private get isAnswered(): boolean {
    return this.context.interruption.isAnswered;
  }

  private succeed(value: unknown): FlexibleResponse[] {
    this.answer();
    return [{ ok: true, value }];
  }

  private fail(thrown: unknown): FlexibleResponse[] {
    const error = toError(thrown);
    if (!isExpected(error)) this.context.logFailure("Event failed", error);
    discardResult(this.value);
    this.answer();
    return [{ ok: false, error }];
  }

  private answer(): void {
    this.context.interruption.answer();
    this.waiting?.close();
    if (this.runningSteps === 0) return this.end();
    this.context.continuesAfterAnswer();
    if (this.context.aborted) this.stopTracking();
  }

  /** An interrupted handler may never settle, so nothing waits for it or keeps it in memory. */
  private stopTracking(): void {
    this.context.interruption.release();
    this.inFlight.delete(this);
  }

  /** The event is answered and no step runs. It stays in flight until its services are disposed of. */
  private end(): void {
    const disposing = this.context.end();
    if (!disposing) return this.inFlight.delete(this);
    this.inFlight.add(this);
    void disposing.then(() => {
      if (this.runningSteps === 0) this.inFlight.delete(this);
    });
  }

  private logLate(error: Error): void {
    const { failure } = this.context.interruption;
    const obeysSignal = failure && (error === failure || error.cause === failure);
    if (!obeysSignal) this.context.logFailure("A step failed after the event's answer", error);
  }
}
