import { badOption, InvalidEventError, TooLargeError } from "../errors";
import { positionOfMistake } from "./json-position";

export interface JsonOptions {
  /** What errors call the text, such as `"frame"`. The default is `"payload"`. */
  readonly name?: string;
  /** The most levels of nesting. The default is 128. */
  readonly maxDepth?: number;
}

export const MAX_DEPTH = 128;

/** Finds text in which a key could spell `__proto__` or `prototype`, plainly or through escapes. */
const MAY_NAME_PROTOTYPE = /proto|\\u00[67]/;

/**
 * Parses a sender's JSON into data that is safe to walk recursively and to merge into other
 * objects. Throws `TooLargeError` past `maxDepth`, and `InvalidEventError` for text that is not
 * JSON or that has the key `__proto__` or `constructor.prototype`. For text that is not JSON, the
 * message has the position of the mistake, counted from 0, and the `cause` is a `SyntaxError`.
 *
 * @example
 * const data = parseJson(datagram.toString(), { name: "datagram" });
 */
export function parseJson(
  text: string,
  { name = "payload", maxDepth = MAX_DEPTH }: JsonOptions = {},
): unknown {
  if (typeof maxDepth !== "number" || !(maxDepth >= 0)) {
    throw badOption("The maxDepth of parseJson", maxDepth, "Give a number of levels.");
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The engine's error can quote the text, a password perhaps, so nothing of it is kept.
    const fault = `not valid JSON at position ${positionOfMistake(text)}.`;
    const cause = new SyntaxError(`The text is ${fault}`);
    throw new InvalidEventError(`The ${name} is ${fault}`, { cause });
  }
  if (isSuspect(text, maxDepth)) inspect(value, name, maxDepth);
  return value;
}

/**
 * Throws what `parseJson` would throw for `json`, which is well formed. It seldom needs to parse
 * it.
 */
export function checkJson(json: string, name: string): void {
  if (isSuspect(json, MAX_DEPTH)) inspect(JSON.parse(json), name, MAX_DEPTH);
}

/** Two fast scans of the text show that most values need no walk. */
function isSuspect(text: string, maxDepth: number): boolean {
  return mayNestDeeper(text, maxDepth) || MAY_NAME_PROTOTYPE.test(text);
}

function mayNestDeeper(text: string, maxDepth: number): boolean {
  if (text.length <= 2 * maxDepth) return false;
  let left = maxDepth;
  for (let at = -1; left >= 0 && (at = text.indexOf("{", at + 1)) >= 0;) left--;
  for (let at = -1; left >= 0 && (at = text.indexOf("[", at + 1)) >= 0;) left--;
  return left < 0;
}

function inspect(root: unknown, name: string, maxDepth: number): void {
  let level = isContainer(root) ? [root] : [];
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > maxDepth) {
      throw new TooLargeError(`The ${name} is nested deeper than the limit of ${maxDepth} levels.`);
    }
    const inner: typeof level = [];
    for (const container of level) {
      if (Array.isArray(container)) {
        for (const item of container as unknown[]) if (isContainer(item)) inner.push(item);
        continue;
      }
      for (const key in container) {
        const item = container[key];
        if (key === "__proto__") throw forbiddenKey(name, key);
        if (!isContainer(item)) continue;
        if (key === "constructor" && Object.hasOwn(item, "prototype"))
          throw forbiddenKey(name, "constructor.prototype");
        inner.push(item);
      }
    }
    level = inner;
  }
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function forbiddenKey(name: string, key: string): InvalidEventError {
  return new InvalidEventError(`The ${name} has the key "${key}", which is not allowed.`);
}
