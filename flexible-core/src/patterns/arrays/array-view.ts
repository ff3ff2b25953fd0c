import type { Condition } from "../condition";
import { elementsOf, isScalar } from "../subject";
import { Holders } from "./absence";
import type { Batch } from "./batch";
import type { WorkLimit } from "./work-limit";

/** The first element of an array that meets a condition. */
export interface Witness {
  readonly element: unknown;
  /** The conditions that share this element, for whoever looks into it again. */
  readonly batch: Batch;
}

/** An array of the subject, and what one match has learned about it. */
export class ArrayView {
  readonly elements: readonly unknown[];
  /** Has each condition that was part of a shared pass, with `undefined` if no element meets it. */
  witnesses: Map<Condition, Witness | undefined> | undefined = undefined;
  private holders: Holders | undefined = undefined;
  private hasScalar: boolean | undefined = undefined;

  constructor(
    array: readonly unknown[],
    private readonly work: WorkLimit,
  ) {
    this.elements = elementsOf(array);
  }

  /** Whether a leaf or a `within` group on this array holds by what the whole array lacks. */
  lacks(condition: Condition): boolean {
    if (condition.kind === "leaf") {
      return condition.absent && !(this.hasScalar ??= this.elements.some(isScalar));
    }
    const holders = (this.holders ??= new Holders(this.elements, this.work));
    return condition.parts.every((part) => holders.lack(part));
  }
}
