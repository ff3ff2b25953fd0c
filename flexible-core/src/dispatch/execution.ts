import { isThenable } from "../checks/values";
import type { FlexibleEvent, FlexibleResponse, Middleware } from "../contracts";
import { isError, isExpected, toError } from "../errors";
import { discardResult } from "../results/discard";
import type { ActiveContext } from "./active-context";
import type { InFlight, InFlightEvent } from "./in-flight";
import { OUTSIDE } from "./interruption";
import { LateOutcome, type Started } from "./late-outcome";
import type { ResultWarnings } from "./result-warnings";
import type { WaitingStep } from "./waiting-step";
import { WaitingSteps, type StepOwner } from "./waiting-steps";

/** A list of one response, which is the form that a source takes. It is a promise if a step waits. */
export type Outcome = FlexibleResponse[] | Promise<FlexibleResponse[]>;

const nothingFollows = (): Promise<unknown> => Promise.resolve();

/**
 * One run of a pipeline. A step that returns a value, or the promise that `next` gave it, is a
 * plain call. Only a step with a promise of its own is tracked, so that it can be interrupted.
 * docs/architecture.md has a picture of a step's states.
 */
export class Execution implements InFlightEvent, StepOwner {
  before: InFlightEvent | undefined = undefined;
  after: InFlightEvent | undefined = undefined;

  private waiting: WaitingSteps | undefined = undefined;
  /** If the first step waits: that step, and what takes the event's outcome to the source. */
  private first: WaitingStep | undefined = undefined;
  private late: LateOutcome | undefined = undefined;
  private isWatched = false;
  /** A bit for each position at which a step has succeeded. */
  private succeeded = 0;
  /** The error with which the event has failed. */
  private failure: Error | undefined = undefined;
  /** How many steps' own promises have not settled. */
  private runningSteps = 0;

  constructor(
    private readonly steps: readonly Middleware[],
    private readonly context: ActiveContext,
    private readonly inFlight: InFlight,
    private readonly warnings: ResultWarnings,
  ) {}

  run(): Started {
    let result: unknown;
    try {
      result = this.call(0);
    } catch (thrown) {
      return this.fail(thrown);
    }
    if (!this.isWaitingStep(result)) return this.conclude(result);
    result.isAwaited = true;
    if (result.error) return this.fail(result.error);
    this.first = result;
    return (this.late = new LateOutcome());
  }

  /** Runs a step. Returns its value if that is known, and otherwise its `WaitingStep`. */
  private call(position: number): unknown {
    const { context, steps } = this;
    const before = this.waiting?.newest;
    context.interruption.beforeStep();
    context.step = position;
    const next = position + 1 < steps.length ? () => this.next(position + 1) : nothingFollows;
    let result = steps[position]!(context, next);

    const newest = this.waiting?.newest;
    if (result !== undefined && result === context.resolvedPromise && !context.aborted) {
      result = context.resolvedValue;
    } else if (isThenable(result)) {
      return result === newest?.promise ? newest : this.waitFor(result, position);
    }
    if (newest !== before) this.waiting!.detachInside(position, before);
    context.results.take(result);
    this.noteSuccess(position);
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
      return this.isWaitingStep(result) ? result.toPromise() : this.context.resolved(result);
    } catch (thrown) {
      const error = toError(thrown);
      if (this.isAnswered) this.logLate(error);
      return this.waitingSteps().addFailed(error, position).toPromise();
    }
  }

  private isWaitingStep(result: unknown): result is WaitingStep {
    return this.waiting !== undefined && result === this.waiting.newest;
  }

  private waitingSteps(): WaitingSteps {
    return (this.waiting ??= new WaitingSteps(this, this.context.interruption));
  }

  private waitFor(work: PromiseLike<unknown>, position: number): WaitingStep {
    const waiting = this.waitingSteps();
    const step = waiting.add(work, position);
    this.runningSteps++;
    this.context.results.search();
    if (!this.isWatched) {
      this.isWatched = true;
      this.inFlight.add(this);
      this.context.interruption.watch(waiting);
    }
    return step;
  }

  take(value: unknown, position: number, isLate: boolean): void {
    if (isLate && !isError(value)) return discardResult(value);
    const { results, parent } = this.context;
    results.take(value);
    this.noteSuccess(position);
    // Another step is going to keep the value for some time.
    if (this.runningSteps > 1 || parent) results.search();
  }

  stepSettled(error: Error | undefined, isLate: boolean): void {
    if (error && (isLate || this.isAnswered)) this.logLate(error);
    this.runningSteps--;
    if (!this.isAnswered) return;
    this.logUnawaited();
    if (this.runningSteps === 0) this.end();
  }

  stepSucceeded(step: WaitingStep, value: unknown): void {
    if (step === this.first) this.late!.resolve(this.conclude(value));
  }

  stepFailed(step: WaitingStep, error: Error): void {
    // An interruption fails several steps in a loop, which has to finish first.
    if (step === this.first) this.late!.resolve(Promise.resolve().then(() => this.fail(error)));
  }

  abandon(reason: Error): void {
    this.context.interruption.interrupt(reason, OUTSIDE);
    if (this.isAnswered) this.stopTracking();
  }

  private noteSuccess(position: number): void {
    if (position < 31) this.succeeded |= 1 << position;
  }

  private hasSucceeded(position: number): boolean {
    return position < 31 && (this.succeeded & (1 << position)) !== 0;
  }

  private get isAnswered(): boolean {
    return this.context.interruption.isAnswered;
  }

  /** The first step has succeeded. A message is done only when the steps that it started are too. */
  private conclude(value: unknown): Outcome {
    // A factory may have given the event a promise that has rejected unseen.
    const confirming = this.context.scope?.confirm();
    if (confirming) return this.concludeAfter(confirming, value);
    const unawaited = this.waiting?.unawaited();
    if (unawaited && isMessage(this.context.event, value)) return this.awaitSteps(unawaited, value);
    return this.succeed(value);
  }

  private concludeAfter(work: Promise<unknown>, value: unknown): Outcome {
    return work.then(
      () => this.conclude(value),
      (thrown) => this.fail(thrown),
    );
  }

  private awaitSteps(unawaited: readonly WaitingStep[], value: unknown): Outcome {
    // After a retry or a hedged call, an attempt that was given up no longer counts.
    const steps = unawaited.filter(({ position }) => !this.hasSucceeded(position));
    if (steps.length === 0) return this.succeed(value);
    const running = steps.filter(({ isSettled }) => !isSettled);
    if (running.length === 0) return this.fail(steps[0]!.error);
    const again = (): Outcome => this.conclude(value);
    return Promise.race(running.map((step) => step.toPromise())).then(again, again);
  }

  private succeed(value: unknown): FlexibleResponse[] {
    const { context } = this;
    if (context.event.delivery === "one") this.warnings.check(context, value);
    if (context.parent) context.parent.innerRoute = context.innerRoute ?? context.route;
    context.results.succeed(value);
    this.answer();
    return [{ ok: true, value }];
  }

  private fail(thrown: unknown): FlexibleResponse[] {
    const error = toError(thrown);
    // If a service lacks a method, this adds the likely wiring mistake to the message.
    this.context.scope?.explain(error);
    if (!isExpected(error)) this.context.logFailure("Event failed", error);
    this.context.results.fail();
    this.failure = error;
    this.answer();
    return [{ ok: false, error }];
  }

  private answer(): void {
    this.logUnawaited();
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

  private logUnawaited(): void {
    this.waiting?.unawaited()?.forEach(({ error }) => {
      if (error && error !== this.failure) this.logLate(error);
    });
  }

  private logLate(error: Error): void {
    const { failure } = this.context.interruption;
    const obeysSignal = failure && (error === failure || error.cause === failure);
    if (!obeysSignal) this.context.logFailure("A step failed after the event's answer", error);
  }
}

/**
 * Whether success only means "done". A source that states no delivery may be sending the value to
 * someone, so there a step that returns a value of its own has answered.
 */
function isMessage({ delivery }: FlexibleEvent, value: unknown): boolean {
  return delivery === "all" || (delivery !== "one" && value === undefined);
}
