import { expectSync } from "../checks/callbacks";
import type { EventContext, FlexibleEvent, Middleware } from "../contracts";
import {
  badOption,
  ConfigurationError,
  isError,
  RateLimitedError,
  refusal,
  toError,
  UnavailableError,
} from "../errors";

/** The part of a rate-limiter-flexible limiter that {@link rateLimit} uses. */
export interface RateLimiter {
  /** Rejects with `{ msBeforeNext }` past the limit, and with an `Error` if its store fails. */
  consume(key: string | number): Promise<unknown>;
}

export interface RateLimitOptions {
  /** What becomes of an event that cannot be counted. The default is `"refuse"`. */
  readonly onStoreFailure?: "refuse" | "allow";
}

/**
 * Counts each event under its key, and refuses those past the limit with a `RateLimitedError`.
 * An event whose key is `undefined` is not counted. If the limiter's store fails, that is logged
 * and the event is refused with an `UnavailableError`.
 *
 * @example
 * const limiter = new RateLimiterMemory({ points: 100, duration: 60 });
 * builder.use(rateLimit(limiter, (context) => context.get(USER)?.id ?? "anonymous"));
 */
export function rateLimit(
  limiter: RateLimiter,
  key: (context: EventContext) => string | number | undefined,
  { onStoreFailure = "refuse" }: RateLimitOptions = {},
): Middleware {
  if (typeof limiter?.consume !== "function" || typeof key !== "function") {
    throw invalid(
      "rateLimit needs a limiter and a key.",
      "Give it an object with a consume method, and a function of the context.",
    );
  }
  if (onStoreFailure !== "refuse" && onStoreFailure !== "allow") {
    throw badOption("The onStoreFailure of rateLimit", onStoreFailure, 'Give "refuse" or "allow".');
  }

  const charge = async (context: EventContext, id: string | number): Promise<void> => {
    try {
      const outcome = await limiter.consume(id);
      if (isError(outcome)) throw outcome;
    } catch (thrown) {
      const wait = waitOf(thrown);
      // The library gives -1 for a limit without a duration, which never resets.
      if (wait !== undefined && wait < 0) throw new RateLimitedError();
      if (wait !== undefined)
        throw refusal(context.event, new RateLimitedError(undefined, { retryAfterMs: wait }));
      const error = toError(partsOf(thrown).find(isError) ?? thrown);
      context.logger.error("The rate limiter's store failed", { error });
      if (onStoreFailure === "refuse")
        throw refusal(context.event, new UnavailableError(undefined, { cause: error }));
    }
  };

  // When several routes match one event, this middleware runs for each at the same moment. The
  // event counts once.
  const underWay = new WeakMap<FlexibleEvent, Map<string, Promise<void>>>();
  const chargeOnce = (context: EventContext, id: string | number): Promise<void> => {
    const charges = underWay.get(context.event) ?? new Map<string, Promise<void>>();
    const name = JSON.stringify([context.requestId, id]);
    const shared = charges.get(name) ?? charge(context, id).finally(() => charges.delete(name));
    underWay.set(context.event, charges.set(name, shared));
    return shared;
  };

  return (context, next) => {
    const id = expectSync("The key of rateLimit", key(context));
    if (id === undefined) return next();
    if (typeof id !== "string" && typeof id !== "number") {
      throw invalid(
        `The key of rateLimit gave ${id === null ? "null" : `a value of type ${typeof id}`}.`,
        "Return a string or a number, or undefined for no limit.",
      );
    }
    return (context.event.delivery === "one" ? charge : chargeOnce)(context, id).then(next);
  };
}

/** How long a refusal lasts, or `undefined` if what was thrown is no refusal. */
function waitOf(thrown: unknown): number | undefined {
  const waits = [thrown, ...partsOf(thrown)]
    .map((part) => (part as { msBeforeNext?: unknown } | undefined)?.msBeforeNext)
    .filter((ms) => typeof ms === "number");
  if (waits.length === 0) return undefined;
  return waits.some((ms) => ms < 0) ? -1 : Math.max(...waits);
}

/** A `RateLimiterUnion` rejects with an object of what each of its limiters rejected with. */
function partsOf(thrown: unknown): unknown[] {
  return typeof thrown === "object" && thrown !== null && !isError(thrown)
    ? Object.values(thrown)
    : [];
}

function invalid(message: string, remedy: string): ConfigurationError {
  return new ConfigurationError({ code: "invalid_option", message, remedy });
}
