// A message as a row, in both directions.
import { InvalidEventError } from "flexible-core";
import type { FailureRecord, QueueMessage, SentMessage } from "flexible-core/messaging";
import { bytesOf, textOf, type Row } from "./work";

/** The columns that a delivery or a dead letter is made of. */
export const MESSAGE_COLUMNS =
  "id, attempt, deliveries, name, message_id, message_key, envelope, body, failure";
export const INSERTED_COLUMNS =
  "state, due_at, queue, name, message_id, message_key, envelope, body";

type Envelope = Pick<QueueMessage, "headers" | "contentType" | "contentEncoding" | "requestId">;

/** Text is stored as UTF-8. */
export type Column = string | Uint8Array | null;

/** The inserted columns from `name` on. */
export function writeMessage(message: SentMessage): Column[] {
  const { name, id, key, headers, contentType, contentEncoding, requestId, body } = message;
  const envelope: Envelope = { headers, contentType, contentEncoding, requestId };
  return [name, id, key ?? null, JSON.stringify(envelope), body];
}

export interface ReadMessage {
  readonly message: QueueMessage;
  readonly failure: FailureRecord | undefined;
  readonly succeeded: readonly string[];
  readonly fault: Error | undefined;
}

/** Never throws, even for a row that someone has edited. */
export function readMessage(row: Row): ReadMessage {
  let envelope: Partial<Envelope> = {};
  let failure: FailureRecord | undefined;
  let fault: Error | undefined;
  try {
    if (row.failure) failure = { ...(JSON.parse(textOf(row.failure)) as FailureRecord) };
    envelope = { ...(JSON.parse(textOf(row.envelope)) as Envelope) };
  } catch (cause) {
    fault = new InvalidEventError("The message's row has a column that is not JSON.", { cause });
  }
  const message: QueueMessage = {
    name: textOf(row.name),
    id: textOf(row.message_id),
    key: row.message_key === null ? undefined : textOf(row.message_key),
    body: bytesOf(row.body),
    headers: envelope.headers ?? {},
    contentType: envelope.contentType,
    contentEncoding: envelope.contentEncoding,
    requestId: failure?.requestId ?? envelope.requestId,
  };
  return { message, failure, succeeded: failure?.succeeded ?? [], fault };
}
