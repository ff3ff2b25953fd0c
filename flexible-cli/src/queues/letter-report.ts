import { isUtf8 } from "node:buffer";
import type { DeadLetter } from "flexible-core/messaging";
import type { Json } from "../inspection/protocol";
import { withoutPasswords } from "./problems";
import type { Bytes, LetterReport } from "./protocol";

/** Well below the depth at which JSON.stringify runs out of stack. */
const DEEPEST = 500;

export function reportOf(letter: DeadLetter): LetterReport {
  const { name, id, key, attempts, error, failedAt, succeeded, headers, data, rawBody } = letter;
  return {
    name,
    id,
    key,
    attempts,
    // A listener's error may quote the URL of its database.
    error: { code: error.code, message: withoutPasswords(error.message) },
    failedAt,
    succeeded,
    headers: exactJson(headers),
    data: data === undefined ? undefined : exactJson(data),
    rawBody: bytesOf(rawBody),
  };
}

function bytesOf(view: ArrayBufferView): Bytes {
  const bytes = Buffer.from(view.buffer, view.byteOffset, view.byteLength);
  return isUtf8(bytes) && !bytes.includes(0)
    ? { text: bytes.toString() }
    : { base64: bytes.toString("base64") };
}

/** A sender's value as JSON. Unlike `toJson`, which describes a value, it keeps all of it. */
function exactJson(value: unknown, outer = new Set<unknown>()): Json {
  if (value == null) return null;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (typeof value === "bigint") return value.toString();
  if (typeof value !== "object") return `[${typeof value}]`;
  if (ArrayBuffer.isView(value)) return bytesOf(value);
  if (value instanceof ArrayBuffer) return bytesOf(new Uint8Array(value));
  if (outer.has(value)) return "[circular]";
  if (outer.size === DEEPEST) return "[…]";

  outer.add(value);
  const json = contentsOf(value, (member) => exactJson(member, outer));
  outer.delete(value);
  return json;
}

function contentsOf(value: object, convert: (member: unknown) => Json): Json {
  // A Map becomes a list of pairs, since its keys need not be strings.
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    return Array.from(value as Iterable<unknown>, convert);
  }
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return convert(toJSON.call(value));
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([key, member]) => [key, convert(member)]));
}
