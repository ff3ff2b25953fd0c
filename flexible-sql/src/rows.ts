// A message as a row, in both directions.
import { InvalidEventError, TooLargeError } from "flexible-core";
import type { FailureRecord, QueueMessage, SentMessage } from "flexible-core/messaging";
import { UNREAD_ROWS } from "./databases/sqlite";
import type { RouteTable, Target } from "./routes";
import { STATE, type Tables } from "./tables";
import { bytesOf, textOf, type Row, type Statement } from "./work";

/** The columns that a delivery or a dead letter is made of. */
export const MESSAGE_COLUMNS =
  "id, attempt, deliveries, name, message_id, message_key, envelope, body, failure";
export const INSERTED_COLUMNS =
  "state, due_at, queue, name, message_id, message_key, envelope, body";

/** At least what a row adds to a statement beside its bytes. */
const ROW_OVERHEAD = 256;

type Envelope = Pick<QueueMessage, "headers" | "contentType" | "contentEncoding" | "requestId">;

/** A message and the queues that it goes to. */
export interface Insertion {
  readonly targets: readonly Target[];
  /** Name, id, key, envelope and body. */
  readonly values: readonly (Buffer | null)[];
  readonly delay: number;
  /** How many bytes it takes in a statement, where they are written in hexadecimal. */
  readonly size: number;
}

export function insertionOf(message: SentMessage, delay: number, routes: RouteTable): Insertion {
  const { name, id, key, headers, contentType, contentEncoding, requestId, body } = message;
  const envelope: Envelope = { headers, contentType, contentEncoding, requestId };
  const values = [
    Buffer.from(name),
    Buffer.from(id),
    key === undefined ? null : Buffer.from(key),
    Buffer.from(JSON.stringify(envelope)),
    bytesOf(body),
  ];
  const targets = routes.targetsOf(name);
  const bytes = values.reduce((sum, value) => sum + (value?.length ?? 0), 0);
  const size = targets.reduce(
    (sum, queue) => sum + 2 * (bytes + queue.name.length) + ROW_OVERHEAD,
    0,
  );
  // The server would close the connection.
  if (size > routes.packetLimit) {
    throw new TooLargeError(
      `The message takes ${size} bytes for its ${targets.length} queues, and the database's max_allowed_packet is ${routes.packetLimit}.`,
    );
  }
  return { targets, values, delay, size };
}

/** One statement, so all of it is stored or none. It only inserts, and so waits for no one. */
export function insertStatement(tables: Tables, insertions: readonly Insertion[]): Statement {
  const { kind, now, parameter } = tables.dialect;
  const [rows, all, bells] = [[] as string[], [] as unknown[], new Set<string>()];
  const place = (value: unknown): string => parameter(all.push(value));
  // PostgreSQL plans each expression anew, so its clock is read once, outside the rows.
  const isPostgres = kind === "postgres";
  for (const { targets, values, delay } of insertions) {
    for (const { name, isOrdered, bell } of targets) {
      const state = isOrdered && values[2] ? STATE.unsorted : STATE.ready;
      const cast = isPostgres && rows.length === 0 ? "::bytea" : "";
      const places = [name, ...values].map((value) => place(value) + cast);
      rows.push(`(${state},${isPostgres ? "" : `${now}+`}${delay},${places.join()})`);
      bells.add(bell);
    }
  }
  const into = `INSERT INTO ${tables.messages} (${INSERTED_COLUMNS})`;
  const end = kind === "sqlite" ? UNREAD_ROWS : "";
  if (!isPostgres) return { sql: `${into} VALUES ${rows.join()}${end}`, values: all };
  const notices = [...bells].map((bell) => `pg_notify('${tables.messages}', '${bell}')::text`);
  const sql = `WITH stored AS (${into} SELECT a, (SELECT ${now}) + b, c, d, e, f, g, h
    FROM (VALUES ${rows.join()}) AS sent (a, b, c, d, e, f, g, h)) SELECT ARRAY[${notices.join()}] AS notices`;
  return { sql, values: all };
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
