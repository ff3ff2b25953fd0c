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
    const candidates =
      levels.length === 1
        ? levels[0]!.candidatesFor(element)
        : levels.flatMap((level) => level.candidatesFor(element));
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
  readonly #subject: object;
  readonly #holder: Record<string, unknown>;
  readonly #key: string;

  /** The first `arrayDepth` keys of the path lead to the array. */
  constructor(path: readonly string[], arrayDepth: number, batch: Batch) {
    this.#batch = batch;
    this.#keysInElement = path.slice(arrayDepth);
    this.#key = path.at(-1)!;
    this.#holder = { [this.#key]: undefined };
    this.#subject = path
      .slice(0, -1)
      .reduceRight<object>((inner, key) => ({ [key]: inner }), this.#holder);
  }

  candidatesFor(element: unknown): readonly Probe[] {
    if (this.index.isEmpty) return NONE;
    if (this.#keysInElement.length === 0) return this.#lookUp(element);
    const objects = this.#keysInElement.reduce<readonly object[]>(
      (holders, key) => this.#objectsUnder(key, holders),
      [element].filter(hasFields),
    );
    return [...new Set(objects.flatMap((object) => this.#lookUp(object)))];
  }

  #lookUp(value: unknown): readonly Probe[] {
    this.#holder[this.#key] = value;
    return this.index.candidates(this.#subject, this.#batch, noteFailure);
  }

  #objectsUnder(key: string, holders: readonly object[]): readonly object[] {
    const { work } = this.#batch;
    const values = [...new Set(holders.map((holder) => readField(holder, key)))].flatMap((value) =>
      Array.isArray(value) ? work.viewOf(value).elements : [value],
    );
    work.spend(values.length);
    return [...new Set(values.filter(hasFields))];
  }
}

function noteFailure(probe: Probe, test: Condition): void {
  probe.failures++;
  probe.lastFailed = test;
}
