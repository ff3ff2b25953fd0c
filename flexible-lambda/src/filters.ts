import { ConfigurationError, type FlexibleFilter, type Pattern } from "flexible-core";
import { preview } from "flexible-core/source";
import { fieldsOf } from "./fields";
import type { Service } from "./trigger";

/**
 * Matches messages from SQS. The pattern is on the body, parsed if it is JSON.
 *
 * @example
 * builder.addRoute(SqsMessage({ type: "order.placed" }), ({ event }) => ship(event.data));
 */
export function SqsMessage(pattern?: Pattern): FlexibleFilter {
  return filter("SqsMessage", "sqs", pattern);
}

/**
 * Matches notifications from SNS. The pattern is on the message, parsed if it is JSON.
 *
 * @example
 * builder.addRoute(SnsMessage({ NewStateValue: "ALARM" }), page);
 */
export function SnsMessage(pattern?: Pattern): FlexibleFilter {
  return filter("SnsMessage", "sns", pattern);
}

/**
 * Matches notifications from S3. The pattern is on the record, whose object key is decoded.
 *
 * @example
 * builder.addRoute(S3Object({ s3: { object: { key: [{ suffix: ".jpg" }] } } }), resize);
 */
export function S3Object(pattern?: Pattern): FlexibleFilter {
  return filter("S3Object", "s3", pattern);
}

/**
 * Matches events from EventBridge. The pattern is on the whole event, as a rule's is.
 *
 * @example
 * builder.addRoute(EventBridge({ source: ["aws.ec2"], detail: { state: ["stopped"] } }), report);
 */
export function EventBridge(pattern?: Pattern): FlexibleFilter {
  return filter("EventBridge", "eventbridge", pattern);
}

function filter(name: string, service: Service, pattern: Pattern | undefined): FlexibleFilter {
  const eventType = `aws.${service}`;
  if (pattern === undefined) return { staticRouting: { eventType } };
  if (fieldsOf(pattern) === pattern) return { staticRouting: { eventType, data: pattern } };
  throw new ConfigurationError({
    code: "invalid_filter",
    message: `${name} was given ${preview(pattern)}.`,
    remedy: `Give it a pattern on the data, or nothing. To test the envelope, use Matches({ eventType: "${eventType}", routeData }).`,
  });
}
