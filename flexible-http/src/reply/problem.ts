import { NoRouteError, toErrorReport, type ErrorKind } from "flexible-core";
import { byteLength } from "../bytes";
import type { Reply } from "./reply";

/** An error as an RFC 9457 reply. */
export interface ProblemReply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

const STATUSES: Record<ErrorKind, number> = {
  invalid_event: 400,
  validation_failed: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  no_route: 404,
  conflict: 409,
  too_large: 413,
  unsupported_format: 415,
  rate_limited: 429,
  cancelled: 499,
  internal: 500,
  unavailable: 503,
  timeout: 504,
};

export const TITLES: Readonly<Record<number, string>> = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  417: "Expectation Failed",
  429: "Too Many Requests",
  431: "Request Header Fields Too Large",
  499: "Client Closed Request",
  500: "Internal Server Error",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

export const PROBLEM_TYPE = "application/problem+json";

/**
 * The `application/problem+json` reply for an error. An unexpected error's message is withheld.
 *
 * @example
 * const { status, headers, body } = toProblem(response.error, event.requestId);
 */
export function toProblem(error: unknown, requestId: string): ProblemReply {
  return problemWith(undefined, error, requestId);
}

/** @param given - A status for which no kind of error stands. */
export function problemWith(
  given: number | undefined,
  error: unknown,
  requestId: string,
): ProblemReply {
  const { kind, code, message, issues, retryAfterMs } = toErrorReport(error);
  const status = given ?? STATUSES[kind] ?? 500;
  const body = JSON.stringify({
    status,
    title: TITLES[status],
    detail: message,
    code,
    requestId,
    issues,
  });
  const headers: Record<string, string> = {
    "content-type": PROBLEM_TYPE,
    "content-length": `${byteLength(body)}`,
    "x-request-id": requestId,
  };
  if (retryAfterMs !== undefined && Number.isFinite(retryAfterMs)) {
    headers["retry-after"] = `${Math.max(0, Math.ceil(retryAfterMs / 1000))}`;
  }
  return { status, headers, body };
}

/** As `toProblem`, but a path that has routes for other methods only gets a 405. */
export function problemFor(method: string, error: unknown, requestId: string): ProblemReply {
  const allowed = error instanceof NoRouteError ? error.alternatives("routeData", "method") : [];
  // If the method is allowed, a filter's own test has refused the request.
  if (allowed.length === 0 || allowed.includes(method)) return toProblem(error, requestId);
  const problem = problemWith(405, error, requestId);
  problem.headers.allow = allowed.map(String).sort().join(", ");
  return problem;
}

/** Headers that describe the intended result, and would be wrong on an error reply. */
const OF_THE_RESULT =
  /^(?:content-(?!security-policy)|(?:etag|last-modified|location|expires|accept-ranges|transfer-encoding|trailer)$)/;

/**
 * Adds the recorded headers that still hold for an error: security headers, `WWW-Authenticate`,
 * rate limits. A refusal (4xx) keeps its cookies, but work that failed midway (5xx) sets none.
 */
export function keepRecorded(problem: Reply, recorded: Reply["headers"]): void {
  for (const [name, value] of Object.entries(recorded)) {
    const letsCache =
      /cache-control$|^surrogate-control$/.test(name) && !value.includes("no-store");
    if (OF_THE_RESULT.test(name) || letsCache || (name === "set-cookie" && problem.status >= 500))
      continue;
    if (!Object.hasOwn(problem.headers, name)) problem.headers[name] = value;
  }
}
