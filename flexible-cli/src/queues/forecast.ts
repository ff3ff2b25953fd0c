// Says what a replay would do now. No middleware and no handler runs.
import type { FlexibleEvent } from "flexible-core";
import type { DeadLetter } from "flexible-core/messaging";
import { Failure } from "../failure";
import { hasMethods } from "../inspection/entry";
import { problemOf } from "./problems";
import type { Forecast, Reach } from "./protocol";
import { sourcesOf, type FoundQueue, type NamedApp } from "./sources";
import { isRelayQueue } from "./sql-source";

/** Joins the names of a listener's path through layers. */
const INTO = " > ";

interface Matches {
  readonly app: string;
  readonly names: readonly string[];
}

/** Rejects if the queue cannot be replayed, or if the routes of an app cannot be built. */
export async function forecaster(
  found: FoundQueue,
  apps: readonly NamedApp[],
): Promise<(letter: DeadLetter) => Promise<Forecast>> {
  if (isRelayQueue(found)) {
    return async ({ event }) => ({ outcome: event ? "relayed" : "unreadable", apps: [] });
  }
  const { owner } = found;
  const layers = apps.filter(
    ([, app]) => app !== owner[1] && sourcesOf(app).some((each) => hasMethods(each, ["forward"])),
  );
  for (const [, app] of [owner, ...layers]) await app.routes();
  checkReplayable(found);

  return async ({ event, succeeded = [] }) => {
    if (!event) return { outcome: "unreadable", apps: [] };
    try {
      const outer = await matchesIn(owner, event);
      if (outer.names.length === 0) return { outcome: "unmatched", apps: [] };
      const inner = await Promise.all(layers.map((layer) => matchesIn(layer, event)));
      return { outcome: "matched", apps: reaches(outer, inner, succeeded) };
    } catch (thrown) {
      return { outcome: "failed", error: problemOf(thrown).message, apps: [] };
    }
  };
}

function checkReplayable({ status }: FoundQueue): void {
  if (!status.perInstance) return;
  throw new Failure({
    code: "unsupported_feature",
    message: `The queue "${status.name}" is perInstance, so its dead letters have no one queue to return to.`,
    remedy:
      "Read them with dead-letters list, publish anew what is still needed, and discard them.",
  });
}

async function matchesIn([name, app]: NamedApp, event: FlexibleEvent): Promise<Matches> {
  return { app: name, names: (await app.explain(event)).matched };
}

function reaches(outer: Matches, inner: readonly Matches[], succeeded: readonly string[]): Reach[] {
  const innerNames = inner.flatMap(({ names }) => names);
  // A record counts only if each route on its path still matches.
  const endsOf = (path: string, routes: readonly string[]): string[] =>
    [...new Set(routes)]
      .filter((route) => path.startsWith(route + INTO))
      .map((route) => path.slice(route.length + INTO.length))
      .flatMap((rest) => [rest, ...endsOf(rest, innerNames)]);
  const behindLayers = succeeded.flatMap((path) => endsOf(path, outer.names));

  const reach = ({ app, names }: Matches, ifForwarded: boolean): Reach => {
    const [records, rivals] = ifForwarded ? [behindLayers, innerNames] : [succeeded, names];
    // Listeners of one app that share a name all run again.
    const done = names.filter((name) => countOf(name, names) === 1 && records.includes(name));
    const skipped = done.filter((name) => countOf(name, records) >= countOf(name, rivals));
    return {
      app,
      ifForwarded,
      runs: names.filter((name) => !done.includes(name)),
      skipped,
      maybeSkipped: done.filter((name) => !skipped.includes(name)),
    };
  };
  return [reach(outer, false), ...inner.map((layer) => reach(layer, true))];
}

function countOf(name: string, names: readonly string[]): number {
  return names.filter((each) => each === name).length;
}
