import { testCount, type Condition } from "../condition";
import { including, itemsOf, type Bag } from "../lookup/bag";
import { ConditionIndex } from "../lookup/condition-index";
import type { Batch } from "./batch";
import type { Probe } from "./probe";

const STEPS_TO_FILE_A_TEST = 4;

/** Finds the probes that an element may meet. It lives for one pass over one array. */
export class ElementIndex {
  readonly #index = new ConditionIndex<Probe>();
  readonly #byOwner = new Map<Condition, Bag<Probe>>();
  /** Leaves know their whole path. So an element is looked up as a subject with only that path. */
  readonly #subject: object;
  readonly #holder: Record<string, unknown>;
  readonly #key: string;

  constructor(
    probes: readonly Probe[],
    path: readonly string[],
    private readonly batch: Batch,
  ) {
    this.#key = path.at(-1)!;
    this.#holder = { [this.#key]: undefined };
    this.#subject = path
      .slice(0, -1)
      .reduceRight<object>((inner, key) => ({ [key]: inner }), this.#holder);
    for (const probe of probes) {
      batch.work.spend(STEPS_TO_FILE_A_TEST * testCount(probe.filter));
      this.#index.add(probe, probe.filter, probe.filesWideLists);
      this.#byOwner.set(probe.owner, including(this.#byOwner.get(probe.owner), probe));
    }
  }

  get isEmpty(): boolean {
    return this.#index.isEmpty;
  }

  candidatesFor(element: unknown): readonly Probe[] {
    this.#holder[this.#key] = element;
    return this.#index.candidates(this.#subject, this.batch);
  }

  /** Takes out a condition that has its witness, so that later elements do not find it again. */
  delete(owner: Condition): void {
    for (const probe of itemsOf(this.#byOwner.get(owner))) this.#index.delete(probe);
  }
}
