// What the errors of the three libraries mean.
import { ConfigurationError, FlexibleError, toError, UnavailableError } from "flexible-core";

interface LibraryError extends Error {
  readonly code?: unknown;
  /** Only in an error that a PostgreSQL server has sent. */
  readonly severity?: string;
  /** Only in an error that a MySQL server has sent. */
  readonly sqlState?: string;
  readonly fatal?: boolean;
}

const REFUSALS: readonly (readonly [RegExp, string])[] = [
  [/^(?:28...|ER_ACCESS_DENIED_\w*ERROR)$/, "Check the user and the password in the URL."],
  [/^(?:3D000|ER_BAD_DB_ERROR)$/, "Create the database, or correct its name in the URL."],
  [
    /^(?:42501|ER_(?:TABLE|DB)ACCESS_DENIED_ERROR)$/,
    "Let the user read and write the tables. If it may not create them, run the output of `flexible sql schema` as one who may.",
  ],
  [
    /^(?:SQLITE_(?:CANTOPEN|NOTADB|READONLY|PERM)\w*|EACCES|ENOTDIR|EEXIST|EROFS)$/,
    "Give the path of an SQLite file that this process may write to.",
  ],
];

const codeOf = (thrown: unknown): string => String((toError(thrown) as LibraryError).code);

export function isMissingTable(thrown: unknown): boolean {
  const { message } = toError(thrown);
  return /^(?:42P01|ER_NO_SUCH_TABLE)$/.test(codeOf(thrown)) || /no such table/.test(message);
}

export function isLocked(thrown: unknown): boolean {
  return /^SQLITE_BUSY/.test(codeOf(thrown)) || /database is locked/.test(toError(thrown).message);
}

/** Whether the database has not answered, so that a statement may or may not have taken effect. */
export function isDisconnection(thrown: unknown): boolean {
  const { severity, sqlState, fatal } = toError(thrown) as LibraryError;
  if (thrown instanceof FlexibleError || codeOf(thrown).startsWith("SQLITE")) return false;
  if (severity) return /^(?:08|57P)/.test(codeOf(thrown));
  return fatal === true || !sqlState || /^(?:08|70100)/.test(sqlState);
}

export function reasonOf(thrown: unknown): string {
  // Where a host has several addresses, Node leaves the message empty.
  return toError(thrown instanceof AggregateError ? thrown.errors[0] : thrown).message;
}

/** A coded error that says which database has failed, and whether a person must act. */
export function explain(label: string, cause: unknown): Error {
  if (cause instanceof FlexibleError) return cause;
  const remedy = REFUSALS.find(([codes]) => codes.test(codeOf(cause)))?.[1];
  if (remedy) {
    const message = `${label} refused: ${reasonOf(cause)}`;
    return new ConfigurationError({ code: "database_refused", message, remedy }, { cause });
  }
  const what = isDisconnection(cause) ? "cannot be reached" : "failed";
  return new UnavailableError(`${label} ${what}: ${reasonOf(cause)}`, { cause });
}
