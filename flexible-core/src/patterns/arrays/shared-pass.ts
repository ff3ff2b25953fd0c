import { holds, type Condition } from "../condition";
import { hasFields, isScalar } from "../subject";
import { holdsInElement } from "../verify";
import type { Witness } from "./array-view";
import type { Batch } from "./batch";
import { ElementIndex } from "./element-index";
import { makeProbes, type Probe } from "./probe";

/** A plain value that took more steps than this is remembered, so that its repeats take none. */
const COSTLY_VALUE = 8;

/** Goes through one array for many conditions at once. */
export class SharedPass {
  /** `path` leads to the array, and `batch` is that of the object which holds it. */
  constructor(
    private readonly elements: readonly unknown[],
    private readonly path: readonly string[],
    private readonly batch: Batch,
    private readonly witnesses: Map<Condition, Witness | undefined>,
  ) {}

  /**
   * Adds to `witnesses` the first element that meets each of the conditions, or `undefined`. They
   * are leaves and `within` groups on the array's field.
   */
  findWitnesses(conditions: readonly Condition[]): void {
    const leaves: Condition[] = [];
    const groups: Condition[] = [];
    for (const condition of conditions) {
      if (this.witnesses.has(condition)) continue;
      this.witnesses.set(condition, undefined);
      (condition.kind === "leaf" ? leaves : groups).push(condition);
    }
    if (leaves.length > 0) this.run(leaves, isScalar);
    if (groups.length > 0) this.run(groups, hasFields);
  }

  private run(owners: readonly Condition[], fits: (element: unknown) => boolean): void {
    const { elements } = this;
    const { work } = this.batch;
    const first = elements.findIndex(fits);
    if (first < 0) return;
    if (first === elements.findLastIndex(fits)) {
      const probes: Probe[] = [];
      makeProbes(owners, 1, (probe) => probes.push(probe));
      return this.tryOn(elements[first], probes);
    }
    const index = this.indexOf(owners, elements[first]);
    const tried = new Set<unknown>();
    for (let i = first; i < elements.length && !index.isEmpty; i++) {
      const element = elements[i];
      if (!fits(element) || (tried.size > 0 && tried.has(element))) continue;
      const before = work.steps;
      const candidates = index.candidatesFor(element);
      if (candidates.length > 0) this.tryOn(element, candidates, index);
      if (isScalar(element) && work.steps - before > COSTLY_VALUE) tried.add(element);
    }
  }

  /** Files the conditions, but for the broad ones that the first element already meets. */
  private indexOf(owners: readonly Condition[], first: unknown): ElementIndex {
    const index = new ElementIndex(this.path, this.batch.forElement(this.path, []));
    const broad: Probe[] = [];
    // An outermost array is passed once, so it can afford to file whatever its objects are tested by.
    const longestList =
      this.batch.isOutermost && hasFields(first) ? Infinity : this.elements.length;
    // A probe is filed as soon as it is made, while its condition is in the processor's cache.
    makeProbes(owners, longestList, (probe) => {
      if (mayBeBroad(probe, first)) broad.push(probe);
      else index.add(probe);
    });
    this.tryOn(first, broad, index);
    for (const probe of broad) if (!probe.isSettled) index.add(probe);
    return index;
  }

  /** Makes the element the witness of each candidate that it meets. */
  private tryOn(element: unknown, candidates: readonly Probe[], index?: ElementIndex): void {
    const batch = this.batch.forElement(this.path, candidates.map(conditionOf));
    let witness: Witness | undefined;
    for (const probe of candidates) {
      if (probe.isSettled) continue;
      if (!probe.isProved && !holdsInElement(probe.condition, element, batch)) continue;
      if (witness) witness.batch.conditions.push(probe.owner);
      else witness = { element, batch: this.batch.forElement(this.path, [probe.owner]) };
      this.witnesses.set(probe.owner, witness);
      for (const way of probe.ways ?? [probe]) {
        way.isSettled = true;
        index?.delete(way);
      }
    }
  }
}

function mayBeBroad({ condition, keys, isFiledByInnerGroup }: Probe, element: unknown): boolean {
  return condition.kind === "leaf" ? holds(condition, element) : !keys && !isFiledByInnerGroup;
}

function conditionOf(probe: Probe): Condition {
  return probe.condition;
}
