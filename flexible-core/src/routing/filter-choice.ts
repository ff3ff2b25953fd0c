import type { FilterStack, FlexibleFilter } from "../contracts";
import { ConfigurationError, preview } from "../errors";
import { checkPattern, type Pattern } from "../patterns";

/** One way to satisfy a filter stack: a choice of one filter from each of its entries. */
export interface FilterChoice {
  readonly pattern: Pattern;
  /** The filters that have a `filterEvent`. */
  readonly dynamic: readonly FlexibleFilter[];
  readonly exclusive: boolean;
}

/** Every way to satisfy `stack`. Throws a `ConfigurationError` if it is malformed. */
export function choicesOf(stack: FilterStack): FilterChoice[] {
  if (!isList(stack)) throw notAFilter(stack, "Give a list of filters.");
  let combinations: FlexibleFilter[][] = [[]];
  for (const entry of stack) {
    const filters = isList(entry) ? entry : [entry];
    if (filters.length === 0) throw notAFilter(entry, "An empty list of alternatives never holds.");
    filters.forEach(checkFilter);
    combinations = combinations.flatMap((chosen) => filters.map((filter) => [...chosen, filter]));
  }
  return combinations.map((filters) => {
    const dynamic = filters.filter((filter) => filter.filterEvent !== undefined);
    return {
      pattern: filters.map((filter) => filter.staticRouting).reduce(both, {}),
      dynamic,
      exclusive: dynamic.length === 0 && filters.some((filter) => filter.exclusive),
    };
  });
}

/** One pattern for all of a route's choices. */
export function patternOf(choices: readonly FilterChoice[]): Pattern {
  const patterns = choices.map(({ pattern }) => pattern);
  return patterns.length === 1 ? patterns[0]! : { $or: patterns };
}

function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

function checkFilter(filter: FlexibleFilter): void {
  if (typeof filter === "function") {
    const { name } = filter as () => unknown;
    throw notAFilter(name, `It is a filter's factory: call it, as in ${name}(…).`);
  }
  if (typeof filter === "string") {
    throw notAFilter(
      filter,
      "Pass it to a filter's factory, such as HttpGet, AtPath or IfEventIs.",
    );
  }
  if (filter?.staticRouting === undefined) {
    throw notAFilter(
      filter,
      "A filter has a pattern under staticRouting; Matches(pattern) makes one.",
    );
  }
  checkPattern(filter.staticRouting);
}

function notAFilter(value: unknown, remedy: string): ConfigurationError {
  const message = `${preview(value)} is not a filter.`;
  return new ConfigurationError({ code: "invalid_filter", message, remedy });
}

/** A pattern that holds where both do, as flat as it can be, since people and tools read it. */
function both(left: Pattern, right: Pattern): Pattern {
  const shared = Object.keys(left).filter((key) => Object.hasOwn(right, key));
  if (shared.length === 0) return { ...left, ...right };
  const [mine, theirs] = [left.routeData, right.routeData];
  if (shared.length === 1 && shared[0] === "routeData" && isFields(mine) && isFields(theirs)) {
    return { ...left, ...right, routeData: both(mine, theirs) };
  }
  return { $and: [left, right] };
}

function isFields(value: unknown): value is Pattern {
  return typeof value === "object" && value !== null && !isList(value);
}
