import { InvalidEventError, parseJson, type FlexibleEvent } from "flexible-core";
import { requestIdOf } from "flexible-http/adapter";
import { fieldsOf, textOf, type Fields } from "../fields";
import type { LambdaInvocation } from "../invocation";
import type { Service } from "../trigger";

/** What the records of one invocation share. */
export interface Occasion {
  readonly platform: LambdaInvocation;
  readonly deadline: number | undefined;
  readonly waitUntil: FlexibleEvent["waitUntil"];
  readonly jsonDepth: number;
}

interface Reading {
  readonly id: string | undefined;
  readonly routeData: Fields;
  /** A message's text, or else the data itself. */
  readonly content: string | Fields;
}

/** One SQS or SNS message, S3 notification or EventBridge event. */
export class RecordEvent implements FlexibleEvent {
  readonly eventType: string;
  readonly source = "lambda";
  readonly delivery = "all";
  readonly routeData: Fields;
  readonly requestId: string;
  readonly deadline: number | undefined;

  readonly #content: string | Fields;
  readonly #occasion: Occasion;
  #parsed: { data: unknown } | undefined;

  /** Throws if the record lacks what its service always sends. */
  constructor(service: Service, record: Fields, occasion: Occasion) {
    const { id, routeData, content } = READERS[service](record);
    this.eventType = `aws.${service}`;
    this.routeData = routeData;
    this.requestId = requestIdOf(fieldsOf(routeData.headers)) ?? id ?? crypto.randomUUID();
    this.deadline = occasion.deadline;
    this.#content = content;
    this.#occasion = occasion;
  }

  get data(): unknown {
    const content = this.#content;
    if (typeof content !== "string") return content;
    return (this.#parsed ??= { data: parseIfJson(content, this.#occasion.jsonDepth) }).data;
  }

  /** A message's text as it was sent. */
  get rawBody(): string | undefined {
    return textOf(this.#content);
  }

  get platform(): LambdaInvocation {
    return this.#occasion.platform;
  }

  get waitUntil(): FlexibleEvent["waitUntil"] {
    return this.#occasion.waitUntil;
  }
}

const READERS: Record<Service, (record: Fields) => Reading> = {
  sqs(record) {
    const messageId = required(record.messageId, "An SQS record", "messageId");
    const { ApproximateReceiveCount = 1, MessageGroupId } = fieldsOf(record.attributes);
    const routeData = {
      queue: nameIn(record.eventSourceARN),
      messageId,
      attempt: Number(ApproximateReceiveCount),
      group: textOf(MessageGroupId),
      headers: attributesOf(
        record.messageAttributes,
        (each) => each.stringValue ?? each.binaryValue,
      ),
    };
    return { id: messageId, routeData, content: required(record.body, "An SQS record", "body") };
  },

  sns(record) {
    const { MessageId, TopicArn, Subject, Message, MessageAttributes } = fieldsOf(record.Sns);
    const routeData = {
      topic: nameIn(TopicArn),
      messageId: textOf(MessageId),
      subject: textOf(Subject),
      headers: attributesOf(MessageAttributes, (each) => each.Value),
    };
    const content = required(Message, "An SNS record", "Sns.Message");
    return { id: routeData.messageId, routeData, content };
  },

  s3(record) {
    const s3 = fieldsOf(record.s3);
    const object = fieldsOf(s3.object);
    const key = decodeKey(required(object.key, "An S3 record", "s3.object.key"));
    return {
      id: textOf(fieldsOf(record.responseElements)["x-amz-request-id"]),
      routeData: { bucket: textOf(fieldsOf(s3.bucket).name), key, name: textOf(record.eventName) },
      content: { ...record, s3: { ...s3, object: { ...object, key } } },
    };
  },

  eventbridge(event) {
    const routeData = { messageId: textOf(event.id), name: event["detail-type"] };
    return { id: routeData.messageId, routeData, content: event };
  },
};

function required(value: unknown, record: string, field: string): string {
  if (typeof value === "string") return value;
  throw new InvalidEventError(`${record} has no ${field}.`);
}

/** The last part of an ARN. */
function nameIn(arn: unknown): string | undefined {
  return textOf(arn)?.split(":").at(-1);
}

function attributesOf(attributes: unknown, valueOf: (attribute: Fields) => unknown): Fields {
  return Object.fromEntries(
    Object.entries(fieldsOf(attributes)).map(([name, each]) => [name, valueOf(fieldsOf(each))]),
  );
}

/** S3 writes a key as a form would: a space is `+`, and a plus is `%2B`. */
function decodeKey(key: string): string {
  try {
    return decodeURIComponent(key.replaceAll("+", " "));
  } catch (cause) {
    const message = `The key ${JSON.stringify(key.slice(0, 80))} of an S3 record is not URL-encoded.`;
    throw new InvalidEventError(message, { cause });
  }
}

/** JSON that is past a limit is refused, and does not pass for plain text. */
function parseIfJson(text: string, maxDepth: number): unknown {
  const json = text.replace(/^\uFEFF/, "");
  try {
    return parseJson(json, { name: "message", maxDepth });
  } catch (error) {
    if (error instanceof InvalidEventError && error.cause instanceof SyntaxError) return text;
    throw error;
  }
}
