import { eventToken, type EventToken } from "../container";
import type { EventContext, FlexibleExtractor } from "../contracts";

/**
 * An extractor of what `read` gives. With a name it gives that own field, so that a name such as
 * `constructor` finds nothing that the sender did not send.
 *
 * @example
 * const FromEnvelope = extractor((context) => context.event.routeData);
 */
export function extractor(read: (context: EventContext) => unknown): FlexibleExtractor {
  return { extractValue: (context, name) => pick(read(context), name) };
}

function pick(whole: unknown, name: string | undefined): unknown {
  if (name === undefined) return whole;
  if (whole instanceof Promise) return whole.then((late) => pick(late, name));
  return typeof whole === "object" && whole !== null && Object.hasOwn(whole, name)
    ? (whole as Record<string, unknown>)[name]
    : undefined;
}

/** For our own objects, whose fields may be getters of their class. */
function member(whole: object, name: string | undefined): unknown {
  return name === undefined ? whole : (whole as Record<string, unknown>)[name];
}

/** The payload. */
export const EventData: FlexibleExtractor = extractor((context) => context.event.data);

/** What the route's templates captured. */
export const RouteParam: FlexibleExtractor = {
  extractValue: (context, name) => pick(context.params, name),
};

/** The event. */
export const FullEvent: FlexibleExtractor = {
  extractValue: (context, name) => member(context.event, name),
};

/** The `EventContext`. */
export const FullContext: FlexibleExtractor = { extractValue: member };

const RESULT = eventToken<unknown>("PreviousResponse");

/** The result so far, in a step that follows the handler. A framework sets it under `token`. */
export const PreviousResponse: FlexibleExtractor & { readonly token: EventToken<unknown> } = {
  ...extractor((context) => context.get(RESULT)),
  token: RESULT,
};

/**
 * The same input on every transport: the payload's fields (for an HTTP request without a body,
 * the query's), overlaid by the route's parameters. A payload without fields, such as a list or
 * bytes, is given as it is.
 */
export const Input: FlexibleExtractor = {
  extractValue({ event, params }, name) {
    if (name !== undefined && Object.hasOwn(params, name)) return params[name];
    const { data } = event;
    const fields = data === undefined && event.eventType === "http" ? event.routeData?.query : data;
    if (name !== undefined) return pick(fields, name);
    if (fields == null) return { ...params };
    return hasFields(fields) ? { ...fields, ...params } : fields;
  },
};

function hasFields(value: unknown): value is object {
  return (
    typeof value === "object" &&
    value !== null &&
    !(Symbol.iterator in value) &&
    !(Symbol.asyncIterator in value) &&
    Object.prototype.toString.call(value) === "[object Object]"
  );
}
