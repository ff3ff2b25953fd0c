import { ConfigurationError, toError, type Problem } from "flexible-core";
import { isThenable, preview, unknownKeys } from "flexible-core/source";

export type Report = (problem: Problem) => void;

const FAULTS = {
  controller: { code: "invalid_controller" },
  route: { code: "invalid_route" },
  module: { code: "invalid_module" },
};

const CIRCULAR_IMPORT =
  "If it comes from an import, two files import each other: move it to a file of its own.";

/** A place in the program, such as `Orders.find`, at which mistakes are reported. */
export class Site {
  constructor(
    readonly name: string,
    private readonly kind: keyof typeof FAULTS,
    private readonly report: Report,
  ) {}

  /** Returns `undefined`, which stands for whatever could not be built. */
  fault(message: string, remedy: string): undefined {
    const sentence = message.charAt(0).toUpperCase() + message.slice(1);
    this.report({ ...FAULTS[this.kind], message: `${this.name}: ${sentence}`, remedy });
    return undefined;
  }

  /** Reports that `what` is `value`, which it must not be. */
  wrong(what: string, value: unknown, remedy: string): undefined {
    const advice = value === undefined ? `${remedy} ${CIRCULAR_IMPORT}` : remedy;
    return this.fault(`${what} is ${withoutContent(value)}.`, advice);
  }

  /** Whether `options` is an object with no keys but the `known`. A misspelt one would do nothing. */
  checkOptions(what: string, options: unknown, known: readonly string[]): boolean {
    const remedy = `It takes { ${known.join(", ")} }.`;
    const strays = unknownKeys(options, known);
    if (strays === undefined) {
      this.fault(`${what} was given ${withoutContent(options)}.`, remedy);
      return false;
    }
    for (const key of strays) this.fault(`${what} has the unknown option ${preview(key)}.`, remedy);
    return strays.length === 0;
  }

  /** The result of `work`, or `undefined` after reporting what it threw. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (thrown) {
      return this.threw(thrown);
    }
  }

  /**
   * Takes charge of what the user's code returned, which may be a promise. Resolves to a function
   * that reports its rejection, so that mistakes are listed in the order of the program.
   */
  async follow(outcome: unknown): Promise<() => void> {
    try {
      if (isThenable(outcome)) await outcome;
      return () => {};
    } catch (thrown) {
      return () => this.threw(thrown);
    }
  }

  threw(thrown: unknown): undefined {
    const error = toError(thrown);
    const problems =
      error instanceof ConfigurationError
        ? error.problems
        : [{ code: "setup_failed", message: error.message, remedy: remedyFor(error) }];
    for (const problem of problems) {
      this.report({ ...problem, message: `${this.name}: ${problem.message}` });
    }
    return undefined;
  }
}

/** An object is named and not quoted, because a misplaced provider or config can hold secrets. */
function withoutContent(value: unknown): string {
  if (typeof value !== "object" || value === null) return preview(value);
  if (Array.isArray(value)) return "a list";
  const { name = "Object" } = value.constructor ?? {};
  return name === "Object" ? "an object" : `an instance of ${name}`;
}

function remedyFor({ stack }: Error): string {
  const frame = /^\s+(at .*)$/m.exec(stack ?? "")?.[1];
  return frame ? `Mend the code that threw, ${frame}.` : "Mend the code that threw.";
}
