// Looks inside a result: for its streams, and for what JSON cannot carry.
import { preview } from "../errors";
import { isFileStream, isNodeStream, isStream } from "./streams";

/**
 * The key that marks a source's own kind of reply, such as `HttpResponse`. An object that has it is
 * never written as JSON, and its stream is looked for under `body`. As an own property it also marks
 * a copy made with `{ ...reply }`. JSON shows no symbol, so also give the reply a field `_isReply`.
 * By that it is found inside what another object's `toJSON` returns.
 */
export const REPLY: unique symbol = Symbol.for("flexible.reply");

/** A stream can be the body of a reply that is the body of another. */
const DEEPEST_BODY = 2;

type Fields = Record<PropertyKey, unknown>;

const isObject = (value: unknown): value is Fields => typeof value === "object" && value !== null;

/** Whether `value` is a source's own reply or a web `Response`. */
export function isReply(value: object): value is { readonly body?: unknown } {
  // The tag is read, because naming `Response` makes Node.js load all of `fetch`.
  return REPLY in value || (value as Fields)[Symbol.toStringTag] === "Response";
}

/** What a reply has as its body. Any other value is its own body. */
export function bodyOf(result: unknown): unknown {
  let body = result;
  for (let depth = 0; depth < DEEPEST_BODY && isObject(body) && isReply(body); depth++)
    body = body.body;
  return body;
}

/** Whether `value` is a plain object or a plain array. */
export function isPlain(value: object): boolean {
  try {
    // `Object.getPrototypeOf` is a call into the runtime, and costs several times as much.
    const { constructor } = value;
    return constructor === Object || constructor === Array;
  } catch {
    // A proxy for settings may throw on a name that it does not know.
    return Object.getPrototypeOf(value) === Object.prototype;
  }
}

/**
 * Whether a result is at most `limit` primitives, dates, plain objects and arrays. That
 * clears most results of holding a stream, and is much cheaper than {@link streamsIn}. Never throws.
 */
export function isPlainData(result: unknown, limit: number): boolean {
  try {
    return valuesLeft(result, limit) >= 0;
  } catch {
    return false;
  }
}

/** What remains of the limit after `value`. It is negative if that is not plain, or is too large. */
function valuesLeft(value: unknown, limit: number): number {
  if (!isObject(value)) return limit - 1;
  let left = limit - 1;
  const { constructor } = value as object;
  if (constructor === Array && Array.isArray(value)) {
    for (let index = 0; index < value.length && left >= 0; index++)
      left = valuesLeft(value[index], left);
  } else if (constructor === Object && !isStream(value)) {
    for (const key in value as Fields) {
      if (left < 0) break;
      const field = value[key];
      left = isObject(field) ? valuesLeft(field, left) : left - 1;
    }
  } else if (constructor !== Date) return -1;
  return left;
}

/**
 * The streams in a result: itself, its `body`, and those in its plain objects and arrays. In an
 * instance of another class only a file counts, because any other stream there, such as a client's
 * socket, may still be in use. It looks at no more than `limit` values, nearest first. Never throws.
 */
export function streamsIn(result: unknown, limit: number): object[] {
  const streams: object[] = [];
  const queue = isObject(result) ? [result] : [];
  let left = limit;
  const visit = (value: unknown): boolean => {
    if (left-- > 0 && isObject(value)) queue.push(value);
    return left > 0;
  };
  for (const value of queue) {
    try {
      const prototype: unknown = Object.getPrototypeOf(value);
      if (prototype === Array.prototype) (value as unknown as unknown[]).every(visit);
      else if (isStream(value) || (value === result && isNodeStream(value))) streams.push(value);
      else if (prototype !== Object.prototype && prototype !== null) {
        if (value === result || isReply(value)) visit((value as Fields).body);
        if (ArrayBuffer.isView(value)) continue;
        for (const field of Object.values(value))
          if (isObject(field) && isFileStream(field)) visit(field);
      } else for (const key in value as Fields) if (!visit(value[key])) break;
    } catch {
      // A getter or a proxy has thrown. Whoever sends the result reports that.
    }
  }
  return streams;
}

/** Something in a result, with the keys that lead to it. */
export interface Finding {
  /** Such as `"Map"` or `"stream"`. */
  readonly kind: string;
  readonly path: string[];
}

export interface JsonSearch {
  /** The object's kind, if it is what is looked for. */
  kindOf(value: object): string | undefined;
  /** Whether to call an object's `toJSON` and search what that gives. By default it is passed over. */
  callsToJson?(): boolean;
}

/** The first object that the search describes, among those that `JSON.stringify` would write. */
export function findInJson(given: object, search: JsonSearch): Finding | undefined {
  let value: unknown = given;
  if (typeof (given as Fields).toJSON === "function" && !(REPLY in given)) {
    if (given instanceof Date || !search.callsToJson?.()) return undefined;
    value = (given as { toJSON(): unknown }).toJSON();
  }
  if (!isObject(value) || ArrayBuffer.isView(value)) return undefined;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const item: unknown = value[index];
      const found = isObject(item) ? findInJson(item, search) : undefined;
      if (found) return under(`${index}`, found);
    }
    return undefined;
  }
  const kind = search.kindOf(value);
  if (kind !== undefined) return { kind, path: [] };
  for (const key in value) {
    const item = value[key];
    const found =
      isObject(item) && Object.hasOwn(value, key) ? findInJson(item, search) : undefined;
    if (found) return under(key, found);
  }
  return undefined;
}

function under(key: string, { kind, path }: Finding): Finding {
  return { kind, path: [key, ...path] };
}

/** "is a stream", or "holds a stream at data.file". */
export function describeFinding({ kind, path }: Finding): string {
  const what = `${/^[AEI]/.test(kind) ? "an" : "a"} ${kind}`;
  return path.length === 0 ? `is ${what}` : `holds ${what} at ${preview(path.join("."))}`;
}

/**
 * Whether `value` is a `Response` that was made from text or bytes, and so holds nothing open. The
 * only sign of that is the kind of its stream, which a copy of a fetched response has too.
 */
export function isInMemoryResponse(value: unknown): boolean {
  if (!isObject(value) || value[Symbol.toStringTag] !== "Response" || value.url !== "")
    return false;
  try {
    (value.body as ReadableStream).getReader({ mode: "byob" }).releaseLock();
    return true;
  } catch {
    return false;
  }
}
