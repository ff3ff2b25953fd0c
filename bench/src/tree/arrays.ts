import { contest } from "../harness/contest";
import {
  cost,
  costRatio,
  printTable,
  rounded,
  verdict,
  withRange,
  type Figure,
} from "../harness/figures";
import type { Suite } from "../harness/suite";
import { ARRAY_WORKLOADS, ELEMENTS_PER_PATTERN } from "./array-workloads";

const SIZES = [200, 2_000];
/** Ten times the array and ten times the patterns may cost this many times the time. */
const AIM = 15;

interface ArraysRow {
  readonly workload: string;
  /** For one match, at each size. */
  readonly nanoseconds: Figure[];
  readonly growth: Figure;
}

async function measure(name: string): Promise<ArraysRow> {
  const module = require.resolve("./arrays-contender");
  const outcomes = await contest(
    SIZES.map((patterns) => ({ name: `${name}, ${patterns}`, module, input: { name, patterns } })),
    // A large match takes tens of milliseconds, and a round has to span several garbage collections.
    { milliseconds: 300, warmUps: 4, rounds: 11 },
  );
  return {
    workload: name,
    nanoseconds: outcomes.map((outcome) => cost(outcome)),
    growth: costRatio(outcomes[1]!, outcomes[0]!),
  };
}

export const arrays: Suite = {
  name: "arrays",
  title: "Milliseconds for all matches of a subject, by patterns and elements",
  async run(only) {
    const rows: ArraysRow[] = [];
    for (const name of Object.keys(ARRAY_WORKLOADS)) {
      if (name.includes(only)) rows.push(await measure(name));
    }
    const sizes = SIZES.map(
      (size) => `${rounded(size)} and ${rounded(size * ELEMENTS_PER_PATTERN)}`,
    );
    printTable([
      ["patterns and elements", ...sizes, "growth", "aim"],
      ...rows.map(({ workload, nanoseconds, growth }) => [
        workload,
        ...nanoseconds.map(({ median }) => rounded(median / 1e6)),
        withRange(growth),
        `${AIM}: ${verdict(growth.median <= AIM)}`,
      ]),
    ]);
    return rows;
  },
};
