import type { Condition } from "../condition";
import type { ArrayView } from "./array-view";
import { findWitnesses } from "./shared-pass";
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

/** A field that the conditions of a batch test, and which may turn out to hold an array. */
class Place {
  /** The leaves and `within` groups on this field that have not been part of a pass yet. */
  waiting: Condition[] = [];
  view: ArrayView | undefined = undefined;
  private children: Map<string, Place> | undefined = undefined;

  child(key: string): Place {
    let child = this.children?.get(key);
    if (!child) (this.children ??= new Map()).set(key, (child = new Place()));
    return child;
  }
}

/**
 * The conditions that are to be verified against one subject, or one element. Each scans arrays by
 * itself while that is cheap. After that, all that test an array share one pass over it.
 */
export class Batch implements Scope {
  /** The steps spent on scanning so far. It means nothing where passes are not shared. */
  scanned = 0;
  private root: Place | undefined = undefined;
  private places: Map<Condition, Place> | undefined = undefined;
  private placed = 0;

  /** More `conditions` may be added later. */
  constructor(
    readonly work: WorkLimit,
    readonly conditions: Condition[],
    readonly isOutermost = false,
  ) {}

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
    const places = (this.places ??= new Map<Condition, Place>());
    for (; this.placed < conditions.length; this.placed++) {
      putInPlace(conditions[this.placed]!, (this.root ??= new Place()), places);
    }
    const place = places.get(condition) ?? new Place();
    // The place keeps the view, since a getter may give a new array each time.
    const view = (place.view ??= work.viewOf(array));
    const witnesses = (view.witnesses ??= new Map());
    if (witnesses.has(condition)) return view;
    const waiting = [...new Set(place.waiting).add(condition)].filter((one) => !witnesses.has(one));
    place.waiting = [];
    const found = findWitnesses(waiting, view.elements, work, (inner) => new Batch(work, inner));
    for (const one of waiting) witnesses.set(one, found.get(one));
    return view;
  }
}

function putInPlace(condition: Condition, holder: Place, places: Map<Condition, Place>): void {
  let place = holder;
  if (condition.kind === "leaf" || condition.kind === "within") {
    if (places.has(condition)) return;
    place = holder.child(condition.kind === "leaf" ? condition.field.path.at(-1)! : condition.key);
    place.waiting.push(condition);
    places.set(condition, place);
  }
  if (condition.kind !== "leaf")
    for (const part of condition.parts) putInPlace(part, place, places);
}
