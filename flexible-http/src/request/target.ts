import { InvalidEventError } from "flexible-core";
import { preview } from "flexible-core/source";
import { parseUrlEncoded, type Query } from "./fields";
import { DEFAULT_LIMITS } from "./limits";

/** Finds what keeps a path from being canonical as it stands. */
const NEEDS_WORK = /^[^/]|[%#\0]|\/[/.]|.\/$/s;
const ORIGIN = /^(?:https?|wss?):\/\/[^/\\]*/i;

/**
 * Splits a request target into its canonical path and its query. The path is percent-decoded
 * except for `%2F` and `%25`, with dot segments resolved and empty ones dropped. Throws an
 * `InvalidEventError` or a `TooLargeError`.
 *
 * @example
 * parseTarget("/a/../caf%C3%A9/?tag=x&tag=y"); // { path: "/café", query: { tag: ["x", "y"] } }
 */
export function parseTarget(url: string): { path: string; query: Query } {
  return { path: pathOf(url), query: queryOf(url, DEFAULT_LIMITS.fields) };
}

export function pathOf(url: string): string {
  const mark = url.indexOf("?");
  const sent = mark < 0 ? url : url.slice(0, mark);
  if (sent !== "" && !NEEDS_WORK.test(sent)) return sent;

  const path = withoutFragment(sent).replace(ORIGIN, "/");
  if (!path.startsWith("/")) {
    throw new InvalidEventError(`The request target ${preview(url)} is neither a path nor a URL.`);
  }
  if (path.includes("\0") || path.includes("%00")) {
    throw new InvalidEventError(`The path ${preview(sent)} holds a NUL.`);
  }
  try {
    return resolveSegments(decodePath(path));
  } catch (cause) {
    const message = `The path ${preview(sent)} has a "%" that does not start an escape of UTF-8.`;
    throw new InvalidEventError(message, { cause });
  }
}

export function queryOf(url: string, limit: number): Query {
  const target = withoutFragment(url);
  const mark = target.indexOf("?");
  return parseUrlEncoded(mark < 0 ? "" : target.slice(mark + 1), "query", limit);
}

/** Decodes all but `%2F` and `%25`, so that a parameter can be decoded once more, unambiguously. */
function decodePath(path: string): string {
  return decodeURIComponent(
    path.replace(/%(?:2f|25)/gi, (kept) => `%25${kept.slice(1).toUpperCase()}`),
  );
}

function resolveSegments(path: string): string {
  const segments: string[] = [];
  for (const segment of path.split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}

function withoutFragment(url: string): string {
  const mark = url.indexOf("#");
  return mark < 0 ? url : url.slice(0, mark);
}
