// One round of a subscription settles what has ended, renews leases, moves the keys on and claims.
//
// Order: the messages of a key stand in a line, by `turn`. Only the one with turn 0 can be claimed,
// and a unique index allows one such. Publishers know nothing of lines. A worker sorts new messages
// into them once they are committed and due, so one that commits late goes to the back. The rounds
// of an ordered queue take a lock, so no line changes under another.
import type { FailureRecord } from "flexible-core/messaging";
import { MESSAGE_COLUMNS } from "./rows";
import { STATE, type Tables } from "./tables";
import { idsOf, textOf, type Row, type Work } from "./work";

/** SQLite takes at most 500 terms in a union. */
const KEYS_AT_ONCE = 400;

/** A failed message: with a `wait` it comes again, and without one it is dead. */
export interface Failed {
  readonly id: number;
  readonly record: FailureRecord | undefined;
  readonly retry?: { readonly wait: number; readonly attempt: number };
}

export interface Round {
  /** The stored name of the queue, and of the queue that has its dead letters. */
  readonly queue: string;
  readonly deadQueue: string;
  readonly isOrdered: boolean;
  /** The subscription's token, and how long a lease lasts. */
  readonly token: number;
  readonly lease: number;
  readonly done: readonly number[];
  readonly released: readonly number[];
  /** Given back without having run, so their delivery does not count, and they keep their place. */
  readonly unused: readonly number[];
  /** When the oldest of those was due. */
  readonly unusedDue: number;
  readonly failed: readonly Failed[];
  readonly renew: readonly number[];
  /** Keys whose line may have lost its first message. */
  readonly freed: readonly string[];
  /** The most messages to sort into lines, and to claim. */
  readonly sort: number;
  readonly claim: number;
  /** Ready messages that were due before this time are not looked for. Unsorted ones always are. */
  readonly from: number;
}

export interface RoundResult {
  readonly renewed: readonly number[];
  readonly sorted: number;
  /** Oldest first. Each has `was_due`, and `deliveries` without this one. */
  readonly claimed: readonly Row[];
}

/** All but the deletion of those that are done. Each takes effect only while the lease is the one that was claimed, so a round can be repeated. */
export function settlements(tables: Tables, round: Round): string[] {
  const { now, bytes } = tables.dialect;
  const update = (ids: readonly number[], changes: string): string[] =>
    ids.length > 0 ? [`UPDATE ${tables.byId} SET ${changes} WHERE ${leased(round, ids)}`] : [];
  const free = `lease = NULL, due_at = ${now}`;
  return [
    ...update(round.released, free),
    ...update(
      round.unused,
      `lease = NULL, due_at = ${round.unusedDue}, deliveries = deliveries - 1`,
    ),
    ...update(round.renew, `due_at = ${now} + ${round.lease}`),
    ...round.failed.flatMap(({ id, record, retry }) => {
      const failure = record ? `, failure = ${bytes(JSON.stringify(record))}` : "";
      const rest = retry
        ? ` + ${retry.wait}, attempt = ${retry.attempt}, deliveries = 0`
        : `, state = ${STATE.dead}, line = NULL, turn = NULL, queue = ${bytes(round.deadQueue)}`;
      return update([id], free + rest + failure);
    }),
  ];
}

export function leased({ token }: Round, ids: readonly number[]): string {
  return `id IN (${ids.join()}) AND lease = ${token}`;
}

/** A number, or on PostgreSQL a placeholder. */
type Value = number | string;

/** The end of a select for the oldest messages in a state that are due, from the time `from` on. */
export function oldestDue(
  tables: Tables,
  { queue }: Round,
  state: number,
  limit: Value,
  from: Value = 0,
): string {
  const { now, bytes } = tables.dialect;
  return `WHERE queue = ${bytes(queue)} AND state = ${state} AND due_at BETWEEN ${from} AND ${now}
    ORDER BY due_at, id LIMIT ${limit}`;
}

/** A subquery for a column of the first or the last message in the line of `key`. */
export function endOfLine(
  tables: Tables,
  { queue }: Round,
  column: string,
  key: string,
  direction: "ASC" | "DESC",
): string {
  return `(SELECT ${column} FROM ${tables.byLine}
    WHERE line = ${key} AND queue = ${tables.dialect.bytes(queue)} ORDER BY turn ${direction} LIMIT 1)`;
}

export function promotion(tables: Tables, ids: string): string {
  return `UPDATE ${tables.byId} SET turn = 0, state = ${STATE.ready}, due_at = ${tables.dialect.now}
    WHERE id ${ids} AND turn > 0`;
}

export function claimChanges({ dialect }: Tables, { lease }: Round, token: Value): string {
  return `lease = ${token}, due_at = ${dialect.now} + ${lease}, deliveries = deliveries + 1`;
}

/** The round in SQL that every database takes. It needs a transaction. */
export function* portableRound(tables: Tables, round: Round): Work<RoundResult> {
  const { kind, bytes } = tables.dialect;
  if (round.isOrdered && kind !== "sqlite") yield tables.lock(round.queue);
  if (round.done.length > 0) yield tables.deleteMessages(leased(round, round.done));
  for (const settlement of settlements(tables, round)) yield settlement;
  const renewed =
    round.renew.length > 0
      ? idsOf(yield `SELECT id FROM ${tables.byId} WHERE ${leased(round, round.renew)}`)
      : [];

  for (let at = 0; at < round.freed.length; at += KEYS_AT_ONCE) {
    const keys = round.freed.slice(at, at + KEYS_AT_ONCE).map((key) => `SELECT ${bytes(key)} AS k`);
    const first = endOfLine(tables, round, "id", "freed.k", "ASC");
    const rows = yield `SELECT ${first} AS id FROM (${keys.join(" UNION ALL ")}) AS freed`;
    const ids = idsOf(rows.filter(({ id }) => id !== null));
    if (ids.length > 0) yield promotion(tables, `IN (${ids.join()})`);
  }
  const sorted = round.sort > 0 ? yield* sort(tables, round) : 0;

  if (round.claim === 0) return { renewed, sorted, claimed: [] };
  const claimed = yield `SELECT ${MESSAGE_COLUMNS}, due_at AS was_due FROM ${tables.byDue}
    ${oldestDue(tables, round, STATE.ready, round.claim, round.from)} ${kind === "mysql" ? "FOR UPDATE SKIP LOCKED" : ""}`;
  if (claimed.length > 0) {
    yield `UPDATE ${tables.byId} SET ${claimChanges(tables, round, round.token)} WHERE id IN (${idsOf(claimed).join()})`;
  }
  return { renewed, sorted, claimed };
}

function* sort(tables: Tables, round: Round): Work<number> {
  const { now, using } = tables.dialect;
  const last = endOfLine(tables, round, "turn", "fresh.message_key", "DESC");
  const rows = yield `SELECT id, message_key, ${last} AS last_turn
    FROM ${tables.messages} AS fresh ${using(`${tables.messages}_due`)}
    ${oldestDue(tables, round, STATE.unsorted, round.sort)}`;

  const lastTurns = new Map<string, number>();
  const idsByTurn = new Map<number, number[]>();
  for (const row of rows) {
    const key = textOf(row.message_key);
    const turn = (lastTurns.get(key) ?? Number(row.last_turn ?? -1)) + 1;
    lastTurns.set(key, turn);
    if (!idsByTurn.get(turn)?.push(Number(row.id))) idsByTurn.set(turn, [Number(row.id)]);
  }
  const update = (state: number, turn: string, ids: readonly number[]): string =>
    `UPDATE ${tables.byId} SET state = ${state}, turn = ${turn}, line = message_key, due_at = ${now}
      WHERE id IN (${ids.join()})`;
  const firsts = idsByTurn.get(0);
  if (firsts) yield update(STATE.ready, "0", firsts);
  idsByTurn.delete(0);
  const cases = [...idsByTurn].map(([turn, ids]) => `WHEN id IN (${ids.join()}) THEN ${turn}`);
  if (cases.length > 0) {
    yield update(STATE.parked, `CASE ${cases.join(" ")} END`, [...idsByTurn.values()].flat());
  }
  return rows.length;
}
