// A listener is known by its name, so two that share one both run again.
import type { RouteDescription } from "../contracts";
import { preview, type Problem } from "../errors";
import { isReservedName } from "../messaging/message-rules";
import { literalsAt, patternKey } from "../patterns";

export function sharedNameWarning(name: string, queue: string): Problem {
  return {
    code: "shared_listener_name",
    message: `Several listeners of one message are named ${preview(name)}. A retry in the queue "${queue}" runs all of them, also those that have succeeded.`,
    remedy: "Give each a name of its own: addPipeline takes one.",
  };
}

/** The names of routes that have the same name and pattern. Other overlaps show only at a retry. */
export function sharedNames(routes: readonly RouteDescription[]): string[] {
  const [seen, shared] = [new Set<string>(), new Set<string>()];
  for (const { name, pattern } of routes) {
    if (literalsAt(pattern, ["eventType"]).some((type) => isReservedName(String(type)))) continue;
    const key = JSON.stringify([name, patternKey(pattern)]);
    if (seen.has(key)) shared.add(name);
    seen.add(key);
  }
  return [...shared];
}
