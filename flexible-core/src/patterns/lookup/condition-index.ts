import type { Batch, Scope } from "../arrays/batch";
import {
  isWide,
  leavesOf,
  requirementsOf,
  valueCount,
  type Condition,
  type Leaf,
} from "../condition";
import { NONE } from "../parse-operator";
import { readsData } from "../payload";
import { ArraySearch, type FailureListener } from "./array-search";
import { excluding, including, itemsOf, sizeOf } from "./bag";
import { FieldIndex } from "./field-index";
import { IndexNode, isNegative, type Clause, type Fork, type Indexed } from "./index-node";
import { Search, type Collector } from "./search";
import { choose } from "./selectivity";

/** Up to this many clauses are quicker to check one by one than to look up. */
const LONGEST_LIST = 4;
/** Bounds the stack of a search. The most selective tests come first, so little is lost. */
const DEEPEST = 24;
/** Keeps memory in proportion to a pattern's size, however many `$or` lists it has. */
const CLAUSES_PER_LEAF = 4;

/** How to file an item, for one who knows more about the subjects than the index does. */
export interface Filing {
  /** The test to file it under first, even where it has few neighbours. */
  readonly first: Condition | undefined;
  /** Whether its long lists are filed even where it has few neighbours. */
  readonly filesWideLists: boolean;
}

/**
 * A decision tree over conditions. Each clause is filed under the one of its tests that best sets
 * it apart, and under a second only where too many share the first.
 */
export class ConditionIndex<T extends Indexed<T>> {
  readonly #root = new IndexNode<T>();

  get isEmpty(): boolean {
    return this.#root.size === 0;
  }

  /** Hands the collector each item whose condition the subject meets. */
  search(subject: object, collector: Collector<T>, scope: Scope): void {
    const search = new Search(subject, collector, scope, undefined);
    search.visit(this.#root);
    search.arrays?.settle(subject, collector);
  }

  /**
   * Gives a function that finds the items whose conditions the subject may meet, as it is at each
   * call. The steps that this takes are counted.
   */
  finder(subject: object, batch: Batch, onFailure: FailureListener<T>): () => readonly T[] {
    const arrays = new ArraySearch(batch, onFailure);
    const search = new Search(subject, undefined, batch, arrays);
    return () => {
      search.restart();
      search.visit(this.#root);
      return arrays.deferred.length > 0 ? arrays.deferred : NONE;
    };
  }

  /** `asWritten` is the item's condition as it was written, which is the smaller form. */
  add(item: T, asWritten: Condition, filing?: Filing): void {
    const requirements = [...new Set(requirementsOf(asWritten))];
    place(item, requirements, this.#root, 0, filing);
  }

  delete(item: T): void {
    for (const clause of [...itemsOf(item.clauses)]) {
      unlist(clause);
      prune(clause.node);
    }
  }
}

function place<T extends Indexed<T>>(
  item: T,
  unproved: readonly Condition[],
  node: IndexNode<T>,
  depth: number,
  filing?: Filing,
): void {
  const first = filing?.first;
  const isUrgent = first !== undefined && unproved.includes(first) && canFileUnder(first, item);
  const hasRoom = !node.fork && node.size < LONGEST_LIST && !isUrgent;
  if (hasRoom && !filing?.filesWideLists) return list(item, unproved, node);
  const usable = depth < DEEPEST ? usableOf(unproved, item) : [];
  if (usable.length === 0 || (hasRoom && !usable.some(isWide))) return list(item, unproved, node);

  const fork = node.fork ?? split(node, depth);
  const chosen = isUrgent ? first : choose(usable, fork, depth, rootOf(node).size);
  const others = without(unproved, chosen);
  if (chosen.kind === "leaf")
    return place(item, others, childFor(chosen, node, fork), depth + 1, filing);
  for (const branch of chosen.parts)
    place(item, others.concat(requirementsOf(branch)), node, depth, filing);
}

// `filter` gives its result room for many more items, and a pass over an array files much. So
// these two copy only what they must.

function usableOf<T extends Indexed<T>>(
  requirements: readonly Condition[],
  item: T,
): readonly Condition[] {
  const isUsable = (part: Condition): boolean => canFileUnder(part, item);
  return requirements.every(isUsable) ? requirements : requirements.filter(isUsable);
}

function without(requirements: readonly Condition[], chosen: Condition): readonly Condition[] {
  let others = requirements;
  for (let at; (at = others.indexOf(chosen)) >= 0;) others = others.toSpliced(at, 1);
  return others;
}

function rootOf<T extends Indexed<T>>(node: IndexNode<T>): IndexNode<T> {
  return node.parent ? rootOf(node.parent) : node;
}

function canFileUnder<T extends Indexed<T>>(requirement: Condition, item: T): boolean {
  if (requirement.kind === "leaf") return valueCount(requirement) <= (item.longestList ?? Infinity);
  return sizeOf(item.clauses) + requirement.parts.length <= allowanceOf(item.condition);
}

const allowances = new WeakMap<Condition, number>();

function allowanceOf(condition: Condition): number {
  let allowance = allowances.get(condition);
  if (allowance === undefined) {
    allowance = CLAUSES_PER_LEAF * new Set(leavesOf(condition)).size;
    allowances.set(condition, allowance);
  }
  return allowance;
}

/** Gives the node a fork, and files under it the clauses that have a test left. */
function split<T extends Indexed<T>>(node: IndexNode<T>, depth: number): Fork<T> {
  const fork: Fork<T> = {
    children: new Map(),
    fields: new FieldIndex(),
    only: undefined,
    negatives: 0,
    partition: undefined,
  };
  node.fork = fork;
  const waiting: Clause<T>[] = [];
  for (let clause = node.clauses; clause; clause = clause.next) {
    if (clause.unproved.length > 0) waiting.push(clause);
  }
  for (const clause of waiting) {
    unlist(clause);
    place(clause.item, clause.unproved, node, depth);
  }
  return fork;
}

function childFor<T extends Indexed<T>>(
  leaf: Leaf,
  node: IndexNode<T>,
  fork: Fork<T>,
): IndexNode<T> {
  let child = fork.children.get(leaf);
  if (child) return child;
  child = new IndexNode(node, leaf);
  fork.children.set(leaf, child);
  fork.fields.add(leaf, child);
  const { path } = leaf.field;
  if (fork.children.size === 1) fork.only = { path, index: fork.fields.at(path)! };
  else if (fork.only?.path !== path) fork.only = undefined;
  if (isNegative(leaf)) fork.negatives++;
  return child;
}

function prune<T extends Indexed<T>>(from: IndexNode<T>): void {
  for (let node = from; node.size === 0 && node.parent; node = node.parent) {
    const fork = node.parent.fork!;
    fork.children.delete(node.leaf!);
    fork.fields.delete(node.leaf!, node);
    if (fork.children.size === 0) fork.only = undefined;
    if (isNegative(node.leaf!)) fork.negatives--;
  }
}

function list<T extends Indexed<T>>(
  item: T,
  requirements: readonly Condition[],
  node: IndexNode<T>,
): void {
  const unproved =
    requirements.length > 1
      ? requirements.toSorted(byOrderOfChecking)
      : requirements.length > 0
        ? requirements
        : NONE;
  const clause: Clause<T> = {
    item,
    unproved,
    suspect: unproved[0],
    node,
    previous: undefined,
    next: node.clauses,
  };
  if (node.clauses) node.clauses.previous = clause;
  node.clauses = clause;
  item.clauses = including(item.clauses, clause);
  resize(node, 1);
}

function unlist<T extends Indexed<T>>(clause: Clause<T>): void {
  const { item, node, previous, next } = clause;
  if (previous) previous.next = next;
  else node.clauses = next;
  if (next) next.previous = previous;
  item.clauses = excluding(item.clauses, clause);
  resize(node, -1);
}

function resize<T extends Indexed<T>>(from: IndexNode<T>, change: number): void {
  for (let node: IndexNode<T> | undefined = from; node; node = node.parent) node.size += change;
}

/** `data` last, and before that the rarest test first, as the likeliest to fail. */
function byOrderOfChecking(a: Condition, b: Condition): number {
  return Number(readsData(a)) - Number(readsData(b)) || usesOf(a) - usesOf(b);
}

function usesOf(part: Condition): number {
  return part.kind === "leaf" ? part.uses : 2 ** 30;
}
