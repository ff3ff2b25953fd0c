import type { Batch, Scope } from "./arrays/batch";
import { stepsToTest } from "./arrays/steps";
import type { WorkLimit } from "./arrays/work-limit";
import { acceptsScalar, type Condition, type Group, type Leaf } from "./condition";
import { accepts, isAmong, operatorShape, type Operator } from "./operator";
import { compareShapes, type FieldShape } from "./rank";
import { ALL_LITERAL, SHAPELESS } from "./shape";
import { hasFields, isScalar, readField, type Scalar } from "./subject";

/** A string that a template, a topic or an exact value matched. */
export interface Hit extends FieldShape {
  readonly operator: Operator | undefined;
  readonly text: string;
}

/** Whether a subject matches one pattern, whose elements are tied. This is what patterns mean. */
export function verify(condition: Condition, holder: object | undefined, scope: Scope): boolean {
  return new Verifier(undefined, scope).judge(condition, holder) !== FAILS;
}

/** How a subject matches: by the most specific item of each list and branch of each `$or`. */
export function trace(condition: Condition, subject: object, scope: Scope): Hit[] {
  const hits: Hit[] = [];
  new Verifier(hits, scope).judge(condition, subject);
  return hits;
}

/** Whether one element is enough for a leaf or a `within` group to hold for its array. */
export function holdsInElement(condition: Condition, element: unknown, batch: Batch): boolean {
  return new Verifier(undefined, batch).meets(condition, element);
}

const FAILS = 0;
/** Holds only because fields are missing, which does not single out an element of an array. */
const HOLDS_BY_ABSENCE = 1;
const HOLDS = 2;
type Verdict = typeof FAILS | typeof HOLDS_BY_ABSENCE | typeof HOLDS;

interface Judgement {
  readonly verdict: Verdict;
  readonly hits: readonly Hit[];
}

/** The steps for an element of the wrong kind, such as a number where a pattern tests fields. */
const SKIPPING = 0.25;
/** A test of this many characters takes about as long as a step. */
const CHARACTERS_PER_STEP = 64;

class Verifier {
  /** A condition that fails leaves this as it found it. */
  readonly #hits: Hit[] | undefined;
  readonly #scope: Scope;
  /** Counts the steps, from the first array on. */
  #work: WorkLimit | undefined;
  /** Set during a scan: the count of steps at which it is given up for a shared pass. */
  #deadline: number | undefined;
  #judged: Map<Condition, Map<unknown, Judgement>> | undefined;

  constructor(hits: Hit[] | undefined, scope: Scope) {
    this.#hits = hits;
    this.#scope = scope;
    this.#work = scope.batch?.work;
  }

  judge(condition: Condition, holder: object | undefined): Verdict {
    if (condition.kind === "leaf") return this.#leaf(condition, holder);
    if (condition.kind === "all") return this.#all(condition, holder);
    if (condition.kind === "any") return this.#any(condition, holder);
    const value = holder && readField(holder, condition.key);
    if (Array.isArray(value)) return this.#array(condition, value);
    return this.#all(condition, hasFields(value) ? value : undefined);
  }

  meets(condition: Condition, element: unknown): boolean {
    if (condition.kind === "leaf") return isScalar(element) && this.#accepts(condition, element);
    return hasFields(element) && this.#all(condition, element) === HOLDS;
  }

  #leaf(leaf: Leaf, holder: object | undefined): Verdict {
    const value = holder && readField(holder, leaf.field.path.at(-1)!);
    if (isScalar(value)) return this.#accepts(leaf, value) ? HOLDS : FAILS;
    if (Array.isArray(value)) return this.#array(leaf, value);
    this.#work?.spend(1);
    return leaf.absent ? HOLDS_BY_ABSENCE : FAILS;
  }

  #accepts(leaf: Leaf, value: Scalar): boolean {
    this.#work?.spend(stepsToTest(leaf, value));
    // A long text may be costly to test, so it ends a scan sooner. The limit does not count that.
    if (
      this.#deadline !== undefined &&
      typeof value === "string" &&
      value.length >= CHARACTERS_PER_STEP
    ) {
      this.#deadline -= Math.floor(value.length / CHARACTERS_PER_STEP);
    }
    if (!acceptsScalar(leaf, value)) return false;
    if (this.#hits) record(this.#hits, leaf, value);
    return true;
  }

  #all({ parts }: Group, holder: object | undefined): Verdict {
    const mark = this.#hits?.length ?? 0;
    let verdict: Verdict = HOLDS_BY_ABSENCE;
    for (const part of parts) {
      const own = this.judge(part, holder);
      if (own === FAILS) {
        this.#hits?.splice(mark);
        return FAILS;
      }
      if (own === HOLDS) verdict = HOLDS;
    }
    return verdict;
  }

  #any({ parts }: Group, holder: object | undefined): Verdict {
    const hits = this.#hits;
    const mark = hits?.length ?? 0;
    let verdict: Verdict = FAILS;
    let best: Hit[] | undefined;
    for (const part of parts) {
      const own = this.judge(part, holder);
      if (own > verdict) verdict = own;
      if (own !== HOLDS) continue;
      if (!hits) break;
      const found = hits.splice(mark);
      if (!best || compareShapes(found, best) < 0) best = found;
    }
    for (const hit of best ?? []) hits?.push(hit);
    return verdict;
  }

  #array(condition: Condition, array: readonly unknown[]): Verdict {
    const batch = this.#scope.open();
    this.#work = batch.work;
    if (this.#deadline !== undefined) {
      return condition.kind === "leaf"
        ? this.#scan(condition, array, batch)
        : this.#scanOnce(condition, array, batch);
    }
    if (batch.isOutermost) batch.work.culprit = condition;
    return this.#tryScan(condition, array, batch) ?? this.#share(condition, array, batch);
  }

  /** Gives `undefined` if scanning takes more steps than the batch has left for it. */
  #tryScan(condition: Condition, array: readonly unknown[], batch: Batch): Verdict | undefined {
    const { work } = batch;
    const allowed = batch.stepsToScan(array.length);
    if (allowed <= 0) return undefined;
    const mark = this.#hits?.length ?? 0;
    this.#deadline = work.steps + allowed;
    const verdict = this.#scan(condition, array, batch);
    const left = this.#deadline - work.steps;
    this.#deadline = undefined;
    batch.scanned += allowed - Math.max(left, 0);
    if (left >= 0) return verdict;
    this.#hits?.splice(mark);
    this.#judged = undefined;
    return undefined;
  }

  /** Past the deadline, the verdict means nothing. */
  #scan(condition: Condition, array: readonly unknown[], batch: Batch): Verdict {
    const { work } = batch;
    if (batch.isLong(array.length)) this.#deadline = -1;
    if (work.steps > this.#deadline!) return FAILS;
    const view = work.viewOf(array);
    const { elements } = view;
    for (let i = 0; i < elements.length; i++) {
      const before = work.steps;
      if (before > this.#deadline!) return FAILS;
      if (this.meets(condition, elements[i])) return HOLDS;
      if (work.steps === before) work.spend(SKIPPING);
    }
    return view.lacks(condition) ? HOLDS_BY_ABSENCE : FAILS;
  }

  /** Elements that lead to the same inner array would otherwise multiply the work at each level. */
  #scanOnce(within: Group, array: readonly unknown[], batch: Batch): Verdict {
    this.#judged ??= new Map();
    const byArray = this.#judged.get(within) ?? new Map<unknown, Judgement>();
    this.#judged.set(within, byArray);
    let known = byArray.get(array);
    batch.work.spend(1);
    if (!known) {
      const mark = this.#hits?.length ?? 0;
      known = { verdict: this.#scan(within, array, batch), hits: this.#hits?.splice(mark) ?? [] };
      byArray.set(array, known);
    }
    for (const hit of known.hits) this.#hits?.push(hit);
    return known.verdict;
  }

  #share(condition: Condition, array: readonly unknown[], batch: Batch): Verdict {
    const view = batch.share(condition, array);
    const witness = view.witnesses!.get(condition);
    batch.work.spend(1);
    if (!witness) return view.lacks(condition) ? HOLDS_BY_ABSENCE : FAILS;
    if (this.#hits) new Verifier(this.#hits, witness.batch).meets(condition, witness.element);
    return HOLDS;
  }
}

function record(hits: Hit[], { field, values, operators }: Leaf, text: Scalar): void {
  if (typeof text !== "string") return;
  const operator = isAmong(values, text) ? undefined : operators.find((o) => accepts(o, text));
  const shape = operator ? operatorShape(operator) : ALL_LITERAL;
  if (shape !== SHAPELESS) hits.push({ field, shape, operator, text });
}
