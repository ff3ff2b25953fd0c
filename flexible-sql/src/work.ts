/** A column is a number or a string of digits, and a Buffer or an ArrayBuffer, as the library likes. */
export type Row = Readonly<Record<string, unknown>>;

export type Statement = string | { readonly sql: string; readonly values: readonly unknown[] };

/**
 * Statements and the logic between them: it yields each statement, and gets its rows. The same work
 * can so run on a server, in a user's transaction, or on SQLite without ever yielding to the event
 * loop while it holds the lock.
 */
export type Work<Result = void> = Generator<Statement, Result, readonly Row[]>;

export function* rowsOf(statement: Statement): Work<readonly Row[]> {
  return yield statement;
}

export function runSync<Result>(
  work: Work<Result>,
  query: (sql: string, values: readonly unknown[]) => readonly Row[],
): Result {
  for (let step = work.next([]); ; step = work.next(query(...partsOf(step.value)))) {
    if (step.done) return step.value;
  }
}

export async function runAsync<Result>(
  work: Work<Result>,
  query: (sql: string, values: readonly unknown[]) => Promise<readonly Row[]>,
): Promise<Result> {
  for (let step = work.next([]); ; step = work.next(await query(...partsOf(step.value)))) {
    if (step.done) return step.value;
  }
}

function partsOf(statement: Statement): [string, readonly unknown[]] {
  return typeof statement === "string" ? [statement, []] : [statement.sql, statement.values];
}

export function bytesOf(column: unknown): Buffer {
  return Buffer.isBuffer(column) ? column : Buffer.from(column as ArrayBuffer);
}

export function textOf(column: unknown): string {
  return bytesOf(column).toString();
}

export function idsOf(rows: readonly Row[]): number[] {
  return rows.map(({ id }) => Number(id));
}
