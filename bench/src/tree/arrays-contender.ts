import { PatternTree } from "flexible-core";
import { deepStrictEqual } from "node:assert";
import type { Prepare } from "../harness/contender";
import { ARRAY_WORKLOADS } from "./array-workloads";
import { shuffled } from "./workloads";

export const prepare: Prepare<{ name: string; patterns: number }> = ({ name, patterns }) => {
  const workload = ARRAY_WORKLOADS[name]!;
  const tree = new PatternTree<number>();
  for (const i of shuffled(patterns)) tree.add(workload.pattern(i), i);
  const subject = JSON.parse(JSON.stringify(workload.subject(patterns))) as object;
  return {
    check() {
      const found = tree.match(subject).map(({ value }) => value);
      deepStrictEqual(
        found.sort((a, b) => a - b),
        Array.from({ length: patterns / 2 }, (_, i) => 2 * i),
      );
    },
    run() {
      tree.match(subject);
      return 1;
    },
  };
};
