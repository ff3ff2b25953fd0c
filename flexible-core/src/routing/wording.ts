import type { FlexibleEvent } from "../contracts";
import { preview } from "../errors";
import type { Pattern } from "../patterns";

/**
 * A pattern in few words, for people to read: `GET /users/:id`, `order.*`, or else its JSON.
 *
 * @example
 * for (const { name, pattern } of await app.routes()) console.log(describePattern(pattern), name);
 */
export function describePattern(pattern: Pattern): string {
  const { eventType, routeData, $and, $or } = pattern as Record<string, unknown>;
  const { method, path, name, kind } = (routeData ?? {}) as Record<string, unknown>;
  // A GET route answers HEAD too, which goes without saying.
  const envelope = [
    wordsOf(method)?.replace("GET|HEAD", "GET") ?? wordsOf(eventType),
    wordsOf(name ?? kind),
    wordsOf(path),
  ];
  const words = envelope.filter((word) => word !== undefined).join(" ");
  if (words !== "") return words;
  if (Array.isArray($and)) return $and.map(describePattern).join(" and ");
  if (Array.isArray($or)) return $or.map(describePattern).join(" or ");
  return Object.keys(pattern).length === 0 ? "every event" : preview(pattern);
}

function wordsOf(test: unknown): string | undefined {
  const words = [test].flat().map((each) => {
    const { template, topic } = (each ?? {}) as Record<string, unknown>;
    return template ?? topic ?? each;
  });
  return words.every((word) => typeof word === "string") ? words.join("|") : undefined;
}

/** An event in a few words. They are untrusted input, so they are quoted and kept short. */
export function describeEvent({ eventType, routeData }: FlexibleEvent): string {
  const words = [
    routeData?.method ?? eventType,
    routeData?.name ?? routeData?.kind,
    routeData?.path,
  ];
  return preview(words.filter((word) => typeof word === "string").join(" "));
}
