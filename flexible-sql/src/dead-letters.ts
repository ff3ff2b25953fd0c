import type { Queue, QueueCounts, StoredLetter } from "flexible-core/messaging";
import type { Database } from "./databases/database";
import { INSERTED_COLUMNS, MESSAGE_COLUMNS, readMessage } from "./rows";
import type { Store } from "./store";
import { STATE, type Tables } from "./tables";
import { idsOf, rowsOf, type Row, type Work } from "./work";

const BATCH = 200;
const NO_REASON = { code: "unknown", message: "" };

export function* count(tables: Tables, queue: Queue): Work<QueueCounts> {
  const { now, bytes } = tables.dialect;
  const countOf = (test: string): string => `COUNT(CASE WHEN ${test} THEN 1 END)`;
  const [row] = yield `SELECT ${countOf(`state <> ${STATE.dead} AND due_at <= ${now}`)} AS waiting,
      ${countOf(`state = ${STATE.dead}`)} AS dead,
      ${countOf(`due_at > ${now} AND lease IS NULL AND failure IS NOT NULL`)} AS retrying,
      ${countOf(`due_at > ${now} AND lease IS NULL AND failure IS NULL`)} AS delays
    FROM ${tables.messages} WHERE queue = ${bytes(queue.name)}`;
  return {
    waiting: Number(row!.waiting),
    dead: Number(row!.dead),
    retrying: Number(row!.retrying),
    delayed: Number(row!.delays),
  };
}

export async function* readDeadLetters(
  store: Store,
  database: Database,
  queue: Queue,
): AsyncGenerator<StoredLetter[], void> {
  const { tables } = store;
  const select = (columns: string, rest: string): Promise<readonly Row[]> =>
    database.run(() =>
      rowsOf(`SELECT ${columns} FROM ${tables.byDue}
        WHERE queue = ${tables.dialect.bytes(queue.name)} AND state = ${STATE.dead} ${rest}`),
    );
  const [replay, discard] = [true, false].map((isReplay) =>
    together((ids) =>
      database
        .run(() => remove(tables, queue, ids, isReplay), { isAtomic: true })
        .catch((error: unknown) => Promise.reject(store.explain(error))),
    ),
  );

  if (!(await store.hasTables(database))) return;
  const [last] = await select("id, due_at", "ORDER BY due_at DESC, id DESC LIMIT 1");
  for (let after = ""; last;) {
    const rest = `${after} ${beside(last, "<=")} ORDER BY due_at, id LIMIT ${BATCH}`;
    const rows = await select(`${MESSAGE_COLUMNS}, due_at`, rest);
    if (rows.length === 0) return;
    after = beside(rows.at(-1)!, ">");
    yield rows.map((row) => {
      const { message, succeeded, failure } = readMessage(row);
      return {
        message,
        succeeded,
        attempts: failure?.attempt ?? Number(row.attempt),
        error: failure?.error ?? NO_REASON,
        failedAt: Number(row.due_at),
        replay: () => replay!(Number(row.id)),
        discard: () => discard!(Number(row.id)),
      };
    });
  }
}

/** Compares `(due_at, id)` with the row's, in a form for which every database uses the index. */
function beside(row: Row, comparison: ">" | "<="): string {
  const [time, strictly] = [Number(row.due_at), comparison[0]];
  return `AND due_at ${strictly}= ${time} AND (due_at ${strictly} ${time} OR id ${comparison} ${Number(row.id)})`;
}

/** A replayed message is a new row, so that its id puts it at the back. */
function* remove(tables: Tables, queue: Queue, wanted: number[], isReplay: boolean): Work {
  const { now, forUpdate } = tables.dialect;
  // Another replay may have been first.
  const found = yield `SELECT id FROM ${tables.byId}
    WHERE id IN (${wanted.join()}) AND state = ${STATE.dead} ${forUpdate}`;
  if (found.length === 0) return;
  const these = `id IN (${idsOf(found).join()})`;
  if (isReplay) {
    const keyed = queue.ordered ? STATE.unsorted : STATE.ready;
    yield `INSERT INTO ${tables.messages} (${INSERTED_COLUMNS}, failure)
      SELECT CASE WHEN message_key IS NULL THEN ${STATE.ready} ELSE ${keyed} END, ${now} AS due_now,
        queue, name, message_id, message_key, envelope, body, failure
      FROM ${tables.byId} WHERE ${these} ORDER BY due_at, id`;
  }
  yield tables.deleteMessages(these);
}

/** Joins the calls of one turn into one. */
function together(work: (ids: number[]) => Promise<void>): (id: number) => Promise<void> {
  let next: { readonly ids: number[]; readonly done: Promise<void> } | undefined;
  return (id) => {
    const ids: number[] = [];
    next ??= {
      ids,
      done: Promise.resolve().then(() => {
        next = undefined;
        return work(ids);
      }),
    };
    next.ids.push(id);
    return next.done;
  };
}
