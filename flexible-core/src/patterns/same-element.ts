import { group, type Condition, type Group } from "./condition";

export const MOST_COMBINATIONS = 1000;

/**
 * Rewrites a pattern so that fields under one key stand in one `within` group, also when some are
 * inside an `$or` and some beside it: they must match in the same element if that key holds an
 * array. The parts of an `$and` stay apart. Gives `undefined` past {@link MOST_COMBINATIONS}.
 *
 * `{ a: x, $or: [{ a: y }, z] }` becomes `$or: [{ a: x and y }, { a: x } and z]`.
 */
export function tieElements(root: Condition): Condition | undefined {
  if (root.kind === "leaf" || !hasChoice(root)) return root;
  const count = new CombinationCount();

  function tie(scope: Group): Group {
    if (count.isPastLimit || !hasChoice(scope)) return scope;
    if (scope.kind === "any") return group("any", (scope.parts as Group[]).map(tie).map(unwrapped));

    let parts = mergeByKey(scope.parts);
    const done: Condition[] = [];
    for (let choice; !count.isPastLimit && (choice = parts.find(isChoice));) {
      const tied = tiedTo(choice, parts);
      parts = parts.filter((part) => !tied.has(part));
      tied.delete(choice);
      const branches = count.branchesOf(choice, [...tied], (branch) =>
        tie(group("all", mergeByKey([...branch.parts, ...tied]))),
      );
      done.push(group("any", branches.map(unwrapped)));
    }
    const others = parts.map((part) => (part.kind === "leaf" ? part : tie(part)));
    return group(scope.kind, [...others, ...done], scope.key);
  }

  const tied = tie(root);
  return count.isPastLimit ? undefined : tied;
}

/** Counts the combinations of branches as they are made, so that too many are never made. */
class CombinationCount {
  isPastLimit = false;
  /** The `$or` lists that have been copied into each branch of another. */
  readonly #copied = new Set<Condition>();
  /** How many lists that multiply others are being taken apart, one inside the other. */
  #depth = 0;
  /** The combinations that the outermost of those has led to. */
  #combinations = 0;
  /** The branches, in the whole pattern, that another list has been tied into. */
  #tiedBranches = 0;

  /** Makes each branch of the choice, into which the `tied` parts are to be copied. */
  branchesOf(choice: Group, tied: readonly Condition[], make: (branch: Group) => Group): Group[] {
    const { length } = choice.parts;
    const inner = tied.flatMap(choicesIn);
    const multiplies = length > 1 && inner.length > 0;
    if (inner.length > 0) this.#tiedBranches += length;
    if (this.#depth === 0) this.#combinations = 1;
    // One combination so far becomes one for each branch.
    if (multiplies || this.#copied.has(choice)) this.#combinations += length - 1;
    if (Math.max(this.#combinations, this.#tiedBranches) > MOST_COMBINATIONS)
      this.isPastLimit = true;

    if (multiplies) for (const list of inner) this.#copied.add(list);
    this.#depth += Number(multiplies);
    const branches = (choice.parts as Group[]).map((one) => (this.isPastLimit ? one : make(one)));
    this.#depth -= Number(multiplies);
    return branches;
  }
}

/** A branch with one part needs no group, which would take memory and time to read. */
function unwrapped(branch: Group): Condition {
  return branch.parts.length === 1 ? branch.parts[0]! : branch;
}

function choicesIn(condition: Condition): Group[] {
  if (condition.kind === "leaf") return [];
  const inner = condition.parts.flatMap(choicesIn);
  return condition.kind === "any" ? [condition, ...inner] : inner;
}

function isChoice(condition: Condition): condition is Group {
  return condition.kind === "any";
}

function hasChoice(condition: Condition): boolean {
  return condition.kind !== "leaf" && (condition.kind === "any" || condition.parts.some(hasChoice));
}

function mergeByKey(parts: readonly Condition[]): Condition[] {
  const merged = new Map<string | Condition, Condition>();
  for (const part of parts) {
    if (part.kind !== "within") {
      merged.set(part, part);
      continue;
    }
    const earlier = merged.get(part.key) as Group | undefined;
    const both =
      earlier && group("within", mergeByKey([...earlier.parts, ...part.parts]), part.key);
    merged.set(part.key, both ?? part);
  }
  return [...merged.values()];
}

/** The choice, and the parts that open a key which it opens, directly or through one another. */
function tiedTo(choice: Group, parts: readonly Condition[]): Set<Condition> {
  const tied = new Set<Condition>([choice]);
  for (const member of tied) {
    const keys = new Set(keysOpened(member));
    for (const part of parts) {
      if (!tied.has(part) && keysOpened(part).some((key) => keys.has(key))) tied.add(part);
    }
  }
  return tied;
}

function keysOpened(condition: Condition): string[] {
  if (condition.kind === "within") return [condition.key];
  if (condition.kind !== "any") return [];
  return (condition.parts as Group[]).flatMap((branch) => branch.parts.flatMap(keysOpened));
}
