import { intern } from "../intern";
import type { Bag, Edit } from "./bag";

/** A gap that may end at many places: a wildcard's `*`, a topic's `#`, a parameter before text. */
export const STRETCH = 0;
/** A gap that ends with its segment or word. */
export const SEGMENT = 1;
/** Ends a key that leaves the rest of the text open. */
export const OPEN = 2;

export type TrieToken = string | typeof STRETCH | typeof SEGMENT | typeof OPEN;

/** Up to this many children stand in one chain, with no table. */
const LONGEST_CHAIN = 2;

/** From this length on, the engine cuts a string by making a view of it, which is slower to read. */
const SHORTEST_VIEW = 13;

function labelOf(text: string): string {
  return text.length < SHORTEST_VIEW ? text : intern(text);
}

/** A node of a radix trie whose keys are text with gaps in it. */
export class Trie<T extends object> {
  /** The text on the way here from the parent. Empty for the root and after a gap. */
  label: string;
  items: Bag<T> = undefined;
  /** The items whose keys end here with {@link OPEN}. */
  openItems: Bag<T> = undefined;
  /** What follows each kind of gap. */
  stretch: Trie<T> | undefined = undefined;
  segment: Trie<T> | undefined = undefined;
  /** The last walk that came here. */
  walk = 0;
  private childCount = 0;
  /** A bit for each child's first character, modulo 32: most misses end here, with no more read. */
  private initials = 0;
  /** The head of a chain, or a hash table of chains by first character, which is quicker than a `Map`. */
  private children: Trie<T> | (Trie<T> | undefined)[] | undefined = undefined;
  private nextInSlot: Trie<T> | undefined = undefined;
  private first: number;

  constructor(label = "") {
    this.label = labelOf(label);
    this.first = label ? label.charCodeAt(0) : 0;
  }

  get isEmpty(): boolean {
    return !(this.items ?? this.openItems ?? this.stretch ?? this.segment ?? this.children);
  }

  /** The child whose label stands in `text` at `at`, which must be inside the text. */
  follow(text: string, at: number): Trie<T> | undefined {
    const child = this.childFor(text.charCodeAt(at));
    if (child === undefined) return undefined;
    const { label } = child;
    if (at + label.length > text.length) return undefined;
    for (let i = 1; i < label.length; i++) {
      if (label.charCodeAt(i) !== text.charCodeAt(at + i)) return undefined;
    }
    return child;
  }

  /** The same, reading `text` backwards from `at`. */
  followBack(text: string, at: number): Trie<T> | undefined {
    const child = this.childFor(text.charCodeAt(at));
    if (child === undefined || child.label.length > at + 1) return undefined;
    for (let i = 1; i < child.label.length; i++) {
      if (child.label.charCodeAt(i) !== text.charCodeAt(at - i)) return undefined;
    }
    return child;
  }

  get(key: readonly TrieToken[]): Bag<T> {
    const node = key.reduce<Trie<T> | undefined>((at, token) => at?.after(token), this);
    return key.at(-1) === OPEN ? node?.openItems : node?.items;
  }

  edit(key: readonly TrieToken[], edit: Edit<T>): void {
    const trail: Trie<T>[] = [this];
    for (const token of key) {
      if (token === STRETCH) trail.push((trail.at(-1)!.stretch ??= new Trie()));
      if (token === SEGMENT) trail.push((trail.at(-1)!.segment ??= new Trie()));
      if (typeof token !== "string") continue;
      for (let at = 0; at < token.length; at += trail.at(-1)!.label.length) {
        trail.push(trail.at(-1)!.extend(token, at));
      }
    }
    let node = trail.pop()!;
    if (key.at(-1) === OPEN) node.openItems = edit(node.openItems);
    else node.items = edit(node.items);
    for (let parent; node.isEmpty && (parent = trail.pop()); node = parent) parent.drop(node);
  }

  private after(token: TrieToken): Trie<T> | undefined {
    if (token === "" || token === OPEN) return this;
    if (typeof token !== "string") return token === STRETCH ? this.stretch : this.segment;
    let node = this.follow(token, 0);
    for (let at = 0; node && (at += node.label.length) < token.length;)
      node = node.follow(token, at);
    return node;
  }

  private childFor(first: number): Trie<T> | undefined {
    if ((this.initials & (1 << first)) === 0) return undefined;
    let child = this.chainFor(first);
    while (child !== undefined && child.first !== first) child = child.nextInSlot;
    return child;
  }

  private chainFor(first: number): Trie<T> | undefined {
    const { children } = this;
    return Array.isArray(children) ? children[first & (children.length - 1)] : children;
  }

  private setChain(first: number, head: Trie<T> | undefined): void {
    const { children } = this;
    if (Array.isArray(children)) children[first & (children.length - 1)] = head;
    else this.children = head;
  }

  /** The child whose label is as much of the text as it can be, made or split off if need be. */
  private extend(text: string, at: number): Trie<T> {
    const child = this.childFor(text.charCodeAt(at));
    if (!child) return this.adopt(new Trie(text.slice(at)));
    const { label } = child;
    let shared = 1;
    while (shared < label.length && label[shared] === text[at + shared]) shared++;
    if (shared === label.length) return child;
    this.drop(child);
    child.label = labelOf(label.slice(shared));
    child.first = label.charCodeAt(shared);
    const fork = this.adopt(new Trie(label.slice(0, shared)));
    fork.adopt(child);
    return fork;
  }

  private adopt(child: Trie<T>): Trie<T> {
    const old = Array.isArray(this.children) ? this.children : [this.children];
    if (++this.childCount > Math.max(LONGEST_CHAIN, old.length / 2)) {
      this.children = new Array<undefined>(Math.max(8, old.length * 4)).fill(undefined);
      for (let sibling of old) {
        for (let next; sibling; sibling = next) {
          next = sibling.nextInSlot;
          this.link(sibling);
        }
      }
    }
    this.link(child);
    return child;
  }

  private link(child: Trie<T>): void {
    child.nextInSlot = this.chainFor(child.first);
    this.setChain(child.first, child);
    this.initials |= 1 << child.first;
  }

  private drop(child: Trie<T>): void {
    if (child.label === "") {
      if (child === this.stretch) this.stretch = undefined;
      else this.segment = undefined;
      return;
    }
    let before = this.chainFor(child.first)!;
    if (before === child) this.setChain(child.first, child.nextInSlot);
    else {
      while (before.nextInSlot !== child) before = before.nextInSlot!;
      before.nextInSlot = child.nextInSlot;
    }
    if (--this.childCount > 0) return;
    this.children = undefined;
    this.initials = 0;
  }
}
