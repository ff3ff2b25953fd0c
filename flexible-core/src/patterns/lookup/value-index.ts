import { addressDigits } from "../address";
import { readAs, type Exclusion, type Glob, type Operator, type Reading } from "../operator";
import type { PatternValue } from "../pattern";
import type { Scalar } from "../subject";
import { sizeOf, visitAll, type Bag, type Edit, type Visitor } from "./bag";
import { RangeTree } from "./range-tree";
import { Trie, type TrieToken } from "./trie";
import {
  blockKey,
  globKey,
  newWalk,
  suffixKey,
  templateKey,
  topicKey,
  walkBlocks,
  walkGlobs,
  walkSuffixes,
  walkTemplates,
  walkTopics,
} from "./trie-walks";

/** A test that says what a value is, as opposed to what it is not. */
export type PositiveTest = PatternValue | Exclude<Operator, Exclusion>;

type Family = "template" | "guard" | "topic" | "glob" | "suffix";

/** The trie for one kind of text test. Those of one field form a chain. */
class TextIndex<T extends object> {
  readonly trie = new Trie<T>();

  constructor(
    readonly family: Family,
    readonly reading: Reading,
    public next: TextIndex<T> | undefined,
  ) {}
}

/** Files items under tests of one value, and finds those whose tests a value passes. */
export class ValueIndex<T extends object> {
  // The first exact value is kept out of the map, which most fields then never need.
  #firstValue: Scalar | undefined;
  #firstItems: Bag<T>;
  #values: Map<Scalar, Bag<T>> | undefined;
  #existing: Bag<T>;
  #ranges: RangeTree<T> | undefined;
  #texts: TextIndex<T> | undefined;

  get isEmpty(): boolean {
    return !(this.#firstItems ?? this.#values ?? this.#existing ?? this.#ranges ?? this.#texts);
  }

  find(value: Scalar, visitor: Visitor<T>): void {
    if (this.#firstItems !== undefined && value === this.#firstValue)
      visitAll(this.#firstItems, visitor);
    else if (this.#values !== undefined) visitAll(this.#values.get(value), visitor);
    if (this.#existing !== undefined) visitAll(this.#existing, visitor);
    if (typeof value === "number") return this.#ranges?.find(value, visitor);
    if (typeof value !== "string") return;
    for (let index = this.#texts; index !== undefined; index = index.next) {
      findText(index, value, visitor);
    }
  }

  edit(test: PositiveTest, edit: Edit<T>): void {
    if (typeof test !== "object" || test === null) return this.#editValue(test, edit);
    if (test.kind === "exists") this.#existing = edit(this.#existing);
    else if (test.kind === "range") {
      (this.#ranges ??= new RangeTree()).edit(test, edit);
      if (this.#ranges.isEmpty) this.#ranges = undefined;
    } else {
      const { family, reading, key } = placeOf(test);
      const index =
        this.#textIndex(family, reading) ??
        (this.#texts = new TextIndex(family, reading, this.#texts));
      index.trie.edit(key, edit);
      if (index.trie.isEmpty) this.#texts = without(this.#texts!, index);
    }
  }

  /** About how many items a value that passes this test would find. */
  crowd(test: PositiveTest): number {
    if (typeof test !== "object" || test === null) {
      return sizeOf(test === this.#firstValue ? this.#firstItems : this.#values?.get(test));
    }
    if (test.kind === "exists") return sizeOf(this.#existing);
    if (test.kind === "range") return this.#ranges?.overlapping(test) ?? 0;
    if (!this.#texts) return 0;
    const { family, reading, key } = placeOf(test);
    return sizeOf(this.#textIndex(family, reading)?.trie.get(key));
  }

  #editValue(value: PatternValue, edit: Edit<T>): void {
    if (!this.#firstItems && !this.#values) this.#firstValue = value;
    if (value === this.#firstValue) {
      this.#firstItems = edit(this.#firstItems);
      return;
    }
    const values = (this.#values ??= new Map<Scalar, Bag<T>>());
    const items = edit(values.get(value));
    if (items) values.set(value, items);
    else values.delete(value);
    if (values.size === 0) this.#values = undefined;
  }

  #textIndex(family: string, reading: Reading): TextIndex<T> | undefined {
    let index = this.#texts;
    while (index && (index.family !== family || index.reading !== reading)) index = index.next;
    return index;
  }
}

function without<T extends object>(
  chain: TextIndex<T>,
  index: TextIndex<T>,
): TextIndex<T> | undefined {
  if (chain === index) return index.next;
  chain.next = without(chain.next!, index);
  return chain;
}

function placeOf(test: Extract<Operator, { shape: string }> | Glob): {
  family: Family;
  reading: Reading;
  key: TrieToken[];
} {
  if (test.kind === "template") {
    const family = test.restTakesEncodedSlash ? "guard" : "template";
    return { family, reading: "plain", key: templateKey(test) };
  }
  if (test.kind === "topic") return { family: "topic", reading: "plain", key: topicKey(test) };
  const { reading, pieces } = test;
  if (reading === "address") return { family: "glob", reading, key: blockKey(pieces[0]!) };
  return pieces.length === 2 && pieces[0] === "" && pieces[1]
    ? { family: "suffix", reading, key: suffixKey(pieces[1]) }
    : { family: "glob", reading, key: globKey(pieces) };
}

function findText<T extends object>(
  { family, reading, trie }: TextIndex<T>,
  value: string,
  visitor: Visitor<T>,
): void {
  if (family === "template" || family === "guard") {
    return walkTemplates(trie, value, 0, newWalk(), visitor, family === "guard");
  }
  if (family === "topic") return walkTopics(trie, `${value}.`, 0, newWalk(), visitor);
  const text = reading === "address" ? addressDigits(value) : readAs(reading, value);
  if (text === undefined) return;
  if (reading === "address") walkBlocks(trie, text, visitor);
  else if (family === "suffix") walkSuffixes(trie, text, visitor);
  else walkGlobs(trie, text, 0, newWalk(), visitor);
}
