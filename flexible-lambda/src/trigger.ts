import { UnsupportedFormatError } from "flexible-core";
import { fieldsOf, textOf, type Fields } from "./fields";

/** The forms of an HTTP request. Each wants its reply in a form of its own too. */
export type Gateway = "rest" | "http-api-1" | "http-api-2" | "function-url" | "alb" | "alb-multi";

export type Service = "sqs" | "sns" | "s3" | "eventbridge";

/** What invoked the function. */
export type Trigger =
  | { readonly kind: "request"; readonly gateway: Gateway; readonly event: Fields }
  | { readonly kind: "records"; readonly service: Service; readonly records: readonly Fields[] }
  | { readonly kind: "s3-test" };

const FUNCTION_URL = /\.lambda-url\.[^.]+\.on\.aws$/;
const SERVICES = new Map<unknown, Service>([
  ["aws:sqs", "sqs"],
  ["aws:sns", "sns"],
  ["aws:s3", "s3"],
]);

/** Recognises a trigger by its envelope, which AWS writes. It reads no body, header or `detail`. */
export function triggerOf(payload: unknown): Trigger {
  if (Array.isArray(payload)) throw unsupported("a list, as EventBridge Pipes sends");
  const event = fieldsOf(payload);
  // An authorizer's event looks like a request, but asks for a policy, so no route may run for it.
  if (event.methodArn !== undefined || event.routeArn !== undefined) {
    throw unsupported("an authorizer's event");
  }
  const gateway = gatewayOf(event);
  if (gateway) return { kind: "request", gateway, event };

  if (Array.isArray(event.Records) && event.Records.length > 0) {
    const records = event.Records.map(fieldsOf);
    const sources = new Set(records.map((record) => record.eventSource ?? record.EventSource));
    const service = sources.size === 1 ? SERVICES.get([...sources][0]) : undefined;
    if (service) return { kind: "records", service, records };
    throw unsupported(`records from ${listOf([...sources])}`);
  }
  if (textOf(event["detail-type"]) !== undefined && textOf(event.source) !== undefined) {
    return { kind: "records", service: "eventbridge", records: [event] };
  }
  if (event.Event === "s3:TestEvent") return { kind: "s3-test" };

  const keys = Object.keys(event);
  throw unsupported(
    keys.length > 0 ? `an event with the keys ${listOf(keys)}` : "an event without fields",
  );
}

function gatewayOf(event: Fields): Gateway | undefined {
  const { elb, http, domainName } = fieldsOf(event.requestContext);
  const isFirst = textOf(event.httpMethod) !== undefined && textOf(event.path) !== undefined;
  const isSecond =
    textOf(fieldsOf(http).method) !== undefined && textOf(event.rawPath) !== undefined;

  if (isSecond && (event.version === "2.0" || !isFirst)) {
    return FUNCTION_URL.test(textOf(domainName) ?? "") ? "function-url" : "http-api-2";
  }
  if (!isFirst) return undefined;
  if (elb != null) return event.multiValueHeaders == null ? "alb" : "alb-multi";
  return event.version === "1.0" ? "http-api-1" : "rest";
}

function listOf(names: readonly unknown[]): string {
  const shown = names.slice(0, 8).map((name) => JSON.stringify(textOf(name)?.slice(0, 40) ?? null));
  return shown.join(", ") + (names.length > shown.length ? ", …" : "");
}

function unsupported(what: string): UnsupportedFormatError {
  return new UnsupportedFormatError(
    `The function was invoked with ${what}. Supported are requests from API Gateway (REST and ` +
      "HTTP), a function URL or an ALB, and events from SQS, SNS, S3 and EventBridge.",
  );
}
