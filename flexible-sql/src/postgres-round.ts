// The round of round.ts as one text, which PostgreSQL runs as one transaction in one round trip.
import { SCRIPT, type Planned } from "./databases/postgres-plans";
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
  SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
  SET LOCAL plan_cache_mode = force_generic_plan`;

export function* postgresRound(tables: Tables, round: Round): Work<RoundResult> {
  const { done, token, renew, freed, claim: room, from } = round;
  const script: Planned[] = [{ text: ONLY_INDEXES }];
  if (round.isOrdered) script.push({ text: tables.lock(round.queue), args: [] });
  if (done.length > 0) {
    const text = tables.deleteMessages("id = ANY ($1::bigint[]) AND lease = $2");
    script.push({ text, args: [`'{${done.join()}}'`, token] });
  }
  script.push(...settlements(tables, round).map((text) => ({ text })));
  if (renew.length > 0) {
    script.push({ text: `SELECT id FROM ${tables.messages} WHERE ${leased(round, renew)}` });
  }
  if (freed.length > 0) {
    const keys = freed.map((key) => `"${Buffer.from(key).toString("hex")}"`);
    script.push({ text: promote(tables, round), args: [`'{${keys.join()}}'`] });
  }
  if (round.sort > 0) script.push({ text: sort(tables, round), args: [] });
  if (room > 0) script.push({ text: claim(tables, round), args: [room, from, token] });

  const rows = yield { sql: SCRIPT, values: script };
  return {
    renewed: idsOf(rows.filter((row) => "id" in row && !("was_due" in row))),
    sorted: Number(rows.find((row) => "sorted" in row)?.sorted ?? 0),
    claimed: rows
      .filter((row) => "was_due" in row)
      .sort((a, b) => Number(a.was_due) - Number(b.was_due) || Number(a.id) - Number(b.id)),
  };
}

function promote(tables: Tables, round: Round): string {
  const first = endOfLine(tables, round, "id", "decode(k, 'hex')", "ASC");
  return promotion(tables, `= ANY (ARRAY(SELECT ${first} FROM unnest($1::text[]) AS k))`);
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
      ${oldestDue(tables, round, STATE.ready, "$1", "$2")} FOR UPDATE SKIP LOCKED
    ) UPDATE ${tables.messages} SET ${claimChanges(tables, round, "$3")} FROM due WHERE id = due_id
    RETURNING ${columns}, was_due`;
}
