import { group, isWide, type Condition, type Group, type Leaf } from "../condition";
import type { Bag } from "../lookup/bag";
import type { Filing } from "../lookup/condition-index";
import type { Clause, Indexed } from "../lookup/index-node";
import { NONE } from "../parse-operator";
import { byPresence, canHoldByAbsence, canHoldByPresence } from "./absence";
import { keysOf, testsBesideKeys } from "./keys";
import type { Level } from "./level";

/** With more wide conditions than this, an index files them under what tells them apart anyway. */
const MOST_WIDE = 32;

/** A probe that was found in vain this often is filed in another way. */
const OFTEN = 4;
/** A list of this many exact values is filed, however short the array. */
const SHORT_LIST = 16;
/** Checking a probe in vain takes about as long as filing this many of its values. */
const VALUES_PER_CHECK = 4;

/** A way for an element to meet `owner`, which is a leaf or a `within` group on the array's field. */
export class Probe implements Indexed<Probe>, Filing {
  /** Whether the owner has its witness. */
  isSettled = false;
  /** The test to check first: the one that last ruled it out, or until then a guess. */
  suspect: Condition | undefined = undefined;
  /** What its keys leave to check, if that is more than the suspect. */
  unproved: readonly Condition[] = NONE;
  /** Whether the index has shown that the current element meets it. */
  isProved = false;
  /** Since it was last filed: how often the index ruled it out. */
  failures = 0;
  /** Since it was last filed: how often the index took it for a candidate. */
  misses = 0;
  /** The number of the last element that it was a candidate for. */
  foundBy = 0;
  /** What it is filed by. An element that meets `condition` meets this too. */
  filter!: Condition;
  /** The keys of the filter, unless the probe needs a decision tree. */
  keys: readonly Leaf[] | undefined = undefined;
  /** Grows as it is checked in vain, until filing a long list is the cheaper way. */
  longestList: number;
  level: Level | undefined = undefined;
  /** All the probes of the owner, if it has several. */
  ways: readonly Probe[] | undefined = undefined;
  clauses: Bag<Clause<Probe>> = undefined;
  search = 0;
  first: Condition | undefined = undefined;
  /** Counts through the inner groups. At 0, it is filed as a whole. */
  private turn = 0;

  constructor(
    readonly owner: Condition,
    readonly condition: Condition,
    readonly filesWideLists: boolean,
    longestList: number,
  ) {
    const groups = innerGroups(condition);
    // Inner arrays may hold any number of objects, however few the elements are.
    this.longestList = groups.length > 0 ? Infinity : Math.max(SHORT_LIST, longestList);
    this.fileBy(groups.length > 0 ? turnOfRarest(condition, groups) : 0, groups);
    // The filter of a leaf is a leaf, and there is no other test to file it by.
    this.keys = condition.kind === "leaf" ? [this.filter as Leaf] : keysOf(this.filter);
    if (this.keys === undefined) return;
    const unproved = testsBesideKeys(this.filter);
    this.suspect = unproved[0];
    if (unproved.length > 1) this.unproved = unproved;
  }

  get isFiledByInnerGroup(): boolean {
    return this.turn > 0;
  }

  /** Whether an element that has a value for the filter, and meets it, also meets the condition. */
  get isFiledExactly(): boolean {
    return this.filter === this.condition || this.condition.kind === "leaf";
  }

  /** Chooses how to be filed next, from what went wrong since the last time. */
  reconsider(): void {
    const { misses, failures } = this;
    this.clauses = undefined;
    this.misses = this.failures = 0;
    if (misses < OFTEN && failures < OFTEN) return;
    this.longestList += VALUES_PER_CHECK * (misses + failures);
    if (failures > misses) this.first = this.suspect;
    // Otherwise what it is filed by is too broad, or holds in different elements of an inner array.
    const groups = innerGroups(this.condition);
    this.fileBy(failures > misses ? this.turn : (this.turn + 1) % (groups.length + 1), groups);
  }

  fileAsWhole(): void {
    this.fileBy(0, NONE);
  }

  private fileBy(turn: number, groups: readonly Condition[]): void {
    this.turn = turn;
    this.filter = turn > 0 ? groups[turn - 1]! : byPresence(this.condition)!;
    this.keys = undefined;
  }
}

/** If the rarest test lies in an inner array, the elements of that array tell the most. */
function turnOfRarest(condition: Condition, groups: readonly Condition[]): number {
  const rarest = fewestUses(condition);
  return 1 + groups.findIndex((inner) => fewestUses(inner) === rarest);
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
    if (isInnerGroup(part)) groups = groups.concat(part);
  }
  return groups;
}

function hasWideList(condition: Condition): boolean {
  if (condition.kind === "leaf") return isWide(condition);
  return (condition.kind === "any" && isWide(condition)) || condition.parts.some(hasWideList);
}

/**
 * Makes the probes of some conditions. One that asks only for missing fields has none. A list of
 * over `longestList` exact values costs more to file than to check against each element.
 */
export function makeProbes(
  owners: readonly Condition[],
  longestList: number,
  take: (probe: Probe) => void,
): void {
  function addProbes(owner: Condition, filesWideLists: boolean): void {
    const choice = (filesWideLists ? widestChoice(owner) : undefined) ?? choiceOfGroups(owner);
    if (!choice) {
      if (canHoldByPresence(owner)) take(new Probe(owner, owner, filesWideLists, longestList));
      return;
    }
    const ways: Probe[] = [];
    for (const branch of choice.parts) {
      const condition = replacing(owner, choice, branch);
      if (!canHoldByPresence(condition)) continue;
      const probe = new Probe(owner, condition, filesWideLists && !isWide(choice), longestList);
      probe.ways = ways;
      ways.push(probe);
      take(probe);
    }
  }

  const wide: Condition[] = [];
  for (const owner of owners) {
    if (hasWideList(owner)) wide.push(owner);
    else addProbes(owner, false);
  }
  for (const owner of wide) addProbes(owner, wide.length <= MOST_WIDE);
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
  if (condition.kind === "any") {
    return !isWide(condition) && condition.parts.some(hasInnerGroups) ? condition : undefined;
  }
  for (const part of condition.parts) {
    const choice = choiceOfGroups(part);
    if (choice) return choice;
  }
  return undefined;
}

function hasInnerGroups(condition: Condition): boolean {
  return isInnerGroup(condition) || innerGroups(condition).length > 0;
}

function isInnerGroup(part: Condition): boolean {
  return part.kind === "within" && !canHoldByAbsence(part);
}

/** Shares every part that does not hold the choice. */
function replacing(condition: Condition, choice: Group, branch: Condition): Condition {
  if (condition === choice) return branch;
  if (condition.kind === "leaf") return condition;
  const parts = condition.parts.map((part) => replacing(part, choice, branch));
  const isSame = parts.every((part, i) => part === condition.parts[i]);
  return isSame ? condition : group(condition.kind, parts, condition.key);
}
