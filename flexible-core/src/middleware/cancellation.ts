import type { EventContext, Middleware } from "../contracts";

/**
 * Fails the event with a `CancelledError`, and aborts its signal, when the sender goes away.
 * Without it a handler runs to its end, so that no write is cut off by surprise.
 *
 * @example
 * builder.addRoute(HttpGet("/search"), cancellation(), ({ signal }) => search({ signal }));
 */
export function cancellation(): Middleware {
  return (context, next) => {
    context.cancelOnDisconnect();
    return next();
  };
}

/**
 * {@link cancellation} as a step of a controller.
 *
 * @example
 * `@BeforeExecution(CancellationMiddleware, "processEvent")`
 */
export class CancellationMiddleware {
  processEvent(context: EventContext): void {
    context.cancelOnDisconnect();
  }
}
