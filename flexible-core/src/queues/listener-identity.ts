import type { EventContext, FlexibleEvent } from "../contracts";
import { ActiveContext } from "../dispatch/active-context";
import { LISTENERS, PATH_SEPARATOR, type RecordedEvent } from "../dispatch/listener-run";
import { badOption } from "../errors";
import { allRuns } from "./outcomes";
import { PER_INSTANCE, type DeliveredEvent } from "./queue-event";

/** Who is handling a message, for a store that records what each listener has done. */
export interface ListenerIdentity {
  /** The route's name. Behind layers, the path of names. */
  readonly name: string;
  /** Whether the name also stands for another listener of this message, or for a run on other data. */
  readonly isShared: boolean;
  /** Whether every instance gets this message, so that no shared record can stand for it. */
  readonly isPerInstance: boolean;
}

/** Only a queue lists a message's routes. On other sources, namesakes show when the second one asks. */
const askers = new WeakMap<FlexibleEvent, Map<string, EventContext>>();

/** @param as - A name to use in place of the route's. */
export function listenerOf(context: EventContext, as?: string): ListenerIdentity {
  if (!(context instanceof ActiveContext) || !context.route) {
    throw badOption("listenerOf", typeof context, "Give it the context that the listener got.");
  }
  const names: string[] = [];
  for (let each: ActiveContext | undefined = context; each?.route; each = each.parent) {
    names.unshift(each.route.name);
  }
  const name = as ?? names.join(PATH_SEPARATOR);
  const event: RecordedEvent & Partial<Pick<DeliveredEvent, typeof PER_INSTANCE>> =
    context.sourceEvent;

  const asked = askers.get(event) ?? new Map<string, EventContext>();
  const key = JSON.stringify([name, context.event.eventType, context.event.routeData?.messageId]);
  const first = asked.get(key) ?? context;
  askers.set(event, asked.set(key, first));
  const runs = as === undefined ? allRuns(event[LISTENERS]) : [];
  const namesakes = new Set(
    runs.flatMap((run) => (run.path === name && !run.inner ? [run.route] : [])),
  );
  const isAnother =
    first.route !== context.route || !Object.is(first.event.data, context.event.data);
  return {
    name,
    isShared: isAnother || namesakes.size > 1,
    isPerInstance: event[PER_INSTANCE] ?? false,
  };
}
