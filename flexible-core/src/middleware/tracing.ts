import { expectSync } from "../checks/callbacks";
import type * as Api from "@opentelemetry/api";
import { eventToken } from "../container";
import {
  OUTGOING_HEADERS,
  type EventContext,
  type FlexibleEvent,
  type Middleware,
} from "../contracts";
import { ConfigurationError, toError, toErrorReport, type ErrorKind } from "../errors";
import { isRequest, layerAttributes, spanName, transportAttributes } from "./span-attributes";
import { readTraceContext, writeTraceContext } from "./trace-context";

/** An OpenTelemetry `Tracer`. Only its outline is here, so that these types need no such package. */
export interface Tracer {
  startSpan(name: string): { spanContext(): { traceId: string; spanId: string } };
}

/** Inner layers inherit it, as they do every value of a context. */
const TRACE = eventToken<Api.Context>("Trace");

/** For a request, only these kinds count as a failure of the server, like the 5xx of HTTP. */
const SERVER_FAULTS: readonly ErrorKind[] = ["internal", "unavailable", "timeout"];

/**
 * Makes a span for each event, named after its route and active while the handler runs. It
 * continues the trace of the outer layer or of the event's W3C headers, and passes it on with
 * every message that is published with `{ context }`. Needs `@opentelemetry/api`.
 *
 * @example
 * builder.use(tracing(trace.getTracer("orders")));
 */
export function tracing(tracer: Tracer): Middleware {
  if (typeof tracer?.startSpan !== "function") {
    throw new ConfigurationError({
      code: "invalid_option",
      message: "tracing was not given a tracer.",
      remedy: 'Give it the result of getTracer("name"), from the API or from a provider.',
    });
  }
  const api = loadApi();

  return async (context, next) => {
    const outer = context.get(TRACE);
    const parent = outer ? nearest(api, outer) : parentOf(api, context.event);
    // `Tracer` is the outline of this type.
    const span = expectSync(
      "The tracer's startSpan",
      (tracer as Api.Tracer).startSpan(spanName(context), describe(api, context, !outer), parent),
    );
    try {
      const current = api.trace.setSpan(parent, span);
      context.set(TRACE, current);
      context.set(OUTGOING_HEADERS, {
        ...context.get(OUTGOING_HEADERS),
        ...writeTraceContext(api, current),
      });
      return await api.context.with(current, next);
    } catch (thrown) {
      recordFailure(api, span, context.event, toError(thrown));
      throw thrown;
    } finally {
      span.end();
    }
  };
}

function loadApi(): typeof Api {
  try {
    // Inside `try`, a bundler leaves out a package that is not installed rather than failing.
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
    return require("@opentelemetry/api") as typeof Api;
  } catch (cause) {
    throw new ConfigurationError(
      {
        code: "invalid_option",
        message: "tracing cannot load @opentelemetry/api.",
        remedy: "Install that package beside flexible-core.",
      },
      { cause },
    );
  }
}

function parentOf(api: typeof Api, event: FlexibleEvent): Api.Context {
  const active = api.context.active();
  // A socket's callbacks keep the context in which it was opened, long after that span has ended.
  const base = api.trace.getSpan(active)?.isRecording() === false ? api.ROOT_CONTEXT : active;
  return nearest(api, readTraceContext(api, base, event.routeData?.headers));
}

/** Prefers the active span as the parent, if it belongs to the same trace as `known`. */
function nearest(api: typeof Api, known: Api.Context): Api.Context {
  const active = api.trace.getActiveSpan();
  const isBetween =
    active?.isRecording() &&
    active.spanContext().traceId === api.trace.getSpanContext(known)?.traceId;
  return active && isBetween ? api.trace.setSpan(known, active) : known;
}

function describe(api: typeof Api, context: EventContext, isOutermost: boolean): Api.SpanOptions {
  const attributes = layerAttributes(context);
  if (!isOutermost) return { kind: api.SpanKind.INTERNAL, attributes };
  return {
    kind: isRequest(context.event) ? api.SpanKind.SERVER : api.SpanKind.CONSUMER,
    attributes: { ...attributes, ...transportAttributes(context) },
  };
}

function recordFailure(api: typeof Api, span: Api.Span, event: FlexibleEvent, error: Error): void {
  const { kind, code } = toErrorReport(error);
  span.setAttribute("flexible.error_code", code);
  if (isRequest(event) && !SERVER_FAULTS.includes(kind)) return;
  span.setAttribute("error.type", kind === "internal" ? error.name : code);
  span.setStatus({ code: api.SpanStatusCode.ERROR, message: error.message });
  if (kind === "internal") span.recordException(error);
}
