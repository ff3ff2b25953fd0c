import type { Batch, Scope } from "../arrays/batch";
import { holds, testCount, type Condition } from "../condition";
import { isScalar, MANY, readPath } from "../subject";
import { verify } from "../verify";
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
/** Finding a node again costs this much less than looking up an element. */
const REPEATS_PER_STEP = 8;

let searches = 0;

/**
 * One subject's way through an index. It marks what it has seen, only to spare work: should a
 * getter of the subject start another search, an item may be collected twice, but none is missed.
 */
export class Search<T extends Indexed<T>> implements FieldVisitor<IndexNode<T>> {
  done = false;
  insideArrays = 0;
  private readonly id = ++searches;
  private arraysSeen: Map<object, Set<object>> | undefined = undefined;
  /** Once an array is met, what is found waits here, so that it can all be verified together. */
  deferred: T[] | undefined = undefined;
  /** For each of those, whether it is already known to match. */
  private certain: boolean[] | undefined = undefined;
  /** What the current fork may still spend in arrays, counted in repeats. */
  private credit = 0;
  private gaveUp = false;

  /** With no collector, the subject is an element, and all that is found is deferred. */
  constructor(
    private readonly subject: object,
    private readonly collector: Collector<T> | undefined,
    private readonly scope: Scope,
  ) {}

  visit(node: IndexNode<T>): void {
    if (node.search === this.id) return this.waste(1);
    node.search = this.id;
    if (this.collector === undefined) this.scope.open().work.spend(1);
    for (let clause = node.clauses; clause !== undefined && !this.done; clause = clause.next) {
      this.check(clause);
    }
    const { fork } = node;
    if (fork === undefined || this.done) return;
    const { only } = fork;
    if (only !== undefined) {
      const value = readPath(this.subject, only.path);
      if (isScalar(value)) return only.index.findScalar(value, this);
    }
    this.lookUp(fork, node.size);
  }

  collectDeferred(batch: Batch): void {
    const { deferred, certain, subject } = this;
    if (deferred === undefined) return;
    for (const { condition } of deferred) batch.conditions.push(condition);
    for (let i = 0; i < deferred.length && !this.done; i++) {
      const item = deferred[i]!;
      if (certain![i] || verify(item.condition, subject, batch)) {
        this.done = this.collector!.collect(item);
      }
    }
  }

  enter(place: object, array: readonly unknown[]): readonly unknown[] | undefined {
    this.credit -= REPEATS_PER_STEP * array.length;
    if (!this.mayGoOn()) return undefined;
    if (this.insideArrays > 0 && !this.isFirstVisit(place, array)) return undefined;
    const { work } = this.scope.open();
    const { elements } = work.viewOf(array);
    this.credit -= REPEATS_PER_STEP * Math.max(0, elements.length - array.length);
    if (!this.mayGoOn()) return undefined;
    if (this.isCounted()) work.spend(elements.length);
    return elements;
  }

  mayGoOn(): boolean {
    if (this.credit < 0 && this.scope.open().work.allowance.shares) this.gaveUp = true;
    return !this.gaveUp && !this.done;
  }

  waste(repeats: number): void {
    this.credit -= repeats;
    if (this.isCounted()) this.scope.open().work.spend(repeats / REPEATS_PER_STEP);
  }

  /** A search that may give up on its forks, and runs once, is bounded without being counted. */
  private isCounted(): boolean {
    return this.collector === undefined || this.scope.batch?.work.allowance.shares === false;
  }

  private isFirstVisit(place: object, array: object): boolean {
    this.arraysSeen ??= new Map();
    const seen = this.arraysSeen.get(place) ?? new Set();
    if (seen.has(array)) return false;
    this.arraysSeen.set(place, seen.add(array));
    return true;
  }

  private lookUp(fork: Fork<T>, clauses: number): void {
    const { credit, gaveUp } = this;
    this.credit = REPEATS_PER_STEP * ELEMENTS_PER_CLAUSE * clauses;
    this.gaveUp = false;
    fork.fields.findIn(this.subject, this);
    if (this.gaveUp) this.visitUnproved(fork);
    this.credit = credit;
    this.gaveUp = gaveUp;
  }

  /** Goes on to every child whose leaf holds, or hangs on an array. */
  private visitUnproved(fork: Fork<T>): void {
    if (this.isCounted()) this.scope.open().work.spend(fork.children.size);
    this.insideArrays++;
    for (const [leaf, child] of fork.children) {
      if (partHolds(leaf, this.subject) !== false) this.visit(child);
    }
    this.insideArrays--;
  }

  private check(clause: Clause<T>): void {
    const { item } = clause;
    const { collector, scope } = this;
    const verdict = clause.suspect === undefined || unprovedHold(clause, this.subject);
    if (collector === undefined) scope.open().work.spend(stepsToCheck(clause));
    if (verdict === false || item.search === this.id) return;
    item.search = this.id;
    // Tests that held one by one may have held in different elements of an array.
    const certain = verdict === true && this.insideArrays === 0;
    if (certain && scope.batch === undefined) this.done = collector!.collect(item);
    else this.defer(item, certain);
  }

  private defer(item: T, certain: boolean): void {
    this.scope.open();
    (this.deferred ??= []).push(item);
    (this.certain ??= []).push(certain);
  }
}

/** An estimate from the test that failed last, which is the one that is tried first. */
function stepsToCheck<T extends Indexed<T>>({ suspect }: Clause<T>): number {
  return 1 + (suspect ? testCount(suspect) : 0);
}

function unprovedHold<T extends Indexed<T>>(
  clause: Clause<T>,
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
