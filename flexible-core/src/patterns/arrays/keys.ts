// The keys of a condition are a few rare tests, of which an element must pass one to meet it.

import type { Condition, Leaf } from "../condition";
import type { Operator } from "../operator";

/** A test that more of the tree's patterns share does not set one of them apart. */
export const MOST_USES = 4;
const TOO_MANY = MOST_USES + 1;

/** Gives `undefined` if the tests are all common or broad. */
export function keysOf(condition: Condition): readonly Leaf[] | undefined {
  return usesOfKeys(condition) <= MOST_USES ? rarestLeaves(condition) : undefined;
}

/** A leaf or an `$or` that the condition requires, other than the one that gave its keys. */
export function testBesideKeys(condition: Condition): Condition | undefined {
  if (condition.kind === "leaf" || condition.kind === "any") return undefined;
  const rarest = rarestOf(condition.parts);
  for (const part of condition.parts) if (part !== rarest) return firstTest(part);
  return testBesideKeys(rarest);
}

function firstTest(condition: Condition | undefined): Condition | undefined {
  const isGroup = condition?.kind === "all" || condition?.kind === "within";
  return isGroup ? firstTest(condition.parts[0]) : condition;
}

function rarestLeaves(condition: Condition): readonly Leaf[] {
  if (condition.kind === "leaf") return [condition];
  const { kind, parts } = condition;
  if (kind !== "any") return rarestLeaves(rarestOf(parts));
  const lists = parts.map(rarestLeaves);
  // Most branches have one key, and `flat` is slow.
  return lists.every((keys) => keys.length === 1) ? lists.map((keys) => keys[0]!) : lists.flat();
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
