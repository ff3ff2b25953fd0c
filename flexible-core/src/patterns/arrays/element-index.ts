import { pathOf } from "../condition";
import { NONE } from "../parse-operator";
import type { Batch } from "./batch";
import { Level } from "./level";
import type { Probe } from "./probe";
import { stepsToFile } from "./steps";

/** An element may take this many steps without bringing the next filing closer. */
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
  readonly #path: readonly string[];
  readonly #batch: Batch;
  #probes: Probe[] = [];
  /** The first is that of the elements themselves. */
  #levels: Level[];
  /** How many of the probes are not settled. */
  #size = 0;
  #patience = PATIENCE;
  /** The count of steps at which the probes are filed again. */
  #deadline: number;
  /** The number of the current element, and the probes that it has found. */
  #element = 0;
  #candidates: Probe[] | undefined;

  constructor(path: readonly string[], batch: Batch) {
    this.#path = path;
    this.#batch = batch;
    this.#levels = [this.#newLevel(path)];
    this.#deadline = batch.work.steps;
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  add(probe: Probe): void {
    probe.level = this.#levelFor(probe);
    const steps = stepsToFile(probe.filter, probe.longestList);
    this.#batch.work.spend(steps);
    this.#deadline += (1 + this.#patience) * steps;
    probe.level.add(probe);
    this.#probes.push(probe);
    this.#size++;
  }

  candidatesFor(element: unknown): readonly Probe[] {
    this.#deadline += STEPS_PER_ELEMENT;
    if (this.#batch.work.steps > this.#deadline) this.#fileAgain();
    this.#element++;
    this.#candidates = undefined;
    for (const level of this.#levels) level.lookUp(element);
    return this.#candidates ?? NONE;
  }

  /** Takes out a probe that is settled, so that later elements do not find it again. */
  delete(probe: Probe): void {
    if (probe.level === undefined) return;
    probe.level.delete(probe);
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

  #fileAgain(): void {
    const open = this.#probes.filter((probe) => !probe.isSettled);
    this.#probes = [];
    this.#size = 0;
    this.#levels = [this.#newLevel(this.#path)];
    this.#deadline = this.#batch.work.steps;
    // Where no filing helps, this keeps the share of the work that goes into filing small.
    this.#patience *= 2;
    for (const probe of open) {
      probe.reconsider();
      this.add(probe);
    }
  }

  #levelFor(probe: Probe): Level {
    const levels = this.#levels;
    if (probe.isFiledByInnerGroup) {
      const path = pathOf(probe.filter);
      for (const level of levels) if (level.isAt(path)) return level;
      if (levels.length <= MOST_INNER_PATHS) {
        levels.push(this.#newLevel(path));
        return levels.at(-1)!;
      }
      probe.fileAsWhole();
    }
    return levels[0]!;
  }

  #newLevel(path: readonly string[]): Level {
    return new Level(path, this.#path.length, this.#batch, this.#collect);
  }
}
