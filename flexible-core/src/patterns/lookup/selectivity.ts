import { itemCount, type Condition, type Leaf } from "../condition";
import { isAmong, type Operator } from "../operator";
import { isNegative, type Fork, type Indexed } from "./index-node";

// Costs are in clauses: how many more a subject would have to be checked against.

/** Every subject that comes to the fork has one more field read. */
const NEW_FIELD = 1;
/** For tests that may hold together without being equal, which the index cannot count. */
const LOOSE = 1.5;
/** For tests that nearly any value passes, or every other one: `exists`, and booleans. */
const VAGUE = 8;
/** For `anything-but` and `exists: false`, which are the last resort. */
const NEGATIVE = 48;
/** Paths tell routes apart, even where the first few routes happen to share one. */
const TEMPLATE = -6;
const NO_TEST = Number.MAX_SAFE_INTEGER;

/** How many levels may part the clauses by a common field before the most selective test is used. */
const PARTITIONED_LEVELS = 2;
/** How many different lists may share a value in a partition. */
const MOST_OVERLAP = 4;

/** The requirement under which a clause is best filed at a fork, in an index of `population` clauses. */
export function choose<T extends Indexed<T>>(
  requirements: readonly Condition[],
  fork: Fork<T>,
  depth: number,
  population: number,
): Condition {
  if (requirements.length === 1) return requirements[0]!;
  const partitioning =
    depth < PARTITIONED_LEVELS ? inPartition(requirements, fork, population) : undefined;
  return partitioning ?? least(requirements, (requirement) => costAt(fork, requirement));
}

/**
 * A field that most patterns test for exact values, such as the kind of event, goes first: one
 * lookup then sets aside the patterns of all other kinds, and with them the fields that they test.
 */
function inPartition<T extends Indexed<T>>(
  requirements: readonly Condition[],
  fork: Fork<T>,
  population: number,
): Leaf | undefined {
  const exact = requirements.filter(
    (part): part is Leaf =>
      part.kind === "leaf" &&
      part.operators.length === 0 &&
      !part.absent &&
      (fork.children.has(part) || (fork.fields.crowd(part) ?? 0) < MOST_OVERLAP),
  );
  if (exact.length === 0) return undefined;
  // Of equally common fields, the one with the rarer value.
  const { field } = least(exact, (leaf) => -leaf.field.uses - 1 / (1 + leaf.uses));
  if (field.uses > population / 2 && field.uses > 2 * (fork.partition?.uses ?? 0)) {
    fork.partition = field;
  }
  return exact.find((leaf) => leaf.field === fork.partition);
}

function least<Item>(items: readonly Item[], measure: (item: Item) => number): Item {
  let best = items[0]!;
  let lowest = measure(best);
  for (let i = 1; i < items.length; i++) {
    const own = measure(items[i]!);
    if (own >= lowest) continue;
    best = items[i]!;
    lowest = own;
  }
  return best;
}

/**
 * How poorly a requirement would set a clause apart from the others at a fork. As a broad test
 * draws clauses it grows dearer, so a poor choice corrects itself, whatever the order of adding.
 */
function costAt<T extends Indexed<T>>(fork: Fork<T>, requirement: Condition): number {
  if (requirement.kind === "leaf") return leafCost(fork, requirement);
  // An `$or` is as good as its worst branch, and a branch as good as its best requirement.
  let worst = -Infinity;
  for (const branch of requirement.parts) {
    const best = cheapestIn(fork, branch);
    worst = Math.max(worst, best);
  }
  return worst + 1;
}

function cheapestIn<T extends Indexed<T>>(fork: Fork<T>, condition: Condition): number {
  if (condition.kind === "leaf" || condition.kind === "any") return costAt(fork, condition);
  let lowest = NO_TEST;
  for (const part of condition.parts) lowest = Math.min(lowest, cheapestIn(fork, part));
  return lowest;
}

function leafCost<T extends Indexed<T>>(fork: Fork<T>, leaf: Leaf): number {
  const crowd = fork.fields.crowd(leaf) ?? NEW_FIELD;
  const popularity = 2 * Math.log2(1 + leaf.uses);
  // Negative tests all hold at once, so the best is the one whose failure rules out the most.
  if (isNegative(leaf)) return NEGATIVE + fork.negatives + crowd - popularity;
  const own = fork.children.get(leaf)?.size ?? 0;
  // A longer list lets more subjects through.
  return crowd + own + popularity + 2 * Math.log2(itemCount(leaf)) + costOfKind(leaf);
}

function costOfKind({ field, values, operators }: Leaf): number {
  const isBoolean = isAmong(values, true) || isAmong(values, false);
  // A field that no other pattern tests sets this one apart, however vague the test.
  if (isBoolean || operators.some(({ kind }) => kind === "exists"))
    return Math.min(VAGUE, field.uses - 1);
  if (operators.some(isLoose)) return LOOSE;
  return operators[0]?.kind === "template" ? TEMPLATE : 0;
}

function isLoose(operator: Operator): boolean {
  if (operator.kind === "glob") return operator.pieces.length > 2;
  return operator.kind === "topic" && operator.words.includes("#");
}
