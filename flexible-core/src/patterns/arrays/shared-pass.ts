import { pathOf, type Condition } from "../condition";
import { hasFields, isScalar } from "../subject";
import { holdsInElement } from "../verify";
import type { Witness } from "./array-view";
import type { Batch } from "./batch";
import { ElementIndex } from "./element-index";
import { probesFor, type Probe } from "./probe";
import type { WorkLimit } from "./work-limit";

/** A plain value that took more steps than this is remembered, so that its repeats take none. */
const COSTLY_VALUE = 8;

/**
 * Goes through an array once, and finds the first element that meets each of the conditions. They
 * are leaves and `within` groups on the array's field.
 */
export function findWitnesses(
  conditions: readonly Condition[],
  elements: readonly unknown[],
  work: WorkLimit,
  batchOf: (conditions: Condition[]) => Batch,
): Map<Condition, Witness> {
  const witnesses = new Map<Condition, Witness>();

  function tryOn(element: unknown, candidates: readonly Probe[]): Condition[] {
    const batch = batchOf(candidates.map(({ condition }) => condition));
    const witness = { element, batch: batchOf([]) };
    const met: Condition[] = [];
    for (const { owner, condition } of candidates) {
      if (witnesses.has(owner) || !holdsInElement(condition, element, batch)) continue;
      witnesses.set(owner, witness);
      witness.batch.conditions.push(owner);
      met.push(owner);
    }
    return met;
  }

  function pass(owners: readonly Condition[], fits: (element: unknown) => boolean): void {
    const probes = probesFor(owners);
    const first = probes.length > 0 ? elements.findIndex(fits) : -1;
    if (first < 0) return;
    if (first === elements.findLastIndex(fits)) return void tryOn(elements[first], probes);
    // The first element often settles the broad conditions, which then need no filing.
    tryOn(
      elements[first],
      probes.filter((probe) => !probe.isFiledByInnerGroup),
    );
    const open = probes.filter(({ owner }) => !witnesses.has(owner));
    const index = new ElementIndex(open, pathOf(probes[0]!.owner), batchOf([]));
    const tried = new Set<unknown>();
    for (let i = first; i < elements.length && !index.isEmpty; i++) {
      const element = elements[i];
      if (!fits(element) || (tried.size > 0 && tried.has(element))) continue;
      const before = work.steps;
      const candidates = index.candidatesFor(element);
      if (candidates.length > 0) for (const met of tryOn(element, candidates)) index.delete(met);
      if (isScalar(element) && work.steps - before > COSTLY_VALUE) tried.add(element);
    }
  }

  pass(
    conditions.filter(({ kind }) => kind === "leaf"),
    isScalar,
  );
  pass(
    conditions.filter(({ kind }) => kind !== "leaf"),
    hasFields,
  );
  return witnesses;
}
