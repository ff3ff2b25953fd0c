// A statement can reach the server after the user's ROLLBACK, as when another promise of a
// `Promise.all` has rejected. It would then commit by itself. So the insert tests for the transaction.
import { ConfigurationError } from "flexible-core";
import type { Dialect } from "./dialect";
import type { Work } from "./work";

/** Only MariaDB runs this comment. MySQL cannot tell in a statement, so there it is always true. */
const IN_TRANSACTION = "(TRUE /*M! AND @@in_transaction */)";

/** Returns an SQL test that holds only within the present transaction. SQLite's connection is asked instead. */
export function* guardOf({ kind }: Dialect): Work<string | undefined> {
  if (kind !== "postgres") return kind === "mysql" ? IN_TRANSACTION : undefined;
  const [row] = yield "SELECT txid_current()::text AS id";
  if (row?.id === undefined) throw noRows();
  return `txid_current() = ${BigInt(row.id as string)}`;
}

export function* expectOpen(guard: string | undefined): Work {
  if (guard === undefined) return;
  const [row] = yield `SELECT CASE WHEN ${guard} THEN 1 ELSE 0 END AS is_open`;
  if (row?.is_open === undefined) throw noRows();
  if (Number(row.is_open) === 0) throw notOpen();
}

/** For MySQL, whose insert of values takes no test: a subquery with two rows is an error. */
export function zeroOrFailure(guard: string): string {
  return `IF(${guard}, 0, (SELECT 1 UNION SELECT 2))`;
}

export function isGuardFailure(error: unknown): boolean {
  return (Object(error) as { code?: unknown }).code === "ER_SUBQUERY_NO_1_ROW";
}

export function notOpen(): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: "The transaction that within was given is not open, so nothing was stored.",
    remedy: "Begin it first, on one connection, and await each call before you commit.",
  });
}

export function noRows(): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: "A query that always has a row gave none.",
    remedy: "A function for within must resolve to the rows, as a list of objects.",
  });
}
