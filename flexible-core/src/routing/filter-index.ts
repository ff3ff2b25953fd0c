import { expectSync } from "../checks/callbacks";
import { isError } from "../errors";
import type { FlexibleEvent, FlexibleFilter } from "../contracts";
import type { FlexibleRouter, RouteMatch } from "../patterns";
import type { FilterChoice } from "./filter-choice";

/** What the router holds for each choice. */
export interface IndexedTarget<Target> {
  readonly target: Target;
  /** Its position among the target's choices. */
  readonly choice: number;
  readonly dynamic: readonly FlexibleFilter[];
}

export type FilterMatch<Target> = RouteMatch<IndexedTarget<Target>>;

/** Finds the targets whose filters match an event. It returns a promise only if a filter does. */
export class FilterIndex<Target> {
  /** Whether the router's answer is final: no filter is dynamic, and no target has two entries. */
  private plain = true;

  constructor(readonly router: FlexibleRouter<IndexedTarget<Target>>) {}

  add(choices: readonly FilterChoice[], target: Target, priority?: number): void {
    for (const [choice, { pattern, dynamic }] of choices.entries()) {
      this.router.add(pattern, { target, choice, dynamic }, priority);
      if (choices.length > 1 || dynamic.length > 0) this.plain = false;
    }
  }

  best(
    event: FlexibleEvent,
  ): FilterMatch<Target> | undefined | Promise<FilterMatch<Target> | undefined> {
    if (this.router.best) {
      const found = expectSync("The router's best", this.router.best(event));
      if (found === undefined || found.value.dynamic.length === 0) return found;
    }
    const accepted = accept(this.match(event), event, 1);
    return accepted instanceof Promise ? accepted.then(([first]) => first) : accepted[0];
  }

  /** Each target once, in order of rank. */
  all(event: FlexibleEvent): FilterMatch<Target>[] | Promise<FilterMatch<Target>[]> {
    const candidates = this.match(event);
    return this.plain ? candidates : accept(candidates, event, Infinity);
  }

  private match(event: FlexibleEvent): FilterMatch<Target>[] {
    return expectSync("The router's match", this.router.match(event));
  }
}

function accept<Target>(
  candidates: FilterMatch<Target>[],
  event: FlexibleEvent,
  most: number,
  accepted = new Map<Target, FilterMatch<Target>>(),
): FilterMatch<Target>[] | Promise<FilterMatch<Target>[]> {
  for (const [index, found] of candidates.entries()) {
    const { target, dynamic } = found.value;
    if (accepted.size >= most) break;
    if (accepted.has(target)) continue;
    const verdict = holds(dynamic, event);
    if (verdict instanceof Promise) {
      return verdict.then((passed) => {
        if (passed) accepted.set(target, found);
        return accept(candidates.slice(index + 1), event, most, accepted);
      });
    }
    if (verdict) accepted.set(target, found);
  }
  return [...accepted.values()];
}

function holds(
  filters: readonly FlexibleFilter[],
  event: FlexibleEvent,
): boolean | Promise<boolean> {
  for (const [index, filter] of filters.entries()) {
    const verdict = filter.filterEvent?.(event);
    if (typeof verdict === "object") {
      return Promise.resolve<unknown>(verdict).then((passed) => {
        if (isError(passed)) throw passed;
        return !!passed && holds(filters.slice(index + 1), event);
      });
    }
    if (!verdict) return false;
  }
  return true;
}
