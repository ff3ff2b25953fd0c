import { FlexibleError, type FlexibleErrorOptions } from "./flexible-error";

/** The event cannot be read: a bad path, a body that is not what it claims to be. */
export class InvalidEventError extends FlexibleError {
  constructor(message = "The event is malformed.", options?: FlexibleErrorOptions) {
    super("invalid_event", message, options);
  }
}

export interface ValidationIssue {
  /** The keys that lead to the value, such as `["items", 0, "sku"]`. */
  readonly path: readonly (string | number)[];
  readonly message: string;
}

const ISSUES_IN_MESSAGE = 5;

/** The event was read, but its content breaks a rule. `issues` lists every breach. */
export class ValidationError extends FlexibleError {
  readonly issues: readonly ValidationIssue[];

  constructor(issues: readonly ValidationIssue[], options?: FlexibleErrorOptions);
  constructor(message: string, issues?: readonly ValidationIssue[], options?: FlexibleErrorOptions);
  constructor(
    first: string | readonly ValidationIssue[],
    second?: readonly ValidationIssue[] | FlexibleErrorOptions,
    third?: FlexibleErrorOptions,
  ) {
    // The overloads tie the type of the second argument to that of the first.
    const worded = typeof first === "string";
    super(
      "validation_failed",
      worded ? first : summarise(first),
      worded ? third : (second as FlexibleErrorOptions | undefined),
    );
    this.issues = worded ? ((second as ValidationIssue[] | undefined) ?? []) : first;
  }
}

function summarise(issues: readonly ValidationIssue[]): string {
  const lines = issues
    .slice(0, ISSUES_IN_MESSAGE)
    .map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message));
  if (issues.length > lines.length) lines.push(`and ${issues.length - lines.length} more`);
  return `Validation failed. ${lines.join("; ")}`;
}

/** The sender has not proved who they are. */
export class UnauthenticatedError extends FlexibleError {
  constructor(message = "Authentication is required.", options?: FlexibleErrorOptions) {
    super("unauthenticated", message, options);
  }
}

/** The sender may not do this. */
export class ForbiddenError extends FlexibleError {
  constructor(message = "This is not allowed.", options?: FlexibleErrorOptions) {
    super("forbidden", message, options);
  }
}

/** The thing that the event names does not exist. */
export class NotFoundError extends FlexibleError {
  constructor(message = "Not found.", options?: FlexibleErrorOptions) {
    super("not_found", message, options);
  }
}

export interface NoRouteErrorOptions extends FlexibleErrorOptions {
  /** Answers {@link NoRouteError.alternatives}. */
  alternatives?: (fieldPath: readonly string[]) => unknown[];
  /** Becomes {@link NoRouteError.eventType}. */
  eventType?: string;
}

/** No route matches the event. */
export class NoRouteError extends FlexibleError {
  readonly #alternatives: NoRouteErrorOptions["alternatives"];
  /**
   * The type of the event for which an app found no route. With it, a source can tell its own event
   * from one that a handler sent. It is `undefined` if no app made the error.
   */
  readonly eventType: string | undefined;

  constructor(message = "No route matches the event.", options?: NoRouteErrorOptions) {
    super("no_route", message, options);
    this.#alternatives = options?.alternatives;
    this.eventType = options?.eventType;
  }

  /**
   * The values of one field with which the event would have matched a route's pattern.
   *
   * @example
   * error.alternatives("routeData", "method"); // ["GET", "HEAD"]
   */
  alternatives(...fieldPath: string[]): unknown[] {
    return this.#alternatives?.(fieldPath) ?? [];
  }
}

/** The event clashes with the present state, as a duplicate does. */
export class ConflictError extends FlexibleError {
  constructor(message = "This conflicts with the current state.", options?: FlexibleErrorOptions) {
    super("conflict", message, options);
  }
}

/** The event is past a limit of size, nesting or count. */
export class TooLargeError extends FlexibleError {
  constructor(message = "The event is too large.", options?: FlexibleErrorOptions) {
    super("too_large", message, options);
  }
}

/** The event comes in a format, charset or encoding that cannot be read here. */
export class UnsupportedFormatError extends FlexibleError {
  constructor(message = "The format is not supported.", options?: FlexibleErrorOptions) {
    super("unsupported_format", message, options);
  }
}

export interface RetryOptions extends FlexibleErrorOptions {
  /** How many milliseconds the sender should wait before trying again. */
  retryAfterMs?: number;
}

/** The sender has sent too much, too quickly. */
export class RateLimitedError extends FlexibleError {
  readonly retryAfterMs: number | undefined;

  constructor(message = "Too many requests.", options?: RetryOptions) {
    super("rate_limited", message, options);
    this.retryAfterMs = options?.retryAfterMs;
  }
}

/** The app, or something it needs, cannot take the event now. */
export class UnavailableError extends FlexibleError {
  readonly retryAfterMs: number | undefined;

  constructor(message = "The service is unavailable.", options?: RetryOptions) {
    super("unavailable", message, options);
    this.retryAfterMs = options?.retryAfterMs;
  }
}

/** The event was not answered by its deadline. */
export class TimeoutError extends FlexibleError {
  constructor(message = "The deadline has passed.", options?: FlexibleErrorOptions) {
    super("timeout", message, options);
  }
}

/** The sender went away before the answer. */
export class CancelledError extends FlexibleError {
  constructor(message = "The sender has gone away.", options?: FlexibleErrorOptions) {
    super("cancelled", message, options);
  }
}
