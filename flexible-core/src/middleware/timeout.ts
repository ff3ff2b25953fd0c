import type { EventContext, Middleware } from "../contracts";
import { badOption } from "../errors";

/**
 * Fails the event with a `TimeoutError` unless it is answered within `ms`.
 * An earlier deadline, set by an outer layer, stays in force.
 *
 * @example
 * builder.addRoute(HttpGet("/report"), timeout(2_000), buildReport);
 */
export function timeout(ms: number): Middleware {
  checkTimeout(ms);
  return (context, next) => {
    context.expireIn(ms);
    return next();
  };
}

/**
 * {@link timeout} as a step of a controller.
 *
 * @example
 * `@BeforeExecution(TimeoutMiddleware, "processEvent", { config: { timeout: 5000 } })`
 */
export class TimeoutMiddleware {
  /** Lets a framework refuse a bad config at start-up. */
  static checkConfig(config: { timeout: number }): void {
    checkTimeout(config?.timeout);
  }

  processEvent(context: EventContext, config: { timeout: number }): void {
    context.expireIn(config?.timeout);
  }
}

function checkTimeout(ms: unknown): void {
  if (typeof ms === "number" && ms > 0) return;
  throw badOption("The timeout", ms, "Give a number of milliseconds above zero.");
}
