import {
  CancelledError,
  ConflictError,
  ForbiddenError,
  InvalidEventError,
  NoRouteError,
  NotFoundError,
  RateLimitedError,
  TimeoutError,
  TooLargeError,
  UnauthenticatedError,
  UnavailableError,
  UnsupportedFormatError,
  ValidationError,
  type RetryOptions,
  type ValidationIssue,
} from "./event-errors";
import { FlexibleError, type ErrorKind } from "./flexible-error";

/** What a sender may be told about an error, as plain data. */
export interface ErrorReport {
  readonly kind: ErrorKind;
  readonly code: string;
  readonly message: string;
  readonly issues?: readonly ValidationIssue[];
  readonly retryAfterMs?: number;
}

/**
 * What a source tells the sender about an error. The message of an unexpected one is withheld.
 *
 * @example
 * const { code, message } = toErrorReport(response.error);
 */
export function toErrorReport(error: unknown): ErrorReport {
  if (!isExpected(error)) {
    return { kind: "internal", code: "internal", message: "An internal error occurred." };
  }
  const report = { kind: error.kind, code: error.code, message: error.message };
  if (error instanceof ValidationError) return { ...report, issues: error.issues };
  if (error instanceof RateLimitedError || error instanceof UnavailableError) {
    if (error.retryAfterMs !== undefined) return { ...report, retryAfterMs: error.retryAfterMs };
  }
  return report;
}

const CLASSES = new Map<string, new (message: string, options: RetryOptions) => FlexibleError>([
  ["invalid_event", InvalidEventError],
  ["unauthenticated", UnauthenticatedError],
  ["forbidden", ForbiddenError],
  ["not_found", NotFoundError],
  ["no_route", NoRouteError],
  ["conflict", ConflictError],
  ["too_large", TooLargeError],
  ["unsupported_format", UnsupportedFormatError],
  ["rate_limited", RateLimitedError],
  ["unavailable", UnavailableError],
  ["timeout", TimeoutError],
  ["cancelled", CancelledError],
]);

/** Rebuilds the error that another process reported, as an instance of its kind's class. */
export function fromErrorReport(report: ErrorReport, options?: { cause?: unknown }): FlexibleError {
  const { kind, code, message, issues, retryAfterMs } = report;
  if (kind === "validation_failed")
    return new ValidationError(message, issues, { ...options, code });
  const Class = CLASSES.get(kind);
  return Class
    ? new Class(message, { ...options, code, retryAfterMs })
    : new FlexibleError("internal", message, { ...options, code });
}

/**
 * Whether the error is an answer to the event, such as a `NotFoundError`, which the sender may be
 * told. Anything else is a fault of the program, which belongs in the log.
 */
export function isExpected(error: unknown): error is FlexibleError {
  return error instanceof FlexibleError && error.kind !== "internal";
}

const PASSING: readonly ErrorKind[] = ["rate_limited", "unavailable", "timeout", "cancelled"];

/** Whether the same event could succeed later, so that a queue should try it again. */
export function isRetryable(error: unknown): boolean {
  return !isExpected(error) || PASSING.includes(error.kind);
}
