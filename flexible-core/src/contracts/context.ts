import type { EventToken, Token } from "../container";
import type { Pattern } from "../patterns";
import type { FlexibleEvent } from "./event";
import type { FlexibleLogger } from "./logger";

/** The route that an event has matched. */
export interface RouteInfo {
  readonly name: string;
  readonly meta: Readonly<Record<string, unknown>>;
  /** Of the route's alternatives, the one that matched. Not enumerable, so logs leave it out. */
  readonly pattern: Pattern;
}

/** One event on its way through one pipeline. Costly members are made on first use. */
export interface EventContext<Event extends FlexibleEvent = FlexibleEvent> {
  readonly event: Event;
  /** What the route's templates captured, merged over the event's own `params`. */
  readonly params: Readonly<Record<string, string>>;
  /** `undefined` where the app's middleware runs around an event that found no route. */
  readonly route: RouteInfo | undefined;
  readonly requestId: string;
  /** The app's logger, with the request id and the route on every line. */
  readonly logger: FlexibleLogger;
  /** Aborts when the event times out or is cancelled, with that error as its reason. */
  readonly signal: AbortSignal;
  /** The same as `signal.aborted`, without the cost of making a signal. */
  readonly aborted: boolean;
  /** The earliest deadline in force, in epoch milliseconds. */
  readonly deadline: number | undefined;

  /** What was set for this event, or `undefined`. */
  get<T>(token: EventToken<T>): T | undefined;
  /** What was set for this event, else the container's service for it. */
  get<T>(token: Token<T>): T;
  /** Keeps a value for later steps, for per-event services and for inner layers. */
  set<T>(token: Token<T>, value: NoInfer<T>): void;
  /** Fails the event with a `TimeoutError` in `ms`, unless an earlier deadline is in force. */
  expireIn(ms: number): void;
  /** Fails the event with a `CancelledError` if its sender has gone, or when it does. */
  cancelOnDisconnect(): void;
}
