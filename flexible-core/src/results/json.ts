import { FlexibleError, toError } from "../errors";
import { describeFinding, findInJson, isReply } from "./contents";
import { isStream } from "./streams";

/** What a Node.js stream and a source's own reply leave in JSON. */
const PRIVATE_FIELD = /"(?:_readableState|_writableState|_isReply)":/;

/**
 * A result as JSON, for a source that sends it. Throws `invalid_reply` for a value without a JSON
 * form, such as `undefined`. It also throws if a stream or a reply is anywhere in the result: those
 * would come out as their private fields, such as a file's path or a cookie.
 *
 * @example
 * socket.send(resultToJson({ id, data: response.value }));
 */
export function resultToJson(result: unknown): string {
  try {
    return toJson(result);
  } catch (cause) {
    const message = `The result cannot be sent as JSON. ${toError(cause).message}`;
    throw new FlexibleError("internal", message, { code: "invalid_reply", cause });
  }
}

/** The same for any value. What it throws says why, but not of what. */
export function toJson(value: unknown): string {
  if (isStream(value) && !Array.isArray(value)) throw new TypeError("It is a stream.");
  // This goes first, because it refuses a cycle, which the search would follow for ever.
  const json = JSON.stringify(value) as string | undefined;
  if (json === undefined) throw new TypeError(`JSON has no form for this ${typeof value}.`);
  if (typeof value !== "object" || value === null) return json;
  let isSuspect: boolean | undefined;
  // A `toJSON` can be costly, so it runs a second time only if the text gives a reason.
  const callsToJson = (): boolean => (isSuspect ??= PRIVATE_FIELD.test(json));
  const found = findInJson(value, { kindOf: privateKind, callsToJson });
  if (!found) return json;
  const advice = "Middleware that wraps a result has to pass streams and replies on as they are.";
  throw new TypeError(`It ${describeFinding(found)}.${found.path.length > 0 ? ` ${advice}` : ""}`);
}

function privateKind(value: object): string | undefined {
  if (isReply(value)) return "reply";
  // The two keys also show a copy of a Node.js stream that was made with `{ ...stream }`.
  if ("_readableState" in value || "_writableState" in value) return "stream";
  if (!isStream(value)) return undefined;
  // A page of an API's results can often be iterated too, and its fields are its data.
  const { next, getReader } = value as Record<string, unknown>;
  const isData =
    typeof next !== "function" && getReader === undefined && Object.keys(value).length > 0;
  return isData ? undefined : "stream";
}
