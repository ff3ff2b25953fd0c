import { testCount, type Condition, type Leaf } from "../condition";
import { accepts, isAmong } from "../operator";
import type { Scalar } from "../subject";

/** This many items of one list take about as long as one test by itself. */
const ITEMS_PER_STEP = 4;

/** The steps that it takes, at most, to check a condition on plain values. */
export function stepsToCheck(condition: Condition): number {
  return Math.ceil(testCount(condition) / ITEMS_PER_STEP);
}

/** The same for one value, which a long list may accept early. */
export function stepsToTest(leaf: Leaf, value: Scalar): number {
  const { sole, list } = leaf;
  if (list === undefined) {
    return typeof sole === "object" && sole?.kind === "exclusion" ? stepsToCheck(leaf) : 1;
  }
  if (list.operators.length <= ITEMS_PER_STEP) return stepsToCheck(leaf);
  if (isAmong(list.values, value)) return 1;
  const at = list.operators.findIndex((operator) => accepts(operator, value));
  return at < 0 ? stepsToCheck(leaf) : Math.ceil((at + 1) / ITEMS_PER_STEP);
}
