import type { Message, Options } from "amqplib";
import { MessageRules, toError } from "flexible-core";
import type {
  FailureRecord,
  QueueMessage,
  QueueReply,
  StoredLetter,
  StoredMessage,
} from "flexible-core/messaging";
import { exactHeaders, type Table } from "./exact-headers";

// Messages outlive releases: they wait in queues, and other clients write them. What this file
// reads may grow, but never shrink or change its meaning.

const REQUEST_ID = "x-flexible-request-id";
const DEADLINE = "x-flexible-deadline";
const KEY = "x-flexible-key";
const STATUS = "x-flexible-status";
const NAME = "x-flexible-name";
const EXCHANGE = "x-flexible-exchange";
const ATTEMPT = "x-flexible-attempt";
const SUCCEEDED = "x-flexible-succeeded";
const ERROR_CODE = "x-flexible-error-code";
const ERROR_MESSAGE = "x-flexible-error-message";
const ERROR_ATTEMPT = "x-flexible-error-attempt";
const USER_ID = "x-flexible-user-id";
const EXPIRATION = "x-flexible-expiration";
const CC = "x-flexible-cc";

/** RabbitMQ's direct reply-to, which sends a reply to the channel that the request came from. */
export const REPLY_QUEUE = "amq.rabbitmq.reply-to";
/** Routes to the queue that the routing key names. */
const DEFAULT_EXCHANGE = "";
const RETRY_QUEUE = /\.retry\.[1-9]\d*$/;
const RULES = new MessageRules();
const NO_HEADERS: Table = Object.freeze({});
const NOBODY: readonly string[] = Object.freeze([]);

/** The arguments of one `basic.publish`. */
export interface Parcel {
  readonly exchange: string;
  readonly routingKey: string;
  readonly content: Buffer;
  readonly options: Options.Publish;
}

/** What a delivery says about itself, whether it is new, a retry or a dead letter. */
export interface Envelope extends StoredMessage {
  readonly routeData: { readonly exchange: string };
  readonly attempt: number;
  readonly redeliveries: number | undefined;
  readonly isRequest: boolean;
  readonly fault: Error | undefined;
}

export function messageParcel(exchange: string, message: QueueMessage): Parcel {
  const { name, body, contentType, id: messageId, headers, requestId, key, deadline } = message;
  const options = {
    mandatory: true,
    persistent: true,
    contentType,
    contentEncoding: message.contentEncoding,
    messageId,
    headers: { ...headers, [REQUEST_ID]: requestId, [KEY]: key, [DEADLINE]: deadline },
    ...(deadline !== undefined && { replyTo: REPLY_QUEUE, correlationId: messageId }),
  };
  return { exchange, routingKey: name, content: bufferOf(body), options };
}

/**
 * Never throws: a header of the wrong type counts as absent.
 *
 * @param foreignQueue - The queue that it came from, if that is someone else's.
 */
export function readEnvelope(delivered: Message, foreignQueue?: string): Envelope {
  const { fields, content: body } = delivered;
  const properties = delivered.properties as Options.Publish;
  const headers = (properties.headers as Table | undefined) ?? NO_HEADERS;
  const claimedName = text(headers[NAME]);
  const isRequest = text(properties.replyTo) !== undefined;
  let { routingKey: name, exchange } = fields;
  let attempt = 1;
  let succeeded = NOBODY;

  // Through any other exchange only the routing key counts: the broker's permissions check that.
  if (exchange === DEFAULT_EXCHANGE && foreignQueue === undefined) {
    const all = deaths(headers);
    // If the broker has dead-lettered it straight from an exchange, all its headers are the sender's.
    const origin =
      all.find((death) => text(death.exchange)) ?? (claimedName ? undefined : all.at(-1));
    const keys = origin?.["routing-keys"];
    name = (Array.isArray(keys) ? text(keys[0]) : undefined) ?? claimedName ?? name;
    exchange = text(origin ? origin.exchange : claimedName && headers[EXCHANGE]) ?? exchange;
    if (!finalDeath(headers)) {
      attempt = positiveInteger(headers[ATTEMPT]) ?? 1;
      succeeded = textsOf(headers[SUCCEEDED]);
    }
  }
  const key = headers[KEY];
  return {
    message: {
      name: name === "" ? (foreignQueue ?? name) : name,
      body,
      contentType: properties.contentType,
      contentEncoding: properties.contentEncoding,
      headers,
      id: text(properties.messageId),
      key: typeof key === "string" ? key : undefined,
      requestId: text(headers[REQUEST_ID]),
      deadline: isRequest ? positiveInteger(headers[DEADLINE]) : undefined,
    },
    routeData: { exchange },
    attempt,
    succeeded,
    redeliveries: redeliveriesOf(fields.redelivered, headers, foreignQueue),
    isRequest,
    fault: claimedName === undefined || claimedName === name ? undefined : faultOfName(claimedName),
  };
}

/** From RabbitMQ 4.3 on, a consumer timeout raises only the second of these counts. */
function redeliveriesOf(isAgain: boolean, headers: Table, foreign?: string): number | undefined {
  // A classic queue counts nothing. On a first delivery, any count is the sender's.
  if (foreign !== undefined && !(isAgain && "x-delivery-count" in headers)) return undefined;
  if (!isAgain) return 0;
  const counts = [headers["x-delivery-count"], headers["x-acquired-count"]];
  return Math.max(...counts.map((count) => positiveInteger(count) ?? 0));
}

/** A client that moves the message to the default exchange would give it this name. */
function faultOfName(claimed: string): Error | undefined {
  try {
    return void RULES.checkName(claimed);
  } catch (error) {
    return toError(error);
  }
}

/** Why and when a dead letter became one. */
export function readFailure({
  properties,
}: Message): Pick<StoredLetter, "attempts" | "error" | "failedAt"> {
  const headers: Table = properties.headers ?? {};
  const death = finalDeath(headers);
  if (!death) {
    const [code = "unknown", message = ""] = [ERROR_CODE, ERROR_MESSAGE].map((key) =>
      text(headers[key]),
    );
    return { attempts: positiveInteger(headers[ERROR_ATTEMPT]) ?? 1, error: { code, message } };
  }
  const code = text(death.reason) ?? "unknown";
  const seconds = positiveInteger((Object(death.time) as Table).value);
  return {
    attempts: positiveInteger(headers[ATTEMPT]) ?? 1,
    error: { code, message: `RabbitMQ has dead-lettered the message. Its reason: ${code}.` },
    failedAt: seconds && seconds * 1000,
  };
}

/** The broker's record of each time that it moved the message out of a queue, the latest first. */
function deaths(headers: Table): Table[] {
  const list = headers["x-death"];
  return Array.isArray(list) ? list.map((death) => Object(death) as Table) : [];
}

/** When the broker has moved the message for any other reason than the end of a retry's wait. */
function finalDeath(headers: Table): Table | undefined {
  return deaths(headers).find(({ queue }) => !RETRY_QUEUE.test(text(queue) ?? ""));
}

/**
 * A message as it goes to a retry queue, to the dead letters or back from them.
 *
 * @param nextAttempt - Absent from a dead letter, so that one which is put back starts afresh.
 */
export function copyParcel(
  queue: string,
  delivered: Message,
  envelope: Pick<Envelope, "message" | "succeeded" | "routeData">,
  record?: FailureRecord,
  nextAttempt?: number,
): Parcel {
  const { name, key, deadline, requestId } = envelope.message;
  const { succeeded } = record ?? envelope;
  const all = exactHeaders(delivered);
  // The broker would act on these three again: refuse another's user id, end the wait early, and
  // send the copy to more queues. They are kept as headers.
  const { userId, expiration, ...properties } = delivered.properties as Options.Publish;
  const headers = {
    ...Object.fromEntries(Object.entries(all).filter(([each]) => !RULES.isReservedHeader(each))),
    [USER_ID]: userId ?? all[USER_ID],
    [EXPIRATION]: expiration ?? all[EXPIRATION],
    [CC]: all.CC ?? all[CC],
    [NAME]: name,
    [EXCHANGE]: envelope.routeData.exchange,
    [REQUEST_ID]: record?.requestId ?? requestId,
    [DEADLINE]: deadline,
    [KEY]: key,
    [ATTEMPT]: nextAttempt,
    [SUCCEEDED]: succeeded.length > 0 ? succeeded : undefined,
    [ERROR_CODE]: record?.error.code,
    [ERROR_MESSAGE]: record?.error.message,
    [ERROR_ATTEMPT]: record?.attempt,
  };
  const options = { ...properties, mandatory: true, persistent: true, headers };
  return { exchange: DEFAULT_EXCHANGE, routingKey: queue, content: delivered.content, options };
}

export function replyParcel(request: Message, { body, isError, ...types }: QueueReply): Parcel {
  const { replyTo = "", correlationId } = request.properties as Options.Publish;
  const options = { ...types, correlationId, headers: isError ? { [STATUS]: "error" } : {} };
  return { exchange: DEFAULT_EXCHANGE, routingKey: replyTo, content: bufferOf(body), options };
}

export function readReply({ content: body, properties }: Message): QueueReply {
  const { contentType, contentEncoding } = properties as Options.Publish;
  return { body, contentType, contentEncoding, isError: properties.headers?.[STATUS] === "error" };
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function positiveInteger(value: unknown): number | undefined {
  const isAmount = typeof value === "number" && value >= 1 && value <= Number.MAX_SAFE_INTEGER;
  return isAmount ? Math.floor(value) : undefined;
}

function text(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

function textsOf(value: unknown): readonly string[] {
  return Array.isArray(value) ? value.filter((each) => typeof each === "string") : NOBODY;
}
