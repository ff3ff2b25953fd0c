import type * as Api from "@opentelemetry/api";

/** Version, trace id, parent id, flags, and whatever a later version adds. */
const TRACEPARENT = /^(?!ff)([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-.*)?$/;

/** Publishers write header names in any letter case, and a broker may deliver values as bytes. */
const HEADERS: Api.TextMapGetter<object> = {
  keys: (headers) => Object.keys(headers).map((name) => name.toLowerCase()),
  get(headers, name) {
    const key = Object.hasOwn(headers, name)
      ? name
      : Object.keys(headers).find((each) => each.toLowerCase() === name);
    const value = key === undefined ? undefined : (headers as Record<string, unknown>)[key];
    if (value instanceof Uint8Array) return new TextDecoder().decode(value);
    if (Array.isArray(value)) return value.filter((each) => typeof each === "string").join(",");
    return typeof value === "string" ? value : undefined;
  },
};

/**
 * Adds the trace context in `headers` to `base`. It tries the global propagator, and then W3C trace
 * context.
 */
export function readTraceContext(
  api: typeof Api,
  base: Api.Context,
  headers: unknown,
): Api.Context {
  if (typeof headers !== "object" || headers === null) return base;
  const extracted = api.propagation.extract(base, headers, HEADERS);
  if (api.trace.getSpan(extracted) !== api.trace.getSpan(base)) return extracted;

  const match = TRACEPARENT.exec(String(HEADERS.get(headers, "traceparent")).trim());
  if (!match) return extracted;
  const [, version, traceId = "", spanId = "", flags = "", more] = match;
  const state = HEADERS.get(headers, "tracestate");
  const parent: Api.SpanContext = {
    traceId,
    spanId,
    traceFlags: parseInt(flags, 16),
    isRemote: true,
    ...(state && { traceState: api.createTraceState(String(state)) }),
  };
  const isValid = api.isSpanContextValid(parent) && (version !== "00" || more === undefined);
  return isValid ? api.trace.setSpanContext(extracted, parent) : extracted;
}

/** The headers that make the span of `context` the parent of whatever receives them. */
export function writeTraceContext(api: typeof Api, context: Api.Context): Record<string, string> {
  const headers: Record<string, string> = {};
  const span = api.trace.getSpanContext(context);
  if (span && api.isSpanContextValid(span)) {
    const flags = span.traceFlags & api.TraceFlags.SAMPLED ? "01" : "00";
    headers.traceparent = `00-${span.traceId}-${span.spanId}-${flags}`;
    const state = span.traceState?.serialize();
    if (state) headers.tracestate = state;
  }
  api.propagation.inject(context, headers);
  return headers;
}
