import type { FlexibleEvent } from "../contracts";
import { compare, WorkLimit } from "../patterns";
import type { FilterChoice } from "./filter-choice";

/** The first reason why a route does not match an event. */
export interface Miss {
  readonly route: string;
  /** The dotted path of the field, or `"filterEvent"` if the pattern held and a filter refused. */
  readonly field: string;
  readonly expected: unknown;
  readonly actual: unknown;
}

export interface Explanation {
  /** The names of the matching routes, in order of rank. With `delivery: "one"`, the first answers. */
  readonly matched: string[];
  /** The other routes, nearest first. */
  readonly missed: Miss[];
}

interface Measured {
  readonly miss: Miss;
  readonly distance: number;
  readonly passed: number;
}

/** Why each of `routes` does not match `event`, nearest first. */
export function explainMisses(
  routes: readonly { readonly name: string; readonly choices: readonly FilterChoice[] }[],
  event: FlexibleEvent,
): Miss[] {
  const work = new WorkLimit();
  return routes
    .flatMap(({ name, choices }) =>
      choices
        .map((choice) => measure(name, choice, event, work))
        .sort(nearestFirst)
        .slice(0, 1),
    )
    .sort(nearestFirst)
    .map(({ miss }) => miss);
}

function measure(
  route: string,
  { pattern }: FilterChoice,
  event: FlexibleEvent,
  work: WorkLimit,
): Measured {
  const { passed, failures } = compare(pattern, event, work);
  const { field, expected, actual } = failures[0] ?? {
    field: "filterEvent",
    expected: true,
    actual: false,
  };
  const distance = failures.reduce((sum, failure) => sum + weigh(failure), 0);
  return { miss: { route, field, expected, actual }, distance, passed };
}

/**
 * A route for another event type or another path counts as farther away than one for another value.
 */
function weigh({ field, closeness = 0 }: { field: string; closeness?: number }): number {
  const namesTheRoute = field === "eventType" || field === "routeData.path";
  return namesTheRoute ? 3 - 1.5 * closeness : 1 - 0.5 * closeness;
}

function nearestFirst(a: Measured, b: Measured): number {
  return a.distance - b.distance || b.passed - a.passed;
}
