import { preview, TooLargeError } from "../../errors";
import { pathOf, type Condition } from "../condition";
import { ArrayView } from "./array-view";
import { partCount } from "./steps";
import { ValueCounter } from "./value-counter";

/** How many steps a match may take. A step is one test of one value. */
export interface Allowance {
  readonly base: number;
  /** For each value in the arrays that the match has read, however deep in them. */
  readonly perValue: number;
  /** For each test and each group in the patterns that the match has found. */
  readonly perPart: number;
  /** Whether many patterns may share one pass over an array. */
  readonly shares: boolean;
}

export const SHARED_PASSES: Allowance = { base: 1e6, perValue: 32, perPart: 128, shares: true };
export const ONE_BY_ONE: Allowance = { base: 5e6, perValue: 4, perPart: 0, shares: false };
/** For telling why patterns do not match, which reads every element for each of them. */
const COMPARING: Allowance = { base: 5e6, perValue: 64, perPart: 128, shares: false };

/** Until a match has taken this many steps, reading an array again is cheaper than keeping it. */
const FEW_STEPS = 128;

/** Counts the steps that one match takes in arrays, and ends it when they outgrow its input. */
export class WorkLimit {
  steps = 0;
  /** The latest test of an outermost array, which the error names. */
  culprit: Condition | undefined = undefined;
  private limit: number;
  private views: Map<unknown, ArrayView> | undefined = undefined;
  private values: ValueCounter | undefined = undefined;
  private patternsCounted = 0;

  /** `patterns` may grow while the match goes on. */
  constructor(
    readonly allowance: Allowance = COMPARING,
    readonly patterns: Condition[] = [],
  ) {
    this.limit = allowance.base;
  }

  get isExceeded(): boolean {
    return this.steps > this.limit;
  }

  spend(steps: number): void {
    this.steps += steps;
    if (this.steps > this.limit) this.extend();
  }

  /** The view of an array, if the match has kept one. */
  knownView(array: readonly unknown[]): ArrayView | undefined {
    return this.views?.get(array);
  }

  viewOf(array: readonly unknown[]): ArrayView {
    let view = this.knownView(array);
    if (view) return view;
    view = new ArrayView(array, this);
    const steps = Math.max(array.length, view.elements.length);
    if (this.steps + steps > FEW_STEPS || view.elements !== array) {
      (this.views ??= new Map()).set(array, view);
      (this.values ??= new ValueCounter()).add(array);
    }
    this.spend(steps);
    return view;
  }

  /** Measures only as much of the input as is needed to go on. Most matches measure none. */
  private extend(): void {
    const { perValue, perPart } = this.allowance;
    while (this.patternsCounted < this.patterns.length) {
      this.limit += perPart * partCount(this.patterns[this.patternsCounted++]!);
    }
    const wanted = Math.ceil((this.steps - this.limit) / perValue);
    this.limit += perValue * (this.values?.count(wanted) ?? 0);
    if (!this.isExceeded) return;
    const field = this.culprit ? ` at ${preview(pathOf(this.culprit).join("."))}` : "";
    throw new TooLargeError(
      `Matching the array${field} is past the limit of work: too many of its elements must be ` +
        "tested against too many patterns. Send fewer elements, or give each pattern a test " +
        "that few elements pass.",
    );
  }
}
