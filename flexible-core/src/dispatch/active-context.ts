import { survive } from "../checks/callbacks";
import { StepResults } from "./step-results";
import type { FlexibleContainer, Token } from "../container";
import { EventScope } from "../container/event-scope";
import type { EventContext, FlexibleEvent, FlexibleLogger, RouteInfo } from "../contracts";
import { badOption, isExpected, toError } from "../errors";
import { childLogger } from "../logging";
import { Interruption, OUTSIDE } from "./interruption";
import type { ListenerRun } from "./listener-run";

/** What the events of one app share. */
export interface ContextHost {
  readonly container: FlexibleContainer;
  /** It never throws. */
  readonly logger: FlexibleLogger;
}

/** The request for which each error was last logged, so that no outer layer logs it again. */
const loggedFor = new WeakMap<Error, string>();

/** The `EventContext` that pipelines get, with the members that only the app uses. */
export class ActiveContext implements EventContext {
  readonly interruption: Interruption;
  scope: EventScope | undefined;
  readonly results: StepResults;
  /** The event as its source made it, even if an outer layer has forwarded another. */
  readonly sourceEvent: FlexibleEvent;
  /** The route of the innermost layer that has answered this event. */
  innerRoute: RouteInfo | undefined = undefined;
  /** For a queue's message: where this route's outcome is recorded. */
  listener: ListenerRun | undefined = undefined;
  /** The position in the pipeline of the step that started last. */
  step = OUTSIDE;
  /** The newest promise from `resolved`, and its value. */
  resolvedPromise: Promise<unknown> | undefined = undefined;
  resolvedValue: unknown = undefined;

  private id: string | undefined = undefined;
  private ownLogger: FlexibleLogger | undefined = undefined;
  private state: "open" | "ended" | "disposed" = "open";
  private onEnd: (() => void) | undefined = undefined;

  /** @param sibling - Another match of the same event, whose request id this one shares. */
  constructor(
    readonly host: ContextHost,
    readonly event: FlexibleEvent,
    readonly route: RouteInfo | undefined,
    readonly params: Readonly<Record<string, string>>,
    readonly parent: ActiveContext | undefined,
    private readonly sibling: ActiveContext | undefined,
  ) {
    if (event.params) this.params = { ...event.params, ...params };
    this.interruption = new Interruption(this, event.deadline, parent?.interruption);
    this.sourceEvent = parent?.sourceEvent ?? event;
    this.results = new StepResults(this);
    this.scope = parent?.scope && new EventScope(host.container, parent.scope);
  }

  get requestId(): string {
    return (this.id ??=
      (this.parent ?? this.sibling)?.requestId ?? this.event.requestId ?? crypto.randomUUID());
  }

  get logger(): FlexibleLogger {
    return (this.ownLogger ??= childLogger(this.host.logger, {
      requestId: this.requestId,
      ...(this.route && { route: this.route.name }),
    }));
  }

  get signal(): AbortSignal {
    return this.interruption.signal;
  }

  get aborted(): boolean {
    return this.interruption.failure !== undefined;
  }

  get deadline(): number | undefined {
    return this.interruption.deadline;
  }

  get<T>(token: Token<T>): T {
    // A streamed result runs on after its handler has settled, and can ask for services.
    if (this.state !== "open") this.endAgain();
    return (this.scope ??= new EventScope(this.host.container)).get<T>(token);
  }

  private endAgain(): void {
    queueMicrotask(() => void (this.state !== "open" && this.end()));
  }

  set<T>(token: Token<T>, value: T): void {
    (this.scope ??= new EventScope(this.host.container)).set(token, value);
  }

  expireIn(ms: number): void {
    if (typeof ms !== "number" || Number.isNaN(ms)) {
      throw badOption("expireIn", ms, "Give it a number of milliseconds.");
    }
    this.interruption.expireAt(Date.now() + ms, this.step);
  }

  cancelOnDisconnect(): void {
    const sender = this.fromSource("signal");
    if (sender) this.interruption.cancelOn(sender, this.step);
  }

  /**
   * A promise for a value that is known already, from `next` or from an inner layer. If a step
   * returns this promise, the pipeline takes the value at once, and needs no timer for a deadline.
   */
  resolved<Value>(value: Value): Promise<Value> {
    // Each step that returns `next()` passes the same value outwards.
    if (this.resolvedPromise !== undefined && Object.is(value, this.resolvedValue))
      return this.resolvedPromise as Promise<Value>;
    this.resolvedValue = value;
    return (this.resolvedPromise = Promise.resolve(value));
  }

  /** Writes one of the framework's own lines. */
  log(level: "info" | "warn" | "error", message: string, fields: object): void {
    this.logger[level](message, { eventType: this.event.eventType, ...fields });
  }

  /** Logs an error, unless another layer or step has done so for this request. */
  logFailure(message: string, error: Error): void {
    if (loggedFor.get(error) === this.requestId) return;
    loggedFor.set(error, this.requestId);
    this.log(isExpected(error) ? "warn" : "error", message, { error });
  }

  /** Tells the source that the event is answered, but that a step is still running. */
  continuesAfterAnswer(): void {
    this.tellHost(new Promise((resolve) => (this.onEnd = resolve)), this.aborted);
  }

  /** Call it when every step has settled. Returns a promise if there is something left to release. */
  end(): Promise<void> | undefined {
    if (this.state === "open") this.state = "ended";
    const holdsSomething =
      this.results.hasReplacedStreams() ||
      this.scope?.needsDisposal ||
      this.interruption.listensToSender;
    const releasing = holdsSomething ? this.release() : undefined;
    if (releasing) this.tellHost(releasing, false);
    this.onEnd?.();
    return releasing;
  }

  /**
   * Another step starts after `end`. It keeps the values, and gets new services if the old ones
   * were disposed of.
   */
  reopen(): void {
    if (this.state === "disposed") this.scope = new EventScope(this.host.container, this.scope);
    this.state = "open";
  }

  private async release(): Promise<void> {
    let finished: Promise<unknown> | undefined;
    try {
      finished = this.fromSource("finished");
      // The turn lets a step that has just been given a stream start to read it.
      if (finished || this.results.hasReplacedStreams()) await finished;
    } catch {
      // The source reports a result that could not be sent.
    }
    if (this.state === "open") return;
    this.state = "disposed";
    this.interruption.release();
    this.results.closeReplacedStreams(finished !== undefined);
    try {
      await this.scope?.dispose();
    } catch (error) {
      this.logFailure("Disposing of the event's services failed", toError(error));
    }
  }

  private tellHost(work: Promise<void>, isAbandoned: boolean): void {
    survive(
      () => this.fromSource("waitUntil")?.(work, isAbandoned),
      (error) => this.logFailure("The event's waitUntil failed", error),
    );
  }

  /**
   * A field that only a source gives. An outer layer may have replaced the event, so its event is
   * tried too.
   */
  private fromSource<Field extends "signal" | "finished" | "waitUntil">(
    field: Field,
  ): FlexibleEvent[Field] {
    return this.event[field] ?? this.parent?.fromSource(field);
  }
}

/**
 * Applies the app's rule for results to a value that a framework passes from one of its steps to
 * the next. An `Error` is thrown. A stream is held, and is closed if it does not end up being sent.
 */
export function takeResult(context: EventContext, value: unknown): void {
  if (!(context instanceof ActiveContext)) return;
  context.results.take(value);
  context.results.search();
}
