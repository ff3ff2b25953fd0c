import { checkWholeNumber } from "../checks/options";
import type { Middleware } from "../contracts";
import { refusal, UnavailableError } from "../errors";

/**
 * Holds a place until the handler has settled, which is when the event's services are disposed of.
 */
class HeldPlace {
  release: (() => void) | undefined = undefined;

  dispose(): void {
    this.release?.();
  }
}

/**
 * Lets `limit` handlers run at once, and refuses further events with an `UnavailableError` rather
 * than queueing them. A handler that has timed out or been cancelled keeps its place until it
 * settles, since it still loads whatever the limit protects. Routes that are given the same
 * middleware share its places.
 *
 * @example
 * builder.addRoute(HttpGet("/report"), concurrencyLimit(4), timeout(5_000), buildReport);
 */
export function concurrencyLimit(limit: number): Middleware {
  checkWholeNumber("concurrencyLimit", limit, { max: Infinity });

  let running = 0;
  const release = (): void => void running--;

  return async (context, next) => {
    if (running >= limit) {
      throw refusal(context.event, new UnavailableError("Too many events are in progress."));
    }
    running++;
    try {
      return await next();
    } finally {
      // It asks the context, because a later step may have caught the error of the interruption.
      if (context.aborted) context.get(HeldPlace).release = release;
      else release();
    }
  };
}
