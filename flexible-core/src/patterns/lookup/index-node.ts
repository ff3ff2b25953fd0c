import type { Condition, Field, Leaf } from "../condition";
import type { Bag } from "./bag";
import type { FieldIndex } from "./field-index";

/** What an index holds: something with a condition, and room for the index's own notes. */
export interface Indexed<T extends Indexed<T>> {
  /** Its elements are tied. */
  readonly condition: Condition;
  clauses: Bag<Clause<T>>;
  /** The last search that reached a verdict on it. */
  search: number;
  /** A list with more exact values than this is checked rather than filed. By default, none is. */
  readonly longestList?: number;
}

/** One way for an item to match: the leaves on the way to its node, and then `unproved`. */
export interface Clause<T extends Indexed<T>> {
  readonly item: T;
  readonly unproved: readonly Condition[];
  /** The unproved test that failed last, which is the likeliest to fail again. */
  suspect: Condition | undefined;
  readonly node: IndexNode<T>;
  previous: Clause<T> | undefined;
  next: Clause<T> | undefined;
}

/** The clauses that are still in the running once the leaves on the way here have held. */
export class IndexNode<T extends Indexed<T>> {
  readonly parent: IndexNode<T> | undefined;
  /** What must hold to get here from the parent. */
  readonly leaf: Leaf | undefined;
  /** The head of a linked list, which is checked clause by clause. */
  clauses: Clause<T> | undefined = undefined;
  /** Set once that list grew too long. */
  fork: Fork<T> | undefined = undefined;
  /** How many clauses are here and below. */
  size = 0;
  /** The last search that came here. */
  search = 0;

  constructor(parent?: IndexNode<T>, leaf?: Leaf) {
    this.parent = parent;
    this.leaf = leaf;
  }
}

/** The ways on from a node. A whole list is one way, so lists never multiply. */
export interface Fork<T extends Indexed<T>> {
  readonly children: Map<Leaf, IndexNode<T>>;
  readonly fields: FieldIndex<IndexNode<T>>;
  /** Set while all the leaves are on one field, which a search then goes straight to. */
  only: { readonly path: readonly string[]; readonly index: FieldIndex<IndexNode<T>> } | undefined;
  /** How many of the leaves are negative. */
  negatives: number;
  /** The field by whose exact values the clauses are parted, however many share a value. */
  partition: Field | undefined;
}

/** Whether the leaf holds for whatever it does not name, and so for most subjects. */
export function isNegative({ absent, operators }: Leaf): boolean {
  return absent || operators.some(({ kind }) => kind === "exclusion");
}
