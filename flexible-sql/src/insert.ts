// Stores messages, each in every queue that is bound to its name. It is one statement, so all of it
// is stored or none. It only inserts, and so waits for no one.
import { TooLargeError } from "flexible-core";
import type { SentMessage } from "flexible-core/messaging";
import { UNREAD_ROWS } from "./databases/sqlite";
import type { RouteTable, Target } from "./routes";
import { INSERTED_COLUMNS, writeMessage } from "./rows";
import type { Store } from "./store";
import { STATE, VERSION, type Tables } from "./tables";
import type { Statement, Work } from "./work";

/** At least what a row adds to a statement beside its bytes. */
const ROW_OVERHEAD = 256;

/** A message and the queues that it goes to. */
export interface Insertion {
  readonly targets: readonly Target[];
  readonly values: readonly (Buffer | null)[];
  readonly hasKey: boolean;
  readonly delay: number;
  /** How many bytes it takes in a statement, where they are written in hexadecimal. */
  readonly size: number;
}

export function insertionOf(message: SentMessage, delay: number, routes: RouteTable): Insertion {
  const values = writeMessage(message);
  const targets = routes.targetsOf(message.name);
  const bytes = values.reduce((sum, value) => sum + (value?.length ?? 0), 0);
  const size = targets.reduce((sum, { name }) => sum + 2 * (bytes + name.length) + ROW_OVERHEAD, 0);
  // The server would close the connection.
  if (size > routes.packetLimit) {
    throw new TooLargeError(
      `The message takes ${size} bytes for its ${targets.length} queues, and the database's max_allowed_packet is ${routes.packetLimit}.`,
    );
  }
  return { targets, values, hasKey: message.key !== undefined, delay, size };
}

/** @param plan - It is called again if the bindings that it was given turn out to be old. */
export function* insert(
  { tables, routes }: Store,
  plan: (routes: RouteTable) => readonly Insertion[],
): Work<readonly Insertion[]> {
  const isPostgres = tables.dialect.kind === "postgres";
  // On PostgreSQL the insert itself checks the stamp, which saves a round trip. MySQL would lock it.
  const known = isPostgres ? routes.known : undefined;
  if (known) {
    const insertions = plan(known);
    if ((yield postgresInsert(tables, insertions, known.stamp)).length > 0) return insertions;
  }
  const insertions = plan(yield* routes.read());
  if (insertions.some(({ targets }) => targets.length > 0)) {
    yield (isPostgres ? postgresInsert : portableInsert)(tables, insertions);
  }
  return insertions;
}

/** Returns the queues that got it. */
export function* insertOne(
  store: Store,
  message: SentMessage,
  delay: number,
): Work<readonly Target[]> {
  const [insertion] = yield* insert(store, (routes) => [insertionOf(message, delay, routes)]);
  return insertion!.targets;
}

function stateOf({ hasKey }: Insertion, { isOrdered }: Target): number {
  return isOrdered && hasKey ? STATE.unsorted : STATE.ready;
}

function portableInsert(
  { messages, dialect }: Tables,
  insertions: readonly Insertion[],
): Statement {
  const [rows, values] = [[] as string[], [] as unknown[]];
  for (const insertion of insertions) {
    for (const target of insertion.targets) {
      rows.push(`(${stateOf(insertion, target)},${dialect.now}+${insertion.delay},?,?,?,?,?,?)`);
      values.push(target.name, ...insertion.values);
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
 * with arrays that say where each column starts and how long it is. With a `stamp` that is not the
 * stored one, it does nothing and gives no row.
 */
function postgresInsert(
  tables: Tables,
  insertions: readonly Insertion[],
  stamp?: number,
): Statement {
  const { messages, schema, dialect } = tables;
  const [pieces, bells] = [[] as Buffer[], new Set<string>()];
  const arrays = Array.from({ length: 14 }, (): (number | "NULL")[] => []);
  let length = 0;
  const append = (value: Buffer | null): (number | "NULL")[] => {
    if (!value) return [1, "NULL"];
    pieces.push(value);
    return [(length += value.length) - value.length + 1, value.length];
  };
  for (const insertion of insertions) {
    const places = insertion.values.flatMap(append);
    for (const target of insertion.targets) {
      const row = [stateOf(insertion, target), insertion.delay, ...append(target.name), ...places];
      row.forEach((value, column) => arrays[column]!.push(value));
      bells.add(target.bell);
    }
  }

  const lists = arrays.map(
    (each, column) => `'{${each.join()}}'::${column === 1 ? "bigint" : "int"}[]`,
  );
  const slices = [1, 2, 3, 4, 5, 6].map((n) => `substr($1::bytea, at${n}, size${n})`);
  const names = [1, 2, 3, 4, 5, 6].map((n) => `at${n}, size${n}`);
  const notices = [...bells].map((bell) => `, pg_notify('${messages}', '${bell}')::text`);
  const test =
    stamp === undefined ? "" : `WHERE bindings_stamp = ${stamp} AND version = ${VERSION}`;
  const sql = `WITH present AS (SELECT ${dialect.now} AS now FROM ${schema} ${test}), stored AS (
      INSERT INTO ${messages} (${INSERTED_COLUMNS})
      SELECT state, (SELECT now FROM present) + delay, ${slices.join()}
      FROM unnest(${lists.join()}) AS sent (state, delay, ${names.join()})
      WHERE EXISTS (SELECT FROM present)
    ) SELECT now ${notices.join("")} FROM present`;
  return { sql, values: [Buffer.concat(pieces, length)] };
}
