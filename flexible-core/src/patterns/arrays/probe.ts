import { group, isWide, type Condition, type Group } from "../condition";
import type { Bag } from "../lookup/bag";
import type { ConditionIndex, Filing } from "../lookup/condition-index";
import type { Clause, Indexed } from "../lookup/index-node";
import { NONE } from "../parse-operator";
import { byPresence, canHoldByAbsence } from "./absence";

/** With more wide conditions than this, an index files them under what tells them apart anyway. */
const MOST_WIDE = 32;

/** A probe that was found in vain this often is filed in another way. */
const OFTEN = 4;

/** A way for an element to meet `owner`, which is a leaf or a `within` group on the array's field. */
export class Probe implements Indexed<Probe>, Filing {
  clauses: Bag<Clause<Probe>> = undefined;
  search = 0;
  index: ConditionIndex<Probe> | undefined = undefined;
  first: Condition | undefined = undefined;
  /** Since it was last filed: how often the index ruled it out, and by which test last. */
  failures = 0;
  lastFailed: Condition | undefined = undefined;
  /** Since it was last filed: how often the index took it for a candidate. */
  misses = 0;
  /** Counts through the inner groups. At 0, it is filed as a whole. */
  private turn = 0;

  /** `filter` is what it is filed by. An element that meets `condition` meets that too. */
  constructor(
    readonly owner: Condition,
    readonly condition: Condition,
    public filter: Condition,
    readonly filesWideLists: boolean,
  ) {
    const groups = innerGroups(condition);
    if (groups.length === 0) return;
    // If its rarest test lies in an inner array, the elements of that array tell the most.
    const rarest = fewestUses(condition);
    this.fileBy(1 + groups.findIndex((inner) => fewestUses(inner) === rarest), groups);
  }

  get isFiledByInnerGroup(): boolean {
    return this.turn > 0;
  }

  /** Chooses how to be filed next, from what went wrong since the last time. */
  reconsider(): void {
    if (this.misses >= OFTEN && this.misses >= this.failures) {
      // What it is filed by is too broad, or holds in different elements of an inner array.
      const groups = innerGroups(this.condition);
      this.fileBy((this.turn + 1) % (groups.length + 1), groups);
    } else if (this.failures >= OFTEN) this.first = this.lastFailed;
    this.clauses = undefined;
    this.misses = this.failures = 0;
  }

  fileAsWhole(): void {
    this.fileBy(0, []);
  }

  private fileBy(turn: number, groups: readonly Condition[]): void {
    this.turn = turn;
    this.filter = groups[turn - 1] ?? byPresence(this.condition)!;
  }
}

function fewestUses(condition: Condition): number {
  if (condition.kind === "leaf") return condition.uses;
  let fewest = Number.MAX_SAFE_INTEGER;
  for (const part of condition.parts) fewest = Math.min(fewest, fewestUses(part));
  return fewest;
}

/** The `within` groups inside a condition that some object must meet, the deepest first. */
function innerGroups(condition: Condition): readonly Condition[] {
  let groups: readonly Condition[] = NONE;
  if (condition.kind === "leaf" || condition.kind === "any") return groups;
  for (const part of condition.parts) {
    const inner = innerGroups(part);
    if (inner.length > 0) groups = groups.concat(inner);
    if (part.kind === "within" && !canHoldByAbsence(part)) groups = groups.concat(part);
  }
  return groups;
}

function hasWideList(condition: Condition): boolean {
  if (condition.kind === "leaf") return isWide(condition);
  return (condition.kind === "any" && isWide(condition)) || condition.parts.some(hasWideList);
}

/** The probes of some conditions. One that asks only for missing fields has none. */
export function probesFor(owners: readonly Condition[]): Probe[] {
  const wide = new Set(owners.filter(hasWideList));
  const probes: Probe[] = [];
  for (const owner of owners) {
    const filesWideLists = wide.size <= MOST_WIDE && wide.has(owner);
    const choice = (filesWideLists ? widestChoice(owner) : undefined) ?? choiceOfGroups(owner);
    const ways = choice?.parts.map((branch) => replacing(owner, choice, branch)) ?? [owner];
    for (const condition of ways) {
      const filter = byPresence(condition);
      if (filter)
        probes.push(
          new Probe(owner, condition, filter, filesWideLists && !(choice && isWide(choice))),
        );
    }
  }
  return probes;
}

/** The `$or` with the most branches, if it is wide. */
function widestChoice(condition: Condition): Group | undefined {
  if (condition.kind === "leaf") return undefined;
  let widest = condition.kind === "any" && isWide(condition) ? condition : undefined;
  for (const part of condition.parts) {
    const inner = widestChoice(part);
    if (inner && inner.parts.length > (widest?.parts.length ?? 0)) widest = inner;
  }
  return widest;
}

/** A short `$or` with an inner group in some branch. Only a probe of that branch can be filed by it. */
function choiceOfGroups(condition: Condition): Group | undefined {
  if (condition.kind === "leaf") return undefined;
  if (condition.kind !== "any") return condition.parts.map(choiceOfGroups).find(Boolean);
  const hasGroups = condition.parts.some((branch) => innerGroups(branch).length > 0);
  return hasGroups && !isWide(condition) ? condition : undefined;
}

/** Shares every part that does not hold the choice. */
function replacing(condition: Condition, choice: Group, branch: Condition): Condition {
  if (condition === choice) return branch;
  if (condition.kind === "leaf") return condition;
  const parts = condition.parts.map((part) => replacing(part, choice, branch));
  const isSame = parts.every((part, i) => part === condition.parts[i]);
  return isSame ? condition : group(condition.kind, parts, condition.key);
}
