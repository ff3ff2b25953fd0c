// What keeps the tables small and sound. Any instance may do it, and several at once.
import { endInstance, noteDeclared } from "./bindings";
import type { Database } from "./databases/database";
import type { SqlSubscription } from "./subscription";
import { STATE, type Tables } from "./tables";
import { bytesOf, idsOf, rowsOf, textOf, type Work } from "./work";

const BATCH = 1000;
/** How long the messages of late transactions are swept from an instance's queue that has ended. */
const SWEEP_MS = 60 * 60 * 1000;

export async function keepUp(
  tables: Tables,
  database: Database,
  subscriptions: Iterable<SqlSubscription>,
): Promise<void> {
  for (const subscription of subscriptions) await tend(tables, database, subscription);
  await endInstances(tables, database);
  await inBatches(database, () => forgetOldRecords(tables));
}

/** A queue that becomes ordered sorts the messages that wait in it. */
export function startOrdering(tables: Tables, database: Database, queue: string): Promise<void> {
  const test = `state = ${STATE.ready} AND message_key IS NOT NULL AND turn IS NULL AND lease IS NULL`;
  return inBatches(database, () => restate(tables, queue, test, STATE.unsorted));
}

/** While a deploy changes `ordered`, workers of both kinds share the queue. This clears up after them. */
export async function tend(
  tables: Tables,
  database: Database,
  subscription: SqlSubscription,
): Promise<void> {
  const { name, queue } = subscription;
  await database.run(() => noteDeclared(tables, { ...queue, name }));
  if (!queue.ordered) {
    const test = `state IN (${STATE.unsorted}, ${STATE.parked})`;
    return inBatches(database, () => restate(tables, name, test, STATE.ready));
  }
  const own = `queue = ${tables.dialect.bytes(name)}`;
  const orphans = await database.run(() =>
    rowsOf(`SELECT line FROM ${tables.messages} WHERE ${own} AND line IS NOT NULL
      GROUP BY line HAVING MIN(turn) > 0 LIMIT ${BATCH}`),
  );
  subscription.adopt(orphans.map(({ line }) => textOf(line)));
}

/** Each batch finds its rows by reading, and changes them by their ids, so it waits for no publisher. */
async function inBatches(database: Database, batch: () => Work<number>): Promise<void> {
  while ((await database.run(batch)) === BATCH);
}

function* findMessages(tables: Tables, queue: string, test: string): Work<number[]> {
  return idsOf(
    yield `SELECT id FROM ${tables.byDue}
      WHERE queue = ${tables.dialect.bytes(queue)} AND ${test} LIMIT ${BATCH}`,
  );
}

function* restate(tables: Tables, queue: string, test: string, state: number): Work<number> {
  const ids = yield* findMessages(tables, queue, test);
  if (ids.length > 0) {
    yield `UPDATE ${tables.byId} SET state = ${state}, line = NULL, turn = NULL
      WHERE id IN (${ids.join()}) AND ${test}`;
  }
  return ids.length;
}

async function endInstances(tables: Tables, database: Database): Promise<void> {
  const { now, bytes } = tables.dialect;
  const ended = await database.run(() =>
    rowsOf(
      `SELECT name, expires_at, ${now} AS now FROM ${tables.queues} WHERE expires_at < ${now}`,
    ),
  );
  for (const row of ended) {
    const [name, expiry] = [textOf(row.name), Number(row.expires_at)];
    if (expiry > 0) await database.run(() => endInstance(tables, name), { isAtomic: true });
    await inBatches(database, function* () {
      const ids = yield* findMessages(tables, name, "1 = 1");
      if (ids.length > 0) yield tables.deleteMessages(`id IN (${ids.join()})`);
      return ids.length;
    });
    if (expiry > 0 || Number(row.now) + expiry < SWEEP_MS) continue;
    await database.run(() => rowsOf(`DELETE FROM ${tables.queues} WHERE name = ${bytes(name)}`));
  }
}

function* forgetOldRecords({ inbox, dialect }: Tables): Work<number> {
  const isOld = `expires_at < ${dialect.now}`;
  const rows = yield `SELECT id FROM ${inbox} WHERE ${isOld} LIMIT ${BATCH}`;
  if (rows.length === 0) return 0;
  const ids = rows.map(({ id }) => dialect.bytes(bytesOf(id)));
  yield `${dialect.deleteByKey(inbox)} WHERE id IN (${ids.join()}) AND ${isOld}`;
  return rows.length;
}
