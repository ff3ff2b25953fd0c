import type { Scope } from "../arrays/batch";
import { REPEATS_PER_STEP } from "../arrays/steps";
import { holds, type Condition } from "../condition";
import { isScalar, MANY, readPath } from "../subject";
import { ArraySearch } from "./array-search";
import type { FieldVisitor } from "./field-index";
import type { Clause, Fork, Indexed, IndexNode } from "./index-node";

export interface Collector<T> {
  /** Takes an item that matches, and says whether that is enough. */
  collect(item: T): boolean;
}

/**
 * How many elements a fork may look up for each clause below it. Past that, it is cheaper to take
 * all its clauses as candidates, which then share one pass over the array.
 */
const ELEMENTS_PER_CLAUSE = 16;
/** An array of up to this many plain values is looked up with no account kept. */
const FEW_VALUES = 8;
/** Stands in place of a fork's credit once it has run out. */
const GAVE_UP = -1;

let searches = 0;

/**
 * One subject's way through an index. It marks what it has seen, only to spare work: should a
 * getter of the subject start another search, an item may be collected twice, but none is missed.
 */
export class Search<T extends Indexed<T>> implements FieldVisitor<IndexNode<T>> {
  done = false;
  insideArrays = 0;
  private id = ++searches;
  /** What the current fork may still spend in arrays, counted in repeats. */
  private credit = 0;

  /** A search of one element comes with its `arrays`, and leaves all that it finds there. */
  constructor(
    private readonly subject: object,
    private readonly collector: Collector<T> | undefined,
    private readonly scope: Scope,
    public arrays: ArraySearch<T> | undefined,
  ) {}

  /** Makes the search ready to run again, on a subject that has changed. */
  restart(): void {
    this.id = ++searches;
    this.arrays?.clear();
  }

  visit(node: IndexNode<T>): void {
    if (node.search === this.id) return this.waste(1);
    node.search = this.id;
    for (let clause = node.clauses; clause !== undefined && !this.done; clause = clause.next) {
      this.check(clause);
    }
    const { fork } = node;
    if (fork === undefined || this.done) return;
    this.arrays?.spend(1);
    const { only } = fork;
    if (only !== undefined) {
      const value = readPath(this.subject, only.path);
      if (isScalar(value)) return only.index.findScalar(value, this);
    }
    const outerCredit = this.credit;
    this.credit = REPEATS_PER_STEP * ELEMENTS_PER_CLAUSE * node.size;
    fork.fields.findIn(this.subject, this);
    if (this.credit === GAVE_UP) this.visitUnproved(fork);
    this.credit = outerCredit;
  }

  enter(place: object, array: readonly unknown[]): readonly unknown[] | undefined {
    if (!this.affords(array.length)) return undefined;
    const isSimple = this.insideArrays === 0 && this.scope.batch === undefined;
    if (isSimple && array.length <= FEW_VALUES && array.every(isScalar)) return array;
    const arrays = this.openArrays();
    if (this.insideArrays > 0 && !arrays.isFirstVisit(place, array)) return undefined;
    const { elements } = arrays.batch.work.viewOf(array);
    if (!this.affords(Math.max(0, elements.length - array.length))) return undefined;
    arrays.spend(elements.length);
    return elements;
  }

  affords(elements: number): boolean {
    if (this.done || this.credit === GAVE_UP) return false;
    this.credit -= REPEATS_PER_STEP * elements;
    if (this.credit > 0) return true;
    this.credit = this.scope.open().work.allowance.shares ? GAVE_UP : 0;
    return this.credit !== GAVE_UP;
  }

  waste(repeats: number): void {
    if (this.credit > 0) this.credit = Math.max(0, this.credit - repeats);
    this.arrays?.spend(repeats / REPEATS_PER_STEP);
  }

  private openArrays(): ArraySearch<T> {
    return (this.arrays ??= new ArraySearch(this.scope.open()));
  }

  /** Goes on to every child whose leaf holds, or hangs on an array. */
  private visitUnproved(fork: Fork<T>): void {
    this.openArrays().spend(fork.children.size);
    this.insideArrays++;
    for (const [leaf, child] of fork.children) {
      if (partHolds(leaf, this.subject) !== false) this.visit(child);
    }
    this.insideArrays--;
  }

  private check(clause: Clause<T>): void {
    const { item } = clause;
    const verdict = clause.suspect === undefined || unprovedHold(clause, this.subject);
    this.arrays?.checked(clause, verdict === false);
    if (verdict === false || item.search === this.id) return;
    item.search = this.id;
    // Tests that held one by one may have held in different elements of an array.
    const certain = verdict === true && this.insideArrays === 0;
    if (certain && this.scope.batch === undefined) this.done = this.collector!.collect(item);
    else this.openArrays().defer(item, certain);
  }
}

/** Gives `undefined` where the answer hangs on an array. A test that fails becomes the suspect. */
export function unprovedHold(
  clause: Pick<Clause<never>, "suspect" | "unproved">,
  subject: object,
): boolean | undefined {
  const { suspect, unproved } = clause;
  let verdict = partHolds(suspect!, subject);
  for (let i = 0; verdict !== false && i < unproved.length; i++) {
    const part = unproved[i]!;
    const own = part === suspect || partHolds(part, subject);
    if (own === false) clause.suspect = part;
    if (own !== true) verdict = own;
  }
  return verdict;
}

/** Gives `undefined` where the answer hangs on an array. */
function allHold(parts: readonly Condition[], subject: object): boolean | undefined {
  let verdict: true | undefined = true;
  for (let i = 0; i < parts.length; i++) {
    const own = partHolds(parts[i]!, subject);
    if (own === false) return false;
    if (own === undefined) verdict = undefined;
  }
  return verdict;
}

function partHolds(part: Condition, subject: object): boolean | undefined {
  if (part.kind === "leaf") {
    const value = readPath(subject, part.field.path);
    return value === MANY ? undefined : holds(part, value);
  }
  if (part.kind !== "any") return allHold(part.parts, subject);
  let verdict: false | undefined = false;
  for (const branch of part.parts) {
    const own = partHolds(branch, subject);
    if (own === true) return true;
    if (own === undefined) verdict = undefined;
  }
  return verdict;
}
