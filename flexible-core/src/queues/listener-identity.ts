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
  /** Whether another listener of this message is known to have the same name. */
  readonly isShared: boolean;
  /** Whether every instance gets this message, so that no shared record can stand for it. */
  readonly isPerInstance: boolean;
}

/** Only a queue lists a message's routes. On other sources, namesakes show when the second one asks. */
const askers = new WeakMap<FlexibleEvent, Map<string, unknown>>();

export function listenerOf(context: EventContext): ListenerIdentity {
  if (!(context instanceof ActiveContext) || !context.route) {
    throw badOption("listenerOf", typeof context, "Give it the context that the listener got.");
  }
  const names: string[] = [];
  for (let each: ActiveContext | undefined = context; each?.route; each = each.parent) {
    names.unshift(each.route.name);
  }
  const name = names.join(PATH_SEPARATOR);
  const event: RecordedEvent & Partial<Pick<DeliveredEvent, typeof PER_INSTANCE>> =
    context.sourceEvent;

  const asked = askers.get(event) ?? new Map<string, unknown>();
  if (!asked.has(name)) askers.set(event, asked.set(name, context.route));
  const namesakes = allRuns(event[LISTENERS]).filter(({ path, inner }) => path === name && !inner);
  return {
    name,
    isShared:
      asked.get(name) !== context.route || new Set(namesakes.map(({ route }) => route)).size > 1,
    isPerInstance: event[PER_INSTANCE] ?? false,
  };
}
