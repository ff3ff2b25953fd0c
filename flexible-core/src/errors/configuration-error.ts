import { FlexibleError } from "./flexible-error";
import { preview } from "./preview";

/** One mistake in how an app is put together. */
export interface Problem {
  /** A stable name, such as `missing_binding`. */
  readonly code: string;
  /** What is wrong, and where. */
  readonly message: string;
  /** What to do about it. */
  readonly remedy?: string;
  /** For a wiring mistake, the services that lead to it: `["Orders", "Billing", "Clock"]`. */
  readonly chain?: readonly string[];
}

/**
 * A mistake in the program rather than in an event. `problems` lists all that were found.
 *
 * @example
 * throw new ConfigurationError({ code: "invalid_option", message: "The port is -1.", remedy: "Use 0 to 65535." });
 */
export class ConfigurationError extends FlexibleError {
  readonly problems: readonly Problem[];

  constructor(problems: Problem | readonly Problem[], options?: { cause?: unknown }) {
    const list = [problems].flat();
    super("internal", tabulate(list), { ...options, code: "invalid_configuration" });
    this.problems = list;
  }
}

/**
 * The error for an option or an argument that cannot be used.
 *
 * @example
 * if (!(port >= 0)) throw badOption("withPort", port, "Give a number from 0 to 65535.");
 */
export function badOption(option: string, given: unknown, remedy: string): ConfigurationError {
  const message = `${option} was given ${preview(given)}.`;
  return new ConfigurationError({ code: "invalid_option", message, remedy });
}

function tabulate(problems: readonly Problem[]): string {
  const width = problems.reduce((widest, { code }) => Math.max(widest, code.length), 0);
  const margin = `\n${" ".repeat(width + 4)}`;
  const rows = problems.map(
    ({ code, message, remedy }) =>
      `  ${code.padEnd(width)}  ${message}${remedy ? margin + remedy : ""}`,
  );
  return [`${problems.length} ${problems.length === 1 ? "problem" : "problems"}`, ...rows].join(
    "\n",
  );
}
