import { valueCount } from "../condition";
import { FieldIndex, type FieldVisitor } from "../lookup/field-index";
import { unprovedHold } from "../lookup/search";
import { MOST_USES } from "./keys";
import type { Probe } from "./probe";
import { REPEATS_PER_STEP, stepsToCheck } from "./steps";
import { VisitedArrays } from "./visited-arrays";
import type { WorkLimit } from "./work-limit";

/**
 * Files probes straight under their keys. A decision tree needs several objects for each probe,
 * and with thousands of probes, those no longer fit in the processor's cache.
 */
export class KeyIndex implements FieldVisitor<Probe> {
  readonly done = false;
  insideArrays = 0;
  private readonly fields = new FieldIndex<Probe>();
  private readonly visited = new VisitedArrays();
  /** How many of the probes are not settled. */
  private open = 0;
  /** The settled probes that the current lookup has found. */
  private readonly stale: Probe[] = [];

  /** `subject` changes between lookups. */
  constructor(
    private readonly subject: object,
    private readonly work: WorkLimit,
    private readonly collect: (probe: Probe) => void,
  ) {}

  get isEmpty(): boolean {
    return this.open === 0;
  }

  /** Whether the probe has keys, and a value that passes them would find few other probes. */
  takes({ keys, condition, longestList }: Probe): boolean {
    if (keys === undefined) return false;
    for (const key of keys) {
      if (valueCount(key) > longestList) return false;
      // Whatever finds a leaf meets it, so leaves may overlap.
      if (condition.kind !== "leaf" && (this.fields.crowd(key) ?? 0) >= MOST_USES) return false;
    }
    return true;
  }

  add(probe: Probe): void {
    for (const key of probe.keys!) this.fields.add(key, probe);
    this.open++;
  }

  /** Most settled probes are never found again. So each stays filed until it is. */
  noteSettled(): void {
    this.open--;
  }

  /** Collects the probes that the subject may meet. */
  find(): void {
    this.work.spend(1);
    this.visited.clear();
    this.fields.findIn(this.subject, this);
    for (let probe; (probe = this.stale.pop()); probe.keys = undefined) {
      if (probe.keys) for (const key of probe.keys) this.fields.delete(key, probe);
    }
  }

  visit(probe: Probe): void {
    this.work.spend(1);
    if (probe.isSettled) return void this.stale.push(probe);
    const verdict = probe.suspect === undefined || unprovedHold(probe, this.subject);
    if (probe.suspect) this.work.spend(stepsToCheck(probe.suspect));
    if (verdict === false) return void probe.failures++;
    // Tests that held one by one may have held in different elements of an inner array.
    if (verdict && this.insideArrays === 0) probe.isProved = probe.isFiledExactly;
    this.collect(probe);
  }

  enter(place: object, array: readonly unknown[]): readonly unknown[] | undefined {
    if (this.insideArrays > 0 && !this.visited.add(place, array)) return undefined;
    const { elements } = this.work.viewOf(array);
    this.work.spend(elements.length);
    return elements;
  }

  affords(): boolean {
    return true;
  }

  waste(repeats: number): void {
    this.work.spend(repeats / REPEATS_PER_STEP);
  }
}
