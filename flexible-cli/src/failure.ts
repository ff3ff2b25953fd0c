import type { Problem } from "flexible-core";

export const EXIT = {
  ok: 0,
  /** The command ran, and its answer is no: the app has problems, or no route matches. */
  negative: 1,
  /** The command could not run. */
  failed: 2,
} as const;

/** Why a command cannot run, in words for its user. */
export class Failure extends Error {
  /** @param detail - Further lines, such as the stack of what an entry threw. */
  constructor(
    readonly problem: Problem,
    readonly detail?: string,
    readonly exitCode: number = EXIT.failed,
  ) {
    super(problem.message);
  }
}

/** The message of whatever was thrown. */
export function messageOf(thrown: unknown): string {
  const { message } = Object(thrown) as { message?: unknown };
  return typeof message === "string" ? message : String(thrown);
}
