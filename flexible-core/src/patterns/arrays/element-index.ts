import { pathOf } from "../condition";
import { NONE } from "../parse-operator";
import type { Batch } from "./batch";
import { Level } from "./level";
import type { Probe } from "./probe";

/** What an element may cost without a doubt about how the probes are filed. */
const STEPS_PER_ELEMENT = 16;
/** How many times the cost of filing may be wasted before the probes are first filed again. */
const PATIENCE = 8;
/** Each element is looked into once for each inner path, so there are only so many. */
const MOST_INNER_PATHS = 8;

/**
 * Finds the probes that an element may meet. It lives for one pass over one array. If the elements
 * keep finding probes that they do not meet, it files those again under what they failed on.
 */
export class ElementIndex {
  readonly #probes: readonly Probe[];
  readonly #path: readonly string[];
  readonly #batch: Batch;
  #levels: Level[] = [];
  #size = 0;
  #patience = PATIENCE;
  /** The count of steps at which the probes are filed again. */
  #deadline = 0;
  /** The number of the current element, and the probes that it has found. */
  #element = 0;
  #candidates: Probe[] | undefined;

  constructor(probes: readonly Probe[], path: readonly string[], batch: Batch) {
    this.#probes = probes;
    this.#path = path;
    this.#batch = batch;
    this.#file();
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  candidatesFor(element: unknown): readonly Probe[] {
    this.#deadline += STEPS_PER_ELEMENT;
    if (this.#batch.work.steps > this.#deadline) this.#file();
    this.#element++;
    this.#candidates = undefined;
    for (const level of this.#levels) level.lookUp(element);
    return this.#candidates ?? NONE;
  }

  /** Takes out a probe that is settled, so that later elements do not find it again. */
  delete(probe: Probe): void {
    probe.level!.delete(probe);
    this.#size--;
  }

  readonly #collect = (probe: Probe): void => {
    if (probe.foundBy === this.#element) return;
    probe.foundBy = this.#element;
    probe.misses++;
    // An array that is pushed to gets room for many items, and most elements find one.
    if (this.#candidates) this.#candidates.push(probe);
    else this.#candidates = [probe];
  };

  #file(): void {
    const { work } = this.#batch;
    const start = work.steps;
    const own = this.#newLevel(this.#path);
    const inner: Level[] = [];
    this.#size = 0;
    for (const probe of this.#probes) {
      if (probe.isSettled) continue;
      probe.reconsider();
      probe.level = this.#innerLevelFor(probe, inner) ?? own;
      work.spend(probe.stepsToFile);
      probe.level.add(probe);
      this.#size++;
    }
    this.#levels = [own, ...inner];
    this.#deadline = work.steps + this.#patience * (work.steps - start);
    // Where no filing helps, this keeps the share of the work that goes into filing small.
    this.#patience *= 2;
  }

  #innerLevelFor(probe: Probe, levels: Level[]): Level | undefined {
    if (!probe.isFiledByInnerGroup) return undefined;
    const path = pathOf(probe.filter);
    for (const level of levels) if (level.isAt(path)) return level;
    if (levels.length === MOST_INNER_PATHS) return void probe.fileAsWhole();
    levels.push(this.#newLevel(path));
    return levels.at(-1);
  }

  #newLevel(path: readonly string[]): Level {
    return new Level(path, this.#path.length, this.#batch, this.#collect);
  }
}
