// What the listeners of one delivery have done, through all layers.
import type { FlexibleEvent, FlexibleResponse } from "../contracts";
import type { ListenerRun, Listeners } from "../dispatch/listener-run";
import { isRefusalOf, NoRouteError } from "../errors";
import { utf8 } from "./codec";

/** The record travels in a header on most brokers. Listeners that do not fit run again. */
const RECORD_LIMIT = 16 * 1024;

export interface Failure {
  readonly error: Error;
  /** `"refused"`: a limit turned the message away. `"unmatched"`: an app had no route for it. */
  readonly cause: "failed" | "refused" | "unmatched";
}

export interface Successes {
  /** The listeners that need not run again, those of earlier deliveries included. */
  readonly recorded: readonly string[];
  /** Whether a listener has succeeded that is not among them. */
  readonly wouldRepeat: boolean;
  /** The paths that different routes have in common. */
  readonly sharedNames: readonly string[];
}

export function failuresOf(
  event: FlexibleEvent,
  responses: readonly FlexibleResponse[],
  listeners: Listeners | undefined,
): Failure[] {
  if (responses.length === 0) {
    const error = new NoRouteError(`No route matches "${event.eventType}".`);
    return [{ error, cause: "unmatched" }];
  }
  const errors = responses.flatMap((response) => (response.ok ? [] : [response.error]));
  const runs = allRuns(listeners);
  return [...errors, ...(listeners?.runs ?? []).flatMap(hiddenErrors)].map((error) => {
    const own = runs.filter((run) => run.error === error);
    const events = [event, ...own.map((run) => run.event)];
    if (events.some((each) => isRefusalOf(each, error))) return { error, cause: "refused" };
    const foundNobody = own.some(({ inner }) => inner?.runs?.length === 0);
    return { error, cause: foundNobody && error instanceof NoRouteError ? "unmatched" : "failed" };
  });
}

/**
 * `forward` rejects with only the first inner failure. These are the others. A route that catches
 * the error and succeeds has answered for all of them.
 */
function hiddenErrors({ error, inner }: ListenerRun): Error[] {
  if (!error || !inner?.runs) return [];
  const errors = inner.runs.flatMap((run) => run.error ?? []);
  // If the route has thrown an error of its own, that stands in for the first.
  const others = errors.includes(error) ? errors.filter((each) => each !== error) : errors.slice(1);
  return [...others, ...inner.runs.flatMap(hiddenErrors)];
}

/** @param earlier - The record of the last delivery, or `undefined` if all listeners run again. */
export function successesOf(
  listeners: Listeners | undefined,
  earlier: readonly string[] | undefined,
): Successes {
  // A route that has forwarded the message is no listener. It always runs again.
  const leaves = allRuns(listeners).filter(({ inner }) => !inner);
  const succeeded = leaves.filter(({ isSettled, error }) => isSettled && !error);
  if (!earlier) return { recorded: [], wouldRepeat: succeeded.length > 0, sharedNames: [] };

  const paths = new Set([
    ...earlier,
    ...succeeded.flatMap((run) => (run.hasMessage ? run.path : [])),
  ]);
  const firsts = new Map<string, ListenerRun>();
  const sharedNames = new Set<string>();
  for (const run of leaves) {
    const first = firsts.get(run.path);
    if (first) paths.delete(run.path);
    else firsts.set(run.path, run);
    if (first && first.route !== run.route) sharedNames.add(run.path);
  }
  let size = 1;
  for (const path of paths) {
    size += utf8(JSON.stringify(path)).length + 1;
    if (size > RECORD_LIMIT) paths.delete(path);
  }
  return {
    recorded: [...paths],
    wouldRepeat: succeeded.some(({ path, hasMessage }) => !hasMessage || !paths.has(path)),
    sharedNames: [...sharedNames],
  };
}

export function allRuns(listeners: Listeners | undefined): ListenerRun[] {
  return (listeners?.runs ?? []).flatMap((run) => [run, ...allRuns(run.inner)]);
}
