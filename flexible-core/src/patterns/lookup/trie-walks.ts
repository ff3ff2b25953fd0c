// For each kind of text operator: its key in a trie, and the walk that finds the keys a text fits.
//
// Where a gap may end at many places, they are tried from left to right, so a later gap is first
// reached at the earliest place it can begin. That place offers all that a later one would: the
// node is marked and not entered again, which is why no text makes a walk backtrack exponentially.

import { bitsOfDigit, splitBlock } from "../address";
import type { Topic } from "../operator";
import { isRest, segmentEnd, type Template } from "../template";
import { visitAll, type Visitor } from "./bag";
import { OPEN, SEGMENT, STRETCH, type TrieToken, type Trie } from "./trie";

let walks = 0;

/** A number with which a walk marks nodes. */
export function newWalk(): number {
  return ++walks;
}

function enter<T extends object>(node: Trie<T> | undefined, walk: number): node is Trie<T> {
  if (node === undefined || node.walk === walk) return false;
  node.walk = walk;
  return true;
}

export function globKey(pieces: readonly string[]): TrieToken[] {
  const key: TrieToken[] = [pieces[0]!];
  for (const piece of pieces.slice(1)) {
    if (piece === "") key.push(OPEN);
    else key.push(STRETCH, piece);
  }
  return key;
}

export function walkGlobs<T extends object>(
  start: Trie<T>,
  text: string,
  at: number,
  walk: number,
  visitor: Visitor<T>,
): void {
  for (let node: Trie<T> | undefined = start; node !== undefined; at += node?.label.length ?? 0) {
    // A piece may stand in the text many times, and its items are to be found once.
    if (node.openItems !== undefined && enter(node, walk)) visitAll(node.openItems, visitor);
    if (at === text.length) return visitAll(node.items, visitor);
    const star = node.stretch;
    if (enter(star, walk)) {
      for (let from = at; from < text.length; from++) {
        const next = star.follow(text, from);
        if (next !== undefined) walkGlobs(next, text, from + next.label.length, walk, visitor);
      }
    }
    node = node.follow(text, at);
  }
}

/** By digits, for a trie a quarter as deep as one by bits. Bits that are left over follow a gap. */
export function blockKey(bits: string): TrieToken[] {
  const [digits, leftOver] = splitBlock(bits);
  return leftOver ? [digits, SEGMENT, leftOver, OPEN] : [digits, OPEN];
}

export function walkBlocks<T extends object>(
  root: Trie<T>,
  digits: string,
  visitor: Visitor<T>,
): void {
  let at = 0;
  for (let node = root.follow(digits, 0); node !== undefined; node = node.follow(digits, at)) {
    at += node.label.length;
    visitAll(node.openItems, visitor);
    if (at === digits.length) return;
    if (node.segment) walkGlobs(node.segment, bitsOfDigit(digits[at]!), 0, newWalk(), visitor);
  }
}

export function suffixKey(suffix: string): TrieToken[] {
  return [suffix.split("").reverse().join("")];
}

export function walkSuffixes<T extends object>(
  root: Trie<T>,
  text: string,
  visitor: Visitor<T>,
): void {
  let node: Trie<T> | undefined = root;
  for (let at = text.length - 1; at >= 0; at -= node.label.length) {
    node = node.followBack(text, at);
    if (node === undefined) return;
    visitAll(node.items, visitor);
  }
}

export function templateKey({ texts, rest }: Template): TrieToken[] {
  const key: TrieToken[] = [texts[0]!];
  for (const text of texts.slice(1))
    key.push(text === "" || text.startsWith("/") ? SEGMENT : STRETCH, text);
  if (rest !== undefined) key.push(OPEN);
  return key;
}

export function walkTemplates<T extends object>(
  start: Trie<T>,
  path: string,
  at: number,
  walk: number,
  visitor: Visitor<T>,
  restTakesEncodedSlash: boolean,
): void {
  for (let node = start; ;) {
    if (node.openItems !== undefined && isRest(path, at, restTakesEncodedSlash))
      visitAll(node.openItems, visitor);
    if (at === path.length) return visitAll(node.items, visitor);
    const { stretch, segment } = node;
    if (enter(stretch, walk)) {
      for (let from = at + 1, end = segmentEnd(path, at); from < end; from++) {
        const next = stretch.follow(path, from);
        if (next !== undefined)
          walkTemplates(next, path, from + next.label.length, walk, visitor, restTakesEncodedSlash);
      }
    }
    const literal = node.follow(path, at);
    const end = enter(segment, walk) ? segmentEnd(path, at) : at;
    if (literal !== undefined) {
      if (end > at) walkTemplates(segment!, path, end, walk, visitor, restTakesEncodedSlash);
      node = literal;
      at += literal.label.length;
    } else if (end > at) {
      node = segment!;
      at = end;
    } else return;
  }
}

export function topicKey({ words }: Topic): TrieToken[] {
  const key: TrieToken[] = [];
  let text = "";
  for (const word of words) {
    if (word === "#" || word === "*") {
      key.push(text, word === "#" ? STRETCH : SEGMENT);
      text = "";
    } else text += `${word}.`;
  }
  return [...key, text];
}

/** In `name`, as in the keys, a dot follows every word, the last one too. */
export function walkTopics<T extends object>(
  start: Trie<T>,
  name: string,
  at: number,
  walk: number,
  visitor: Visitor<T>,
): void {
  for (let node: Trie<T> | undefined = start; node !== undefined; at += node?.label.length ?? 0) {
    const hash = node.stretch;
    if (enter(hash, walk)) {
      for (let from = at; from < name.length; from = name.indexOf(".", from) + 1) {
        walkTopics(hash, name, from, walk, visitor);
      }
      walkTopics(hash, name, name.length, walk, visitor);
    }
    if (at === name.length) return visitAll(node.items, visitor);
    const star = node.segment;
    if (star !== undefined) walkTopics(star, name, name.indexOf(".", at) + 1, walk, visitor);
    node = node.follow(name, at);
  }
}
