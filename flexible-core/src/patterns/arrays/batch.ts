import { pathOf, type Condition } from "../condition";
import type { ArrayView, Witness } from "./array-view";
import { Place } from "./place";
import { SharedPass } from "./shared-pass";
import type { WorkLimit } from "./work-limit";

/** Up to this many conditions scan an array of any length, each by itself. */
const FEW_CONDITIONS = 4;
/** Any number of conditions scan an array of up to this length. */
const SHORT_ARRAY = 32;
/** What a condition may spend on scanning. It is about the cost of filing it in an index. */
const STEPS_PER_CONDITION = 64;
const STEPS_PER_ELEMENT = 16;

/** Gives the batch of a subject or an element. A subject gets one only when an array is met. */
export interface Scope {
  readonly batch: Batch | undefined;
  open(): Batch;
}

/**
 * The conditions that are to be verified against one subject, or one element. Each scans arrays by
 * itself while that is cheap. After that, all that test an array share one pass over it.
 */
export class Batch implements Scope {
  /** The steps spent on scanning so far. It means nothing where passes are not shared. */
  scanned = 0;
  private root: Place | undefined = undefined;
  private placed = 0;

  /**
   * More `conditions` may be added later. For an element, they are on the field of its array, and
   * `depth` is the number of keys before that field's own.
   */
  constructor(
    readonly work: WorkLimit,
    readonly conditions: Condition[],
    private readonly depth?: number,
  ) {}

  get isOutermost(): boolean {
    return this.depth === undefined;
  }

  get batch(): this {
    return this;
  }

  open(): this {
    return this;
  }

  /** Whether an array is too long for each of the conditions to scan it. */
  isLong(length: number): boolean {
    const { conditions, work } = this;
    return length > SHORT_ARRAY && conditions.length > FEW_CONDITIONS && work.allowance.shares;
  }

  /** How many more steps may be spent on scanning an array of this length. */
  stepsToScan(length: number): number {
    if (!this.work.allowance.shares) return Infinity;
    if (this.isLong(length)) return 0;
    const own = STEPS_PER_CONDITION * (this.conditions.length + 1);
    return own + STEPS_PER_ELEMENT * length - this.scanned;
  }

  /** The view of the array that a leaf or a `within` group tests, with its witness looked for. */
  share(condition: Condition, array: readonly unknown[]): ArrayView {
    const { conditions, work } = this;
    const known = work.knownView(array);
    if (known?.witnesses?.has(condition)) return known;
    const path = pathOf(condition);
    let place = (this.root ??= new Place());
    while (this.placed < conditions.length) place.add(conditions[this.placed++]!);
    // A group with no leaf has no path, and needs no pass.
    if (path.length === 0) place = new Place();
    for (let i = this.depth ?? 0; i < path.length; i++) place = place.at(path[i]!);
    const view = (place.view ??= work.viewOf(array));
    const witnesses = (view.witnesses ??= new Map<Condition, Witness | undefined>());
    if (witnesses.has(condition)) return view;
    place.conditions.push(condition);
    const waiting = place.conditions.slice(place.passed);
    place.passed = place.conditions.length;
    new SharedPass(view.elements, path, this, witnesses).findWitnesses(waiting);
    return view;
  }

  /** A batch for one element of the array at `path`, with conditions on that array's field. */
  forElement(path: readonly string[], conditions: Condition[]): Batch {
    return new Batch(this.work, conditions, path.length - 1);
  }
}
