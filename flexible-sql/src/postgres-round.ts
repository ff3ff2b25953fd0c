// The round of round.ts as one text, which PostgreSQL runs as one transaction in one round trip.
import {
  claimChanges,
  endOfLine,
  leased,
  oldestDue,
  promotion,
  settlements,
  type Round,
  type RoundResult,
} from "./round";
import { MESSAGE_COLUMNS } from "./rows";
import { STATE, type Tables } from "./tables";
import { idsOf, type Work } from "./work";

/**
 * A queue's statistics are always out of date, and the planner would then sort a whole backlog for
 * each claim. This leaves it only the indexes, for one transaction.
 */
export const ONLY_INDEXES = `SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off;
  SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off;
  SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off`;

export function* postgresRound(tables: Tables, round: Round): Work<RoundResult> {
  const statements = [ONLY_INDEXES];
  if (round.isOrdered) statements.push(tables.lock(round.queue));
  statements.push(...settlements(tables, round));
  if (round.renew.length > 0) {
    statements.push(`SELECT id FROM ${tables.messages} WHERE ${leased(round, round.renew)}`);
  }
  if (round.freed.length > 0) statements.push(promote(tables, round));
  if (round.sort > 0) statements.push(sort(tables, round));
  if (round.claim > 0) statements.push(claim(tables, round));

  const rows = yield statements.join(";\n");
  return {
    renewed: idsOf(rows.filter((row) => "id" in row && !("was_due" in row))),
    sorted: Number(rows.find((row) => "sorted" in row)?.sorted ?? 0),
    claimed: rows
      .filter((row) => "was_due" in row)
      .sort((a, b) => Number(a.was_due) - Number(b.was_due) || Number(a.id) - Number(b.id)),
  };
}

function promote(tables: Tables, round: Round): string {
  const keys = round.freed.map((key) => `"${Buffer.from(key).toString("hex")}"`);
  const first = endOfLine(tables, round, "id", "decode(k, 'hex')", "ASC");
  return promotion(
    tables,
    `= ANY (ARRAY(SELECT ${first} FROM unnest('{${keys.join()}}'::text[]) AS k))`,
  );
}

function sort(tables: Tables, round: Round): string {
  const { messages, dialect } = tables;
  return `WITH fresh AS (
      SELECT id, message_key, due_at FROM ${messages} ${oldestDue(tables, round, STATE.unsorted, round.sort)}
    ), placed AS MATERIALIZED (
      SELECT id AS placed_id, COALESCE(${endOfLine(tables, round, "turn", "fresh.message_key", "DESC")}, -1)
        + row_number() OVER (PARTITION BY message_key ORDER BY due_at, id) AS place FROM fresh
    ), moved AS (
      UPDATE ${messages} SET turn = place, line = message_key, due_at = ${dialect.now},
        state = CASE place WHEN 0 THEN ${STATE.ready} ELSE ${STATE.parked} END
      FROM placed WHERE id = placed_id
    ) SELECT count(*) AS sorted FROM placed`;
}

function claim(tables: Tables, round: Round): string {
  const columns = MESSAGE_COLUMNS.replace("deliveries", "deliveries - 1 AS deliveries");
  return `WITH due AS MATERIALIZED (
      SELECT id AS due_id, due_at AS was_due FROM ${tables.messages}
      ${oldestDue(tables, round, STATE.ready, round.claim)} FOR UPDATE SKIP LOCKED
    ) UPDATE ${tables.messages} SET ${claimChanges(tables, round)} FROM due WHERE id = due_id
    RETURNING ${columns}, was_due`;
}
