import type { StoredLetter } from "./driver";
import type { MessageReader } from "./message-reader";
import type { QueueEvent } from "./queue-event";

/** A message that a queue has given up on. Patterns match on its fields. */
export interface DeadLetter {
  readonly name: string;
  readonly id?: string;
  readonly key?: string;
  readonly headers: Readonly<Record<string, unknown>>;
  readonly rawBody: Uint8Array;
  /** Absent if the body is empty or cannot be read. */
  readonly data?: unknown;
  readonly attempts: number;
  /** The last failure. The message is the error's own, also of an unexpected one. */
  readonly error: { readonly code: string; readonly message: string };
  /** In epoch milliseconds, where the broker keeps it. */
  readonly failedAt?: number;
  /** The listeners that a replay skips, since they have succeeded. Absent if there are none. */
  readonly succeeded?: readonly string[];
  /**
   * The event that a replay would bring, for `app.explain`. `undefined` if the message cannot be
   * read. It is not enumerable.
   */
  readonly event: QueueEvent | undefined;
}

export async function readLetter(
  stored: StoredLetter,
  reader: MessageReader,
  skipsSucceeded: boolean,
): Promise<DeadLetter> {
  const { attempts, error, failedAt, succeeded } = stored;
  const event = reader.open(stored, 1);
  let isReadable = true;
  try {
    await reader.decode(event, stored.message);
  } catch {
    // That is often why it is here.
    isReadable = false;
  }
  const { eventType: name, data, rawBody } = event;
  const { messageId: id, key, headers } = event.routeData;
  const letter = {
    name,
    ...(id !== undefined && { id }),
    ...(key !== undefined && { key }),
    headers,
    rawBody,
    ...(data !== undefined && { data }),
    attempts,
    error,
    ...(failedAt !== undefined && { failedAt }),
    ...(skipsSucceeded && succeeded.length > 0 && { succeeded }),
    event: isReadable ? event : undefined,
  };
  return Object.defineProperty(letter, "event", { enumerable: false });
}
