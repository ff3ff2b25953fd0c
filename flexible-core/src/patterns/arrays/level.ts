import type { Condition } from "../condition";
import { ConditionIndex } from "../lookup/condition-index";
import { hasFields, readField } from "../subject";
import type { Batch } from "./batch";
import { KeyIndex } from "./key-index";
import type { Probe } from "./probe";
import { VisitedArrays } from "./visited-arrays";
import type { WorkLimit } from "./work-limit";

/**
 * The probes that are filed by the elements themselves, or by the objects at one path in them.
 * Those that one test sets apart are filed by it alone, and the others in a decision tree.
 */
export class Level {
  readonly #byKey: KeyIndex;
  readonly #tree = new ConditionIndex<Probe>();
  readonly #findInTree: () => readonly Probe[];
  readonly #collect: (probe: Probe) => void;
  readonly #work: WorkLimit;
  readonly #path: readonly string[];
  readonly #arrayDepth: number;
  /** Leaves know their whole path. So a value is looked up as a subject with only that path. */
  readonly #holder: Record<string, unknown>;
  readonly #field: string;
  readonly #visited = new VisitedArrays();

  /** The first `arrayDepth` keys of the path lead to the array. */
  constructor(
    path: readonly string[],
    arrayDepth: number,
    batch: Batch,
    collect: (probe: Probe) => void,
  ) {
    this.#collect = collect;
    this.#work = batch.work;
    this.#path = path;
    this.#arrayDepth = arrayDepth;
    this.#field = path.at(-1)!;
    this.#holder = { [this.#field]: undefined };
    const subject = path
      .slice(0, -1)
      .reduceRight<object>((inner, key) => ({ [key]: inner }), this.#holder);
    this.#byKey = new KeyIndex(subject, batch.work, collect);
    this.#findInTree = this.#tree.finder(subject, batch, noteFailure);
  }

  isAt(path: readonly string[]): boolean {
    if (path.length !== this.#path.length) return false;
    for (let i = 0; i < path.length; i++) if (path[i] !== this.#path[i]) return false;
    return true;
  }

  add(probe: Probe): void {
    if (this.#byKey.takes(probe)) return this.#byKey.add(probe);
    probe.keys = undefined;
    this.#tree.add(probe, probe.filter, probe);
  }

  delete(probe: Probe): void {
    if (probe.keys) this.#byKey.noteSettled();
    else this.#tree.delete(probe);
  }

  /** Collects each probe that the element may meet, perhaps more than once. */
  lookUp(element: unknown): void {
    if (this.#byKey.isEmpty && this.#tree.isEmpty) return;
    if (this.#path.length === this.#arrayDepth) return this.#find(element);
    this.#visited.clear();
    this.#descend(element, this.#arrayDepth);
  }

  #descend(value: unknown, depth: number): void {
    this.#work.spend(1);
    if (!hasFields(value)) return;
    if (depth === this.#path.length) return this.#find(value);
    const inner = readField(value, this.#path[depth]!);
    if (!Array.isArray(inner)) return this.#descend(inner, depth + 1);
    if (depth > this.#arrayDepth && !this.#visited.add(depth, inner)) return;
    for (const element of this.#work.viewOf(inner).elements) this.#descend(element, depth + 1);
  }

  #find(value: unknown): void {
    this.#holder[this.#field] = value;
    if (!this.#byKey.isEmpty) this.#byKey.find();
    if (!this.#tree.isEmpty) for (const probe of this.#findInTree()) this.#collect(probe);
  }
}

function noteFailure(probe: Probe, test: Condition): void {
  probe.failures++;
  probe.suspect = test;
}
