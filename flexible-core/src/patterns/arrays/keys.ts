// The keys of a condition are a few rare tests, of which an element must pass one to meet it.

import { requirementsOf, type Condition, type Leaf } from "../condition";
import type { Operator } from "../operator";
import { NONE } from "../parse-operator";

/** A test that more of the tree's patterns share does not set one of them apart. */
export const MOST_USES = 4;
const TOO_MANY = MOST_USES + 1;

/** Gives `undefined` if the tests are all common or broad. */
export function keysOf(condition: Condition): readonly Leaf[] | undefined {
  return usesOfKeys(condition) <= MOST_USES ? rarestLeaves(condition) : undefined;
}

/** The leaves and `$or` lists that an element must still pass once it has passed a key. */
export function testsBesideKeys(condition: Condition): readonly Condition[] {
  if (condition.kind === "leaf") return NONE;
  if (condition.kind === "any") return condition.parts.every(isLeaf) ? NONE : [condition];
  const rarest = rarestOf(condition.parts);
  const tests = [...testsBesideKeys(rarest)];
  for (const part of condition.parts) if (part !== rarest) requirementsOf(part, tests);
  // Copied, since an array that was pushed to keeps room for many more items.
  return tests.slice();
}

function isLeaf(condition: Condition): condition is Leaf {
  return condition.kind === "leaf";
}

function rarestLeaves(condition: Condition): readonly Leaf[] {
  if (condition.kind === "leaf") return [condition];
  const { kind, parts } = condition;
  if (kind !== "any") return rarestLeaves(rarestOf(parts));
  return parts.every(isLeaf) ? parts : parts.flatMap(rarestLeaves);
}

function rarestOf(parts: readonly Condition[]): Condition {
  let rarest = parts[0]!;
  let fewest = TOO_MANY;
  for (const part of parts) {
    const uses = usesOfKeys(part);
    if (uses >= fewest) continue;
    rarest = part;
    fewest = uses;
  }
  return rarest;
}

/** An `$or` is as rare as its most common branch, and any other group as its rarest part. */
function usesOfKeys(condition: Condition): number {
  if (condition.kind === "leaf") return isNarrow(condition) ? condition.uses : TOO_MANY;
  const isChoice = condition.kind === "any";
  let uses = isChoice ? 0 : TOO_MANY;
  for (const part of condition.parts) {
    const own = usesOfKeys(part);
    uses = isChoice ? Math.max(uses, own) : Math.min(uses, own);
  }
  return uses;
}

/** Whether few values pass the leaf, as far as its form tells. */
function isNarrow({ absent, sole, list }: Leaf): boolean {
  if (absent) return false;
  if (list) return list.operators.every(isNarrowOperator);
  return typeof sole !== "object" || sole === null || isNarrowOperator(sole);
}

function isNarrowOperator(operator: Operator): boolean {
  if (operator.kind === "range") return operator.low === operator.high;
  return operator.kind !== "exists" && operator.kind !== "exclusion";
}
