import { TooLargeError } from "flexible-core";
import { decodeText } from "flexible-core/source";
import { unescapeBytes } from "./escapes";

/** The fields of a query or a form. A repeated key gives an array. */
export type Query = Readonly<Record<string, string | string[] | undefined>>;

type Fields<Value> = Record<string, Value | Value[] | undefined>;

const NOTHING_INHERITED = Object.freeze(Object.create(null) as object);

/**
 * An object in which `__proto__` and `constructor` are ordinary keys. `Object.create(null)` would
 * work too, but V8 makes that a slow hash table.
 */
export function noFields<Value>(): Fields<Value> {
  return Object.create(NOTHING_INHERITED) as Fields<Value>;
}

export function addField<Value>(fields: Fields<Value>, name: string, value: Value): void {
  const earlier = fields[name];
  if (earlier === undefined) fields[name] = value;
  else if (Array.isArray(earlier)) earlier.push(value);
  else fields[name] = [earlier, value];
}

/** @param charset - What the bytes behind percent-escapes are in. */
export function parseUrlEncoded(
  text: string,
  what: "query" | "form",
  limit: number,
  charset?: string,
): Query {
  const fields = noFields<string>();
  let count = 0;
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = text.indexOf("&", start);
    if (end < 0) end = text.length;
    if (end === start) continue;
    if (++count > limit)
      throw new TooLargeError(`The ${what} has more than the limit of ${limit} fields.`);

    const pair = text.slice(start, end);
    const equals = pair.indexOf("=");
    const name = unescape(equals < 0 ? pair : pair.slice(0, equals), what, charset);
    addField(fields, name, equals < 0 ? "" : unescape(pair.slice(equals + 1), what, charset));
  }
  return fields;
}

/** A "%" that starts no escape stands for itself, as in a browser's address bar. */
function unescape(sent: string, what: string, charset: string | undefined): string {
  const text = sent.includes("+") ? sent.replaceAll("+", " ") : sent;
  if (!text.includes("%")) return text;
  // In Shift_JIS and its like, the second byte of a character can be sent as a plain letter.
  return text.replace(/%[\da-f]{2}[ -~]*/gi, (run) =>
    decodeText(unescapeBytes(run, "%"), { charset, name: what, kind: "fragment" }),
  );
}
