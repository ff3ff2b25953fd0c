import { isThenable } from "../checks/values";
import { InvalidEventError, preview } from "../errors";
import type { MessageRules } from "../messaging/message-rules";
import { isShortText, NAME_LIMIT } from "../messaging/text-limits";
import { codecFault, copyOf, readJson, type Codec, type DecodedMessage } from "./codec";
import type { QueueMessage, StoredMessage } from "./driver";
import { DeliveredEvent, PER_INSTANCE, type QueueRouteData } from "./queue-event";
import type { QueuePlan } from "./queue-plan";

const refuse: (thrown: unknown) => never = codecFault("read");
const SAFE_REQUEST_ID = /^[\x20-\x7e]{1,255}$/;

/** Turns the stored messages of one queue into events. */
export class MessageReader {
  constructor(
    private readonly queue: QueuePlan,
    private readonly source: string,
    private readonly rules: MessageRules,
    private readonly codec: Codec | undefined,
  ) {}

  /** The event without its data. Never throws. */
  open(stored: StoredMessage, attempt: number, requestId?: string): DeliveredEvent {
    const { name, body, headers, id: messageId, key, requestId: sent } = stored.message;
    const routeData: QueueRouteData & Record<string, unknown> & { key?: string } = {
      queue: this.queue.name,
      headers: this.sendersHeaders(headers),
      messageId,
      attempt,
    };
    if (key !== undefined) routeData.key = key;
    for (const field in stored.routeData) routeData[field] = stored.routeData[field];
    if (sent !== undefined && SAFE_REQUEST_ID.test(sent)) requestId ??= sent;
    const event = new DeliveredEvent(name, this.source, routeData, body, requestId);
    event[PER_INSTANCE] = this.queue.perInstance;
    return event;
  }

  /** Gives the event its data, or throws a coded error. It returns a promise only if the codec does. */
  decode(event: DeliveredEvent, message: QueueMessage): Promise<void> | undefined {
    const { rules, codec } = this;
    if (!codec) rules.checkName(message.name);
    rules.checkSize(message.body);
    if (!codec) return void (event.data = readJson(message));

    const { name, body, contentType, contentEncoding } = message;
    let decoded;
    try {
      decoded = codec.decode({
        name,
        body: copyOf(body),
        contentType,
        ...(contentEncoding !== undefined && { contentEncoding }),
        headers: event.routeData.headers,
      });
    } catch (thrown) {
      refuse(thrown);
    }
    if (!isThenable(decoded)) return void this.apply(event, decoded);
    return Promise.resolve(decoded).then((late) => this.apply(event, late), refuse);
  }

  private apply(event: DeliveredEvent, decoded: DecodedMessage): void {
    if (typeof decoded !== "object" || decoded === null || !("data" in decoded)) {
      refuse(new TypeError("Its decode must return { data }, perhaps with a name and an id."));
    }
    const { data, name = event.eventType, id } = decoded;
    this.rules.checkName(name);
    // Otherwise a body could reach listeners that the queue was never bound for.
    if (name !== event.eventType && !this.queue.receives(name)) {
      throw new InvalidEventError(
        `The codec names the message ${preview(name)}, which no binding of the queue "${this.queue.name}" matches.`,
      );
    }
    if (id !== undefined && !isShortText(id)) {
      throw new InvalidEventError(
        `The id of a message is a string of 1 to ${NAME_LIMIT} bytes, but the codec gave ${preview(id)}.`,
      );
    }
    event.eventType = name;
    event.data = data;
    if (id !== undefined) event.routeData = { ...event.routeData, messageId: id };
  }

  private sendersHeaders(all: QueueMessage["headers"]): Record<string, unknown> {
    let own: [string, unknown][] | undefined;
    for (const key of Object.keys(all)) {
      if (!this.rules.isReservedHeader(key)) (own ??= []).push([key, all[key]]);
    }
    return own ? Object.fromEntries(own) : {};
  }
}
