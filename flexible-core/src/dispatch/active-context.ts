import type { FlexibleContainer, Token } from "../container";
import { EventScope } from "../container/event-scope";
import type { EventContext, FlexibleEvent, FlexibleLogger, RouteInfo } from "../contracts";
import { badOption, isExpected, toError } from "../errors";
import { childLogger } from "../logging";
import { Interruption, OUTSIDE } from "./interruption";

/** What the events of one app share. */
export interface ContextHost {
  readonly container: FlexibleContainer;
  readonly logger: FlexibleLogger;
}

/** The request for which each error was last logged, so that no outer layer logs it again. */
const loggedFor = new WeakMap<Error, string>();

/** The `EventContext` that pipelines get, with the members that only the app uses. */
export class ActiveContext implements EventContext {
  readonly interruption: Interruption;
  /** The position in the pipeline of the step that started last. */
  step = OUTSIDE;
  /** The newest promise from `resolved`, and its value. */
  resolvedPromise: Promise<unknown> | undefined = undefined;
  resolvedValue: unknown = undefined;

  private id: string | undefined = undefined;
  private ownLogger: FlexibleLogger | undefined = undefined;
  private scope: EventScope | undefined;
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
    if (this.state !== "open") queueMicrotask(() => void (this.state !== "open" && this.end()));
    return (this.scope ??= new EventScope(this.host.container)).get<T>(token);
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
    this.resolvedValue = value;
    return (this.resolvedPromise = Promise.resolve(value));
  }

  /** Writes one of the framework's own lines. */
  log(level: "info" | "warn" | "error", message: string, fields: object): void {
    try {
      this.logger[level](message, { eventType: this.event.eventType, ...fields });
    } catch (error) {
      // A broken logger must not cost the event its answer.
      console.error(`The logger failed to write "${message}".`, error);
    }
  }

  /** Logs an error, unless another layer or step has done so for this request. */
  logFailure(message: string, error: Error): void {
    if (loggedFor.get(error) === this.requestId) return;
    loggedFor.set(error, this.requestId);
    this.log(isExpected(error) ? "warn" : "error", message, { error });
  }

  /** Tells the source that the event is answered, but that a step is still running. */
  continuesAfterAnswer(): void {
    this.fromSource("waitUntil")?.(
      new Promise((resolve) => (this.onEnd = resolve)),
      this.interruption.failure !== undefined,
    );
  }

  /** Call it when every step has settled. Returns a promise if there is something left to release. */
  end(): Promise<void> | undefined {
    if (this.state === "open") this.state = "ended";
    const holdsSomething = this.scope?.needsDisposal || this.interruption.listensToSender;
    const releasing = holdsSomething ? this.release() : undefined;
    if (releasing) this.fromSource("waitUntil")?.(releasing, false);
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
    try {
      const finished = this.fromSource("finished");
      if (finished) await finished;
    } catch {
      // The source reports a result that could not be sent.
    }
    if (this.state === "open") return;
    this.state = "disposed";
    this.interruption.release();
    try {
      await this.scope?.dispose();
    } catch (error) {
      this.logFailure("Disposing of the event's services failed", toError(error));
    }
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
