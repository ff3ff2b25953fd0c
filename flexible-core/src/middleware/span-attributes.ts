import type { EventContext, FlexibleEvent } from "../contracts";
import type { Pattern } from "../patterns";

type Attributes = Record<string, string>;

const METHODS = new Set<unknown>([
  "CONNECT",
  "DELETE",
  "GET",
  "HEAD",
  "OPTIONS",
  "PATCH",
  "POST",
  "PUT",
  "QUERY",
  "TRACE",
]);

/** Whether a client waits on a connection for this event, as opposed to having sent a message. */
export function isRequest({ eventType }: FlexibleEvent): boolean {
  return eventType === "http" || eventType === "ws";
}

/** Tracing backends group by name, so a name never holds text that a sender chooses. */
export function spanName({ event, route }: EventContext): string {
  if (route) return route.name;
  if (event.eventType !== "http") return "no route";
  const method = event.routeData?.method;
  return METHODS.has(method) ? String(method) : "HTTP";
}

/** What the span of any layer has. */
export function layerAttributes({ event, route, requestId }: EventContext): Attributes {
  return onlyText({
    "flexible.event_type": event.eventType,
    "flexible.source": event.source,
    "flexible.route": route?.name,
    "flexible.request_id": requestId,
  });
}

/** The envelope, in the terms of OpenTelemetry's semantic conventions. No query and no payload. */
export function transportAttributes({ event, route }: EventContext): Attributes {
  const { method, path, headers, exchange, queue, messageId, name } = event.routeData ?? {};
  const client = {
    "url.path": path,
    "user_agent.original": (headers as Record<string, unknown> | undefined)?.["user-agent"],
  };
  if (event.eventType === "ws") {
    return onlyText({ ...client, "network.protocol.name": "websocket", "flexible.message": name });
  }
  if (event.eventType === "http") {
    return onlyText({
      ...client,
      ...(METHODS.has(method)
        ? { "http.request.method": method }
        : { "http.request.method": "_OTHER", "http.request.method_original": method }),
      "http.route": route && templateOf(route.pattern),
    });
  }
  return onlyText({
    "messaging.system": event.source,
    "messaging.operation.type": "process",
    "messaging.operation.name": "process",
    "messaging.destination.name": event.eventType,
    "messaging.message.id": messageId,
    ...(event.source === "amqp" && {
      "messaging.system": "rabbitmq",
      "messaging.destination.name": exchange,
      "messaging.destination.subscription.name": queue,
      "messaging.rabbitmq.destination.routing_key": event.eventType,
    }),
  });
}

/** The path template of a pattern, if it has exactly one. In an `$and`, the last one counts. */
function templateOf({ routeData, $and }: Pattern): unknown {
  const tests = [(routeData as Pattern | undefined)?.path ?? []].flat();
  if (tests.length === 1) return (tests[0] as { template?: string } | null)?.template ?? tests[0];
  const parts = ($and ?? (routeData as Pattern | undefined)?.$and ?? []) as Pattern[];
  return parts.map((part) => templateOf($and ? part : { routeData: part })).findLast(Boolean);
}

function onlyText(fields: Record<string, unknown>): Attributes {
  const attributes: Attributes = {};
  for (const [key, value] of Object.entries(fields)) {
    if (typeof value === "string") attributes[key] = value;
  }
  return attributes;
}
