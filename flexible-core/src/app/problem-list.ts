import { isThenable } from "../checks/values";
import { ConfigurationError, toError, type Problem } from "../errors";

export function isProblem(value: unknown): value is Problem {
  const { code, message } = Object(value) as Partial<Problem>;
  return typeof code === "string" && typeof message === "string";
}

/** Gathers mistakes, so that one error can list them all. */
export class ProblemList {
  private readonly problems: Problem[];
  private readonly pending: Promise<unknown>[] = [];
  private cause: unknown;

  constructor(earlier?: ProblemList) {
    this.problems = [...(earlier?.problems ?? [])];
    this.cause = earlier?.cause;
  }

  readonly add = (problem: Problem): void => {
    this.problems.push(problem);
  };

  /** Adds what was thrown at `place`. */
  addThrown(thrown: unknown, place?: string): void {
    const error = toError(thrown);
    const at = (message: string): string => (place ? `${place}: ${message}` : message);
    if (error instanceof ConfigurationError) {
      for (const problem of error.problems) this.add({ ...problem, message: at(problem.message) });
      this.cause ??= error.cause;
    } else {
      const remedy = "Mend the code that threw. Its stack is in this error's cause.";
      this.add({ code: "setup_failed", message: at(error.message), remedy });
      this.cause ??= error;
    }
  }

  /** The result of `work`, or `undefined` after adding what it threw. */
  attempt<T>(work: () => T, place?: string): T | undefined {
    try {
      return work();
    } catch (thrown) {
      this.addThrown(thrown, place);
      return undefined;
    }
  }

  /** If `outcome` is a promise, `settled` waits for it, and its rejection is added. */
  follow(outcome: unknown, place?: string): void {
    if (!isThenable(outcome)) return;
    this.pending.push(Promise.resolve(outcome).catch((thrown) => this.addThrown(thrown, place)));
  }

  async settled(): Promise<void> {
    await Promise.all(this.pending);
  }

  throwIfAny(): void {
    if (this.problems.length === 0) return;
    throw new ConfigurationError(this.problems, this.cause ? { cause: this.cause } : undefined);
  }
}
