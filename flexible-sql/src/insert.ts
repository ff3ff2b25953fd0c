// Stores messages, each in every queue that is bound to its name. It is one statement, so all of it
// is stored or none. It only inserts, and so waits for no one.
import { TooLargeError } from "flexible-core";
import type { SentMessage } from "flexible-core/messaging";
import { FREQUENT } from "./databases/postgres-plans";
import { UNREAD_ROWS } from "./databases/sqlite";
import { notOpen, zeroOrFailure } from "./open-transaction";
import type { RouteTable, Target } from "./routes";
import { INSERTED_COLUMNS, writeMessage, type Column } from "./rows";
import type { Store } from "./store";
import { STATE, VERSION, type Tables } from "./tables";
import type { Statement, Work } from "./work";

/** At least what a row adds to a statement beside its bytes. */
const ROW_OVERHEAD = 256;

/** A message and the queues that it goes to. */
export interface Insertion {
  readonly targets: readonly Target[];
  readonly values: readonly Column[];
  /** The bytes of the values together. */
  readonly bytes: number;
  readonly hasKey: boolean;
  readonly delay: number;
  /** How many bytes it takes in a statement, where they are written in hexadecimal. */
  readonly size: number;
}

export function insertionOf(message: SentMessage, delay: number, routes: RouteTable): Insertion {
  const values = writeMessage(message);
  const targets = routes.targetsOf(message.name);
  let bytes = 0;
  for (const value of values) bytes += Buffer.byteLength(value ?? "");
  const size = targets.reduce((sum, { name }) => sum + 2 * (bytes + name.length) + ROW_OVERHEAD, 0);
  // The server would close the connection.
  if (size > routes.packetLimit) {
    throw new TooLargeError(
      `The message takes ${size} bytes for its ${targets.length} queues, and the database's max_allowed_packet is ${routes.packetLimit}.`,
    );
  }
  return { targets, values, bytes, hasKey: message.key !== undefined, delay, size };
}

/**
 * @param plan - It is called again if the bindings that it was given turn out to be old.
 * @param guard - For a user's transaction: a test that holds only while that is open.
 */
export function* insert(
  { tables, routes }: Store,
  plan: (routes: RouteTable) => readonly Insertion[],
  guard?: string,
): Work<readonly Insertion[]> {
  const isPostgres = tables.dialect.kind === "postgres";
  // On PostgreSQL the insert itself checks the stamp, which saves a round trip. MySQL would lock it.
  const known = isPostgres ? routes.known : undefined;
  if (known) {
    const insertions = plan(known);
    if ((yield postgresInsert(tables, insertions, guard, known.stamp)).length > 0)
      return insertions;
  }
  const insertions = plan(yield* routes.read());
  if (insertions.every(({ targets }) => targets.length === 0)) return insertions;
  if (!isPostgres) yield portableInsert(tables, insertions, guard);
  else if ((yield postgresInsert(tables, insertions, guard)).length === 0) throw notOpen();
  return insertions;
}

/** Returns the queues that got it. */
export function* insertOne(
  store: Store,
  message: SentMessage,
  delay: number,
  guard?: string,
): Work<readonly Target[]> {
  const [one] = yield* insert(store, (routes) => [insertionOf(message, delay, routes)], guard);
  return one!.targets;
}

function stateOf({ hasKey }: Insertion, { isOrdered }: Target): number {
  return isOrdered && hasKey ? STATE.unsorted : STATE.ready;
}

function portableInsert(
  { messages, dialect }: Tables,
  insertions: readonly Insertion[],
  guard: string | undefined,
): Statement {
  const [rows, values] = [[] as string[], [] as unknown[]];
  const now = dialect.now + (guard === undefined ? "" : `+${zeroOrFailure(guard)}`);
  for (const insertion of insertions) {
    const columns = insertion.values.map((value) => (value === null ? null : Buffer.from(value)));
    for (const target of insertion.targets) {
      rows.push(`(${stateOf(insertion, target)},${now}+${insertion.delay},?,?,?,?,?,?)`);
      values.push(target.name, ...columns);
    }
  }
  const end = dialect.kind === "sqlite" ? UNREAD_ROWS : "";
  return {
    sql: `INSERT INTO ${messages} (${INSERTED_COLUMNS}) VALUES ${rows.join()}${end}`,
    values,
  };
}

/**
 * PostgreSQL plans each parameter and each row of a list anew. So all the bytes go as one parameter,
 * and a second one has numbers that say where each column starts and ends. If the `guard` fails, or the
 * `stamp` is not the stored one, it does nothing and gives no row.
 */
function postgresInsert(
  tables: Tables,
  insertions: readonly Insertion[],
  guard: string | undefined,
  stamp?: number,
): Statement {
  let size = 0;
  for (const { bytes, targets } of insertions) {
    size += bytes;
    for (const { name } of targets) size += name.length;
  }
  const blob = Buffer.allocUnsafe(size);
  const [numbers, delays, bells] = [[] as number[], [] as number[], new Set<string>()];
  let end = 0;
  const append = (value: Column): number => {
    if (typeof value === "string") return (end += blob.write(value, end));
    if (value) blob.set(value, end);
    return (end += value?.length ?? 0);
  };
  for (const insertion of insertions) {
    const start = end;
    const ends = insertion.values.map(append);
    for (const target of insertion.targets) {
      numbers.push(
        stateOf(insertion, target),
        Number(insertion.hasKey),
        end,
        append(target.name),
        start,
        ...ends,
      );
      delays.push(insertion.delay);
      bells.add(target.bell);
    }
  }
  const values = [
    blob,
    stamp ?? null,
    ...[numbers, delays, [...bells]].map((each) => `{${each.join()}}`),
  ];
  if (guard !== undefined) return { sql: postgresText(tables, guard), values };
  let sql = unguarded.get(tables);
  if (!sql) unguarded.set(tables, (sql = FREQUENT + postgresText(tables, "TRUE")));
  return { sql, values };
}

const unguarded = new WeakMap<Tables, string>();

function postgresText({ messages, schema, dialect }: Tables, guard: string): string {
  // Each row has ten numbers: its state, whether it has a key, two for its queue and six for the rest.
  const number = (n: number): string => `($3::int[])[place * 10 - ${10 - n}]`;
  const slice = (n: number): string =>
    `substr($1::bytea, ${number(n)} + 1, ${number(n + 1)} - ${number(n)})`;
  return `WITH present AS (
      SELECT ${dialect.now} AS now FROM ${schema}
      WHERE bindings_stamp = COALESCE($2, bindings_stamp) AND version = ${VERSION} AND ${guard}
    ), stored AS (
      INSERT INTO ${messages} (${INSERTED_COLUMNS})
      SELECT ${number(1)}, (SELECT now FROM present) + delay, ${slice(3)}, ${slice(5)}, ${slice(6)},
        CASE ${number(2)} WHEN 1 THEN ${slice(7)} END, ${slice(8)}, ${slice(9)}
      FROM unnest($4::bigint[]) WITH ORDINALITY AS sent (delay, place)
      WHERE EXISTS (SELECT FROM present)
    ) SELECT (SELECT count(pg_notify('${messages}', bell)) FROM unnest($5::text[]) AS bell) AS bells
    FROM present`;
}
