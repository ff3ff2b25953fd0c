import { badOption } from "../errors";
import type { Batch, Scope } from "./arrays/batch";
import { ONE_BY_ONE, type Allowance } from "./arrays/work-limit";
import { AllMatches, BestMatch } from "./collectors";
import { conditionKey, type Condition } from "./condition";
import { DataGate } from "./data-gate";
import { LeafPool } from "./leaf-pool";
import { ConditionIndex } from "./lookup/condition-index";
import { parsePattern } from "./parse-pattern";
import type { FlexibleRouter, Pattern, RouteMatch } from "./pattern";
import { readsData, withoutData } from "./payload";
import { compareRanks, countAlternatives, countFields } from "./rank";
import { StoredPattern } from "./stored-pattern";

/** One call of `add`. A pattern that reads `data` in only some branches is stored in both forms. */
interface Added<R> {
  readonly asWritten: Condition;
  readonly withoutData: StoredPattern<R> | undefined;
  readonly withData: StoredPattern<R> | undefined;
}

/** If one stored form is the whole pattern as it was written, only that is kept. */
type Kept<R> = Added<R> | StoredPattern<R>;

function pack<R>(added: Added<R>): Kept<R> {
  const entry = added.withoutData ?? added.withData!;
  return entry.condition === added.asWritten ? entry : added;
}

function unpack<R>(kept: Kept<R>): Added<R> {
  if (!(kept instanceof StoredPattern)) return kept;
  const asWritten = kept.condition;
  return readsData(asWritten)
    ? { asWritten, withoutData: undefined, withData: kept }
    : { asWritten, withoutData: kept, withData: undefined };
}

const guardTrees = new WeakSet<object>();

/**
 * An index of patterns: finds those that match a subject, at a cost that hardly depends on how many
 * there are. It is an app's default router, and works alone too.
 *
 * @example
 * const tree = new PatternTree<string>();
 * tree.add({ method: "GET", path: [{ template: "/users/:id" }] }, "show user");
 * tree.best({ method: "GET", path: "/users/7" }); // { value: "show user", params: { id: "7" } }
 */
export class PatternTree<R> implements FlexibleRouter<R> {
  readonly #pool = new LeafPool();
  readonly #withoutData = new ConditionIndex<StoredPattern<R>>();
  readonly #withData = new ConditionIndex<StoredPattern<R>>();
  readonly #gate = new DataGate<R>(this.#pool);
  /** For `delete`. Most values have one pattern, and then need no key. */
  readonly #byValue = new Map<R, Kept<R> | Map<string, Added<R>[]>>();
  #size = 0;
  #nextOrder = 0;

  /** How many patterns were added and not deleted. */
  get size(): number {
    return this.#size;
  }

  /**
   * Adds a pattern, or throws a `ConfigurationError` that names the place where it is malformed.
   * A higher priority outranks any other difference. Later changes to the pattern have no effect.
   */
  add(pattern: Pattern, value: R, priority = 0): void {
    if (typeof priority !== "number" || Number.isNaN(priority)) {
      throw badOption("The priority of a pattern", priority, "Give a number, or leave it out.");
    }
    const parsed = parsePattern(pattern, { restTakesEncodedSlash: guardTrees.has(this) });
    const asWritten = this.#pool.retain(parsed);
    const rank = {
      priority,
      fields: countFields(asWritten),
      alternatives: countAlternatives(asWritten),
      order: this.#nextOrder++,
    };
    const enter = (
      index: ConditionIndex<StoredPattern<R>>,
      condition: Condition,
    ): StoredPattern<R> => {
      const entry = new StoredPattern(condition, value, rank);
      index.add(entry, condition);
      return entry;
    };
    const dataFree = withoutData(asWritten);
    const added = {
      asWritten,
      withoutData: dataFree && enter(this.#withoutData, dataFree),
      withData: readsData(asWritten) ? enter(this.#withData, asWritten) : undefined,
    };
    if (added.withData) this.#gate.add(added.withData, asWritten);
    this.#remember(value, added);
    this.#size++;
  }

  /**
   * Undoes the latest `add` of this value with an equal pattern, and says whether there was one.
   * The order of keys and lists and the names of parameters do not count.
   */
  delete(pattern: Pattern, value: R): boolean {
    const added = this.#forget(value, conditionKey(parsePattern(pattern)));
    if (!added) return false;
    if (added.withoutData) this.#withoutData.delete(added.withoutData);
    if (added.withData) {
      this.#withData.delete(added.withData);
      this.#gate.delete(added.withData, added.asWritten);
    }
    this.#pool.release(added.asWritten);
    this.#size--;
    return true;
  }

  /**
   * Every value with a pattern that matches, once, the most specific first. Throws a
   * `TooLargeError` if the subject's arrays take more than the limit of work.
   */
  match(subject: object): RouteMatch<R>[] {
    const all = new AllMatches<R>(subject);
    try {
      return this.#match(subject, all);
    } catch (error) {
      return this.#match(subject, retrying(error, all, new AllMatches<R>(subject)));
    }
  }

  /** The first of `match(subject)`. It reads `data` only for a pattern that could still win. */
  best(subject: object): RouteMatch<R> | undefined {
    const best = new BestMatch<R>(subject);
    try {
      return this.#best(subject, best);
    } catch (error) {
      return this.#best(subject, retrying(error, best, new BestMatch<R>(subject)));
    }
  }

  #match(subject: object, all: AllMatches<R>): RouteMatch<R>[] {
    this.#withoutData.search(subject, all, all);
    if (!this.#withData.isEmpty && this.#gate.mayAddTo(subject, all.byValue, all)) {
      this.#withData.search(subject, all, all);
    }
    const matches = [...all.byValue.values()];
    // Most subjects have one match, and `sort` takes time even then.
    if (matches.length > 1) matches.sort(compareRanks);
    return matches.map((found) => ({ value: found.value, params: found.params(subject, all) }));
  }

  #best(subject: object, best: BestMatch<R>): RouteMatch<R> | undefined {
    this.#withoutData.search(subject, best, best);
    if (!this.#withData.isEmpty && this.#gate.mayBeat(subject, best.found, best)) {
      this.#withData.search(subject, best, best);
    }
    const { found } = best;
    return found && { value: found.value, params: found.params(subject, best) };
  }

  #remember(value: R, added: Added<R>): void {
    let known = this.#byValue.get(value);
    if (!known) return void this.#byValue.set(value, pack(added));
    if (!(known instanceof Map)) {
      const first = unpack(known);
      this.#byValue.set(value, (known = new Map([[conditionKey(first.asWritten), [first]]])));
    }
    const key = conditionKey(added.asWritten);
    if (!known.get(key)?.push(added)) known.set(key, [added]);
  }

  #forget(value: R, key: string): Added<R> | undefined {
    const known = this.#byValue.get(value);
    if (!(known instanceof Map)) {
      const only = known && unpack(known);
      if (!only || conditionKey(only.asWritten) !== key) return undefined;
      this.#byValue.delete(value);
      return only;
    }
    const equal = known.get(key);
    if (equal?.length === 1) known.delete(key);
    if (known.size === 0) this.#byValue.delete(value);
    return equal?.pop();
  }
}

/** A tree in which `*rest` also matches an encoded slash, so that a guard on it fails closed. */
export function createGuardTree<R>(): PatternTree<R> {
  const tree = new PatternTree<R>();
  guardTrees.add(tree);
  return tree;
}

/**
 * Shared passes also try the tests that a pattern alone would never get to. So a match that runs
 * past their limit is tried once more, one pattern at a time. Any other error is thrown again.
 */
function retrying<Next extends { open(allowance: Allowance): Batch }>(
  error: unknown,
  failed: Scope,
  next: Next,
): Next {
  if (!failed.batch?.work.isExceeded) throw error;
  next.open(ONE_BY_ONE).work.culprit = failed.batch.work.culprit;
  return next;
}
