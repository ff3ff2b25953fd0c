import type { Batch } from "../arrays/batch";
import { stepsToCheck } from "../arrays/steps";
import { VisitedArrays } from "../arrays/visited-arrays";
import type { Condition } from "../condition";
import { verify } from "../verify";
import type { Clause, Indexed } from "./index-node";

/** Is told of an item that was ruled out, and by which test. */
export type FailureListener<T> = (item: T, test: Condition) => void;

/** The part of a search that only a subject with arrays needs. */
export class ArraySearch<T extends Indexed<T>> {
  /** What was found waits here, so that it can all be verified together. */
  deferred: T[] = [];
  /** For each of those, whether it is already known to match. */
  private readonly certain: boolean[] = [];
  private visited: VisitedArrays | undefined = undefined;
  /** A search that runs once, and may give up on its forks, is bounded without being counted. */
  private readonly isCounted: boolean;

  /** `onFailure` is given when the subject is one element of an array. */
  constructor(
    readonly batch: Batch,
    private readonly onFailure?: FailureListener<T>,
  ) {
    this.isCounted = onFailure !== undefined || !batch.work.allowance.shares;
  }

  clear(): void {
    if (this.deferred.length > 0) this.deferred = [];
    this.visited?.clear();
  }

  spend(steps: number): void {
    if (this.isCounted) this.batch.work.spend(steps);
  }

  isFirstVisit(place: object, array: object): boolean {
    return (this.visited ??= new VisitedArrays()).add(place, array);
  }

  /** The cost of a check is estimated from the test that failed last, which is tried first. */
  checked({ item, suspect }: Clause<T>, hasFailed: boolean): void {
    if (this.onFailure === undefined) return;
    this.spend(1 + (suspect ? stepsToCheck(suspect) : 0));
    if (hasFailed) this.onFailure(item, suspect!);
  }

  defer(item: T, certain: boolean): void {
    this.deferred.push(item);
    if (this.onFailure === undefined) this.certain.push(certain);
  }

  /** Hands over each deferred item that matches, until the collector has enough. */
  settle(subject: object, collector: { collect(item: T): boolean }): void {
    const { deferred, certain, batch } = this;
    for (const { condition } of deferred) batch.conditions.push(condition);
    for (let i = 0; i < deferred.length; i++) {
      const item = deferred[i]!;
      if ((certain[i] || verify(item.condition, subject, batch)) && collector.collect(item)) return;
    }
  }
}
