import { pathOf, testCount, type Condition } from "../condition";
import { including, itemsOf, type Bag } from "../lookup/bag";
import { ConditionIndex } from "../lookup/condition-index";
import { NONE } from "../parse-operator";
import { hasFields, readField } from "../subject";
import type { Batch } from "./batch";
import type { Probe } from "./probe";

const STEPS_TO_FILE_A_TEST = 4;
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
  readonly #byOwner = new Map<Condition, Bag<Probe>>();
  readonly #path: readonly string[];
  readonly #batch: Batch;
  #levels: Level[] = [];
  #patience = PATIENCE;
  /** The count of steps at which the probes are filed again. */
  #deadline = 0;

  constructor(probes: readonly Probe[], path: readonly string[], batch: Batch) {
    this.#path = path;
    this.#batch = batch;
    for (const probe of probes) {
      this.#byOwner.set(probe.owner, including(this.#byOwner.get(probe.owner), probe));
    }
    this.#file();
  }

  get isEmpty(): boolean {
    return this.#byOwner.size === 0;
  }

  candidatesFor(element: unknown): readonly Probe[] {
    this.#deadline += STEPS_PER_ELEMENT;
    if (this.#batch.work.steps > this.#deadline) this.#file();
    const levels = this.#levels;
    let candidates = levels[0]!.candidatesFor(element);
    for (let i = 1; i < levels.length; i++)
      candidates = candidates.concat(levels[i]!.candidatesFor(element));
    for (const probe of candidates) probe.misses++;
    return candidates;
  }

  /** Takes out a condition that has its witness, so that later elements do not find it again. */
  delete(owner: Condition): void {
    for (const probe of itemsOf(this.#byOwner.get(owner))) probe.index!.delete(probe);
    this.#byOwner.delete(owner);
  }

  #file(): void {
    const { work } = this.#batch;
    const start = work.steps;
    const own = new Level(this.#path, this.#path.length, this.#batch);
    const inner = new Map<string, Level>();
    for (const probes of this.#byOwner.values()) {
      for (const probe of itemsOf(probes)) {
        probe.reconsider();
        const level = this.#innerLevelFor(probe, inner) ?? own;
        work.spend(STEPS_TO_FILE_A_TEST * testCount(probe.filter));
        probe.index = level.index;
        level.index.add(probe, probe.filter, probe);
      }
    }
    this.#levels = [own, ...inner.values()].filter(({ index }) => !index.isEmpty);
    this.#deadline = work.steps + this.#patience * (work.steps - start);
    // Where no filing helps, this keeps the share of the work that goes into filing small.
    this.#patience *= 2;
  }

  #innerLevelFor(probe: Probe, levels: Map<string, Level>): Level | undefined {
    if (!probe.isFiledByInnerGroup) return undefined;
    const path = pathOf(probe.filter);
    const id = JSON.stringify(path);
    if (!levels.has(id)) {
      if (levels.size === MOST_INNER_PATHS) return void probe.fileAsWhole();
      levels.set(id, new Level(path, this.#path.length, this.#batch));
    }
    return levels.get(id);
  }
}

/** The probes that are filed by the elements themselves, or by the objects at one path in them. */
class Level {
  readonly index = new ConditionIndex<Probe>();
  readonly #batch: Batch;
  readonly #keysInElement: readonly string[];
  /** Leaves know their whole path. So a value is looked up as a subject with only that path. */
  readonly #holder: Record<string, unknown>;
  readonly #key: string;
  /** For the current element: the probes found, and the inner arrays opened at each depth. */
  #found: Set<Probe> | undefined;
  #opened: Set<unknown>[] | undefined;
  readonly #find: () => readonly Probe[];

  /** The first `arrayDepth` keys of the path lead to the array. */
  constructor(path: readonly string[], arrayDepth: number, batch: Batch) {
    this.#batch = batch;
    this.#keysInElement = path.slice(arrayDepth);
    this.#key = path.at(-1)!;
    this.#holder = { [this.#key]: undefined };
    const subject = path
      .slice(0, -1)
      .reduceRight<object>((inner, key) => ({ [key]: inner }), this.#holder);
    this.#find = this.index.finder(subject, batch, noteFailure);
  }

  candidatesFor(element: unknown): readonly Probe[] {
    if (this.index.isEmpty) return NONE;
    if (this.#keysInElement.length === 0) return this.#lookUp(element);
    this.#found = this.#opened = undefined;
    this.#descend(element, 0);
    return this.#found ? [...this.#found] : NONE;
  }

  #lookUp(value: unknown): readonly Probe[] {
    this.#holder[this.#key] = value;
    return this.#find();
  }

  #descend(value: unknown, depth: number): void {
    const { work } = this.#batch;
    const key = this.#keysInElement[depth];
    work.spend(1);
    if (!hasFields(value)) return;
    if (key === undefined) {
      for (const probe of this.#lookUp(value)) (this.#found ??= new Set()).add(probe);
      return;
    }
    const inner = readField(value, key);
    if (!Array.isArray(inner)) return this.#descend(inner, depth + 1);
    if (depth > 0) {
      // Elements that lead to the same inner array would otherwise multiply the work.
      const opened = ((this.#opened ??= [])[depth] ??= new Set());
      if (opened.has(inner)) return;
      opened.add(inner);
    }
    for (const element of work.viewOf(inner).elements) this.#descend(element, depth + 1);
  }
}

function noteFailure(probe: Probe, test: Condition): void {
  probe.failures++;
  probe.lastFailed = test;
}
