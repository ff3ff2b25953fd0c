import { ConfigurationError, preview, toError } from "../errors";

/** One obligation of a contract, for any test runner: `it(check.name, check.run)`. */
export interface ConformanceCheck {
  readonly name: string;
  /** Rejects with an error that says what is broken. */
  readonly run: () => Promise<void>;
}

export interface Timing {
  readonly patience?: number | undefined;
  readonly quiet?: number | undefined;
}

/** Each run has a new trial, which is ended whatever happens. The first failure is reported. */
export function checkOf<Trial extends { end(): Promise<void> }>(
  subject: string,
  name: string,
  begin: () => Trial,
  check: (trial: Trial) => Promise<void>,
): ConformanceCheck {
  const run = async (): Promise<void> => {
    const trial = begin();
    const failures: Error[] = [];
    const note = (thrown: unknown): unknown => failures.push(toError(thrown));
    await check(trial).catch(note);
    await trial.end().catch(note);
    const [cause] = failures;
    if (cause) throw new Error(`Broken: "${subject} ${name}". ${cause.message}`, { cause });
  };
  return { name, run };
}

export function checkTiming(whose: string, timing: Timing): void {
  for (const option of ["patience", "quiet"] as const) {
    const ms = timing[option];
    if (ms === undefined || (Number.isFinite(ms) && ms > 0)) continue;
    throw new ConfigurationError({
      code: "invalid_option",
      message: `${whose} ${option} is ${preview(ms)}.`,
      remedy: "Give a number of milliseconds above zero.",
    });
  }
}
