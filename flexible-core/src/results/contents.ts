// Looks inside a result: for its streams, and for what JSON cannot carry.
import { preview } from "../errors";
import { isNodeStream, isStream } from "./streams";

/**
 * The key that marks a source's own kind of reply, such as `HttpResponse`. An object that has it is
 * never written as JSON, and its stream is looked for under `body`. As an own property it also marks
 * a copy made with `{ ...reply }`.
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

/**
 * The streams in a result: itself, its `body`, and those in its plain objects and arrays. Instances
 * of other classes are not searched, because a stream in one, such as a client's socket, is its own.
 * It looks at no more than `limit` values, nearest first. Never throws.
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
      } else for (const key in value as Fields) if (!visit(value[key])) break;
    } catch {
      // A getter or a proxy has thrown. Whoever sends the result reports that.
    }
  }
  return streams;
}

/** Something in a result, with the keys that lead to it. */
export interface Finding {
  readonly what: string;
  readonly path: string[];
}

/** The first object that `describe` has a name for, among those that `JSON.stringify` would write. */
export function findInJson(
  value: object,
  describe: (value: object) => string | undefined,
): Finding | undefined {
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const item: unknown = value[index];
      const found = isObject(item) ? findInJson(item, describe) : undefined;
      if (found) return (found.path.unshift(`${index}`), found);
    }
    return undefined;
  }
  if (typeof (value as Fields).toJSON === "function") return undefined;
  const what = describe(value);
  if (what !== undefined) return { what, path: [] };
  if (ArrayBuffer.isView(value)) return undefined;
  for (const key in value) {
    const item = (value as Fields)[key];
    const found =
      isObject(item) && Object.hasOwn(value, key) ? findInJson(item, describe) : undefined;
    if (found) return (found.path.unshift(key), found);
  }
  return undefined;
}

/** "is a stream", or "holds a stream at data.file". */
export function describeFinding({ what, path }: Finding): string {
  return path.length === 0 ? `is ${what}` : `holds ${what} at ${preview(path.join("."))}`;
}
