// Stores queues and their bindings, and takes them out again.
import { randomInt } from "node:crypto";
import type { Queue } from "flexible-core/messaging";
import type { Tables } from "./tables";
import { textOf, type Work } from "./work";

/** A binding in the database. */
export interface StoredBinding {
  readonly queue: string;
  readonly topic: string;
  /** When a running source last declared it, in epoch milliseconds. */
  readonly declaredAt: number;
  /**
   * This source has the queue but not the binding, or no source has declared it for a week. The
   * queue goes on getting its messages until it is removed.
   */
  readonly isStale: boolean;
}

export type Declared = Pick<Queue, "name" | "bindings" | "ordered">;

const WEEK = 7 * 24 * 60 * 60 * 1000;

/** A number that no other process will choose, and that is exact in every library. */
export function newToken(): number {
  return randomInt(1, 2 ** 48 - 1);
}

/** Tells publishers to read the bindings again. Its row lock also puts such changes in line. */
function newStamp({ schema }: Tables): string {
  return `UPDATE ${schema} SET bindings_stamp = ${newToken()}`;
}

/**
 * Returns whether the queue was stored as unordered before.
 *
 * @param lifetime - For an instance's queue: the milliseconds after which it ends, unless it is kept.
 */
export function* declare(tables: Tables, queue: Declared, lifetime?: number): Work<boolean> {
  const { bytes, now, insertNew } = tables.dialect;
  const [name, ordered] = [bytes(queue.name), Number(queue.ordered)];
  yield newStamp(tables);
  const [before] = yield `SELECT ordered FROM ${tables.queues} WHERE name = ${name}`;
  const expiry = lifetime === undefined ? "NULL" : `${now} + ${lifetime}`;
  yield before
    ? `UPDATE ${tables.queues} SET ordered = ${ordered} WHERE name = ${name}`
    : insertNew(tables.queues, "name, ordered, expires_at", `${name}, ${ordered}, ${expiry}`);
  for (const topic of queue.bindings) {
    yield insertNew(tables.bindings, "queue, topic, declared_at", `${name}, ${bytes(topic)}, 0`);
  }
  yield* noteDeclared(tables, queue);
  return before !== undefined && Number(before.ordered) === 0;
}

export function* noteDeclared(tables: Tables, { name, bindings }: Declared): Work {
  const { bytes, now } = tables.dialect;
  if (bindings.length === 0) return;
  yield `UPDATE ${tables.bindings} SET declared_at = ${now}
    WHERE queue = ${bytes(name)} AND topic IN (${bindings.map(bytes).join()})`;
}

/** Returns `false` if the instance's queue has ended already. */
export function* keepInstance(tables: Tables, name: string, lifetime: number): Work<boolean> {
  const { bytes, now } = tables.dialect;
  const isAlive = `name = ${bytes(name)} AND expires_at > 0`;
  yield `UPDATE ${tables.queues} SET expires_at = ${now} + ${lifetime} WHERE ${isAlive}`;
  return (yield `SELECT 1 FROM ${tables.queues} WHERE ${isAlive}`).length > 0;
}

/** Its row stays for a while, with the time of its end negated, so that late messages are swept up too. */
export function* endInstance(tables: Tables, name: string): Work {
  const { bytes, now } = tables.dialect;
  yield newStamp(tables);
  yield `UPDATE ${tables.queues} SET expires_at = -${now} WHERE name = ${bytes(name)}`;
  yield `DELETE FROM ${tables.bindings} WHERE queue = ${bytes(name)}`;
}

/** Those of instances' queues are left out. */
export function* listBindings(tables: Tables, own: readonly Declared[]): Work<StoredBinding[]> {
  const rows = yield `SELECT queue, topic, declared_at, ${tables.dialect.now} AS now
    FROM ${tables.bindings} JOIN ${tables.queues} ON name = queue
    WHERE expires_at IS NULL ORDER BY queue, topic`;
  return rows.map((row) => {
    const [queue, topic, declaredAt] = [
      textOf(row.queue),
      textOf(row.topic),
      Number(row.declared_at),
    ];
    const declared = own.find(({ name }) => name === queue)?.bindings.includes(topic);
    const isStale = declared === undefined ? Number(row.now) - declaredAt > WEEK : !declared;
    return { queue, topic, declaredAt, isStale };
  });
}

/** Returns whether there was such a binding. */
export function* unbind(tables: Tables, queue: string, topic: string): Work<boolean> {
  const { bytes } = tables.dialect;
  const binding = `${tables.bindings} WHERE queue = ${bytes(queue)} AND topic = ${bytes(topic)}`;
  yield newStamp(tables);
  const found = yield `SELECT 1 FROM ${binding}`;
  yield `DELETE FROM ${binding}`;
  return found.length > 0;
}
