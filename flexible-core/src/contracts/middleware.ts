import type { EventContext } from "./context";
import type { FlexibleEvent } from "./event";
import type { RouteInput } from "./input";

/**
 * One step of a pipeline. It calls `next` to run the steps after it, and what it returns is the
 * result. The last step is the handler. Returning an `Error` is the same as throwing it.
 *
 * A step for one kind of event names it, as `Middleware<HttpEvent>` does. That is taken on trust:
 * the route's filter has to make it true.
 *
 * @example
 * const orEmpty: Middleware = async (context, next) => (await next()) ?? [];
 */
export type Middleware<Event extends FlexibleEvent = FlexibleEvent> = {
  // It is declared as a method, because only then may a step narrow the type of its event.
  step(context: EventContext<Event>, next: () => Promise<unknown>): unknown;
}["step"] & {
  /** What this step reads from the event. It is listed among its route's inputs. */
  readonly inputs?: readonly RouteInput[];
};
