import { testCount, valueCount, type Condition, type Leaf } from "../condition";
import { accepts, isAmong } from "../operator";
import type { Scalar } from "../subject";

/** This many items of one list take about as long as one test by itself. */
const ITEMS_PER_STEP = 4;
/** Finding a node again costs this much less than looking up an element. */
export const REPEATS_PER_STEP = 8;
const STEPS_TO_FILE_A_TEST = 4;
/** A list of exact values is checked in one step, but each value must be filed. */
const VALUES_PER_TEST = 16;

/** The steps that it takes to file a condition, without its lists of over `longestList` values. */
export function stepsToFile(condition: Condition, longestList: number): number {
  if (condition.kind === "leaf") {
    const isFiled = valueCount(condition) <= longestList;
    return STEPS_TO_FILE_A_TEST * (isFiled ? partCount(condition) : testCount(condition));
  }
  let steps = 0;
  for (const part of condition.parts) steps += stepsToFile(part, longestList);
  return steps;
}

/** The size of a condition, in tests and groups. */
export function partCount(condition: Condition): number {
  if (condition.kind === "leaf") {
    return testCount(condition) + Math.floor(valueCount(condition) / VALUES_PER_TEST);
  }
  let count = 1;
  for (const part of condition.parts) {
    // A branch of an `$or` counts as a group, also where it is stored without one.
    count += partCount(part) + Number(condition.kind === "any" && part.kind !== "all");
  }
  return count;
}

/** The steps that it takes, at most, to check a condition on plain values. */
export function stepsToCheck(condition: Condition): number {
  return Math.ceil(testCount(condition) / ITEMS_PER_STEP);
}

/** The steps that it takes to test one value, which a long list may accept early. */
export function stepsToTest(leaf: Leaf, value: Scalar): number {
  const { sole, list } = leaf;
  if (list === undefined) {
    return typeof sole === "object" && sole?.kind === "exclusion" ? stepsToCheck(leaf) : 1;
  }
  if (list.operators.length <= ITEMS_PER_STEP) return stepsToCheck(leaf);
  if (isAmong(list.values, value)) return 1;
  // With a callback here, every call would allocate memory for `value`.
  for (let i = 0; i < list.operators.length; i++) {
    if (accepts(list.operators[i]!, value)) return Math.ceil((i + 1) / ITEMS_PER_STEP);
  }
  return stepsToCheck(leaf);
}
