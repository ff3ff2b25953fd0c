import type { Scope } from "./arrays/batch";
import { conditionKey, type Condition } from "./condition";
import { excluding, including, itemsOf, sizeOf, type Bag } from "./lookup/bag";
import { ConditionIndex } from "./lookup/condition-index";
import type { Indexed } from "./lookup/index-node";
import { beforeData } from "./payload";
import { compareRanks, type Rank } from "./rank";
import { tieElements } from "./same-element";
import type { StoredPattern } from "./stored-pattern";

/**
 * With more lower-ranked candidates than this, reading `data` is cheaper than checking each of
 * them.
 */
const MOST_OUTRANKED = 100;

/** The patterns that have the same tests outside `data`. */
interface Envelope<R> extends Indexed<Envelope<R>> {
  entries: Bag<StoredPattern<R>>;
  /** An upper bound on their ranks, if one is known, and the ranking for which it holds. */
  top: Rank | undefined;
  ranking: number;
}

/**
 * Tells whether a subject's `data` can change the result, without reading it. Because that is
 * decided first, patterns that test `data` can be indexed under any of their tests.
 */
export class DataGate<R> {
  readonly #index = new ConditionIndex<Envelope<R>>();
  readonly #envelopes = new Map<string, Envelope<R>>();

  /** `ranking` changes whenever two entries may have changed places. */
  constructor(private readonly source: { readonly ranking: number }) {}

  add(entry: StoredPattern<R>, asWritten: Condition): void {
    const condition = beforeData(asWritten);
    const key = conditionKey(condition);
    let envelope = this.#envelopes.get(key);
    if (!envelope) {
      envelope = {
        condition: tieElements(condition)!,
        clauses: undefined,
        search: 0,
        entries: undefined,
        top: undefined,
        ranking: 0,
      };
      this.#envelopes.set(key, envelope);
      this.#index.add(envelope, condition);
    }
    envelope.entries = including(envelope.entries, entry);
    if (envelope.top && compareRanks(entry, envelope.top) < 0) envelope.top = entry;
    // A comparison under one ranking says nothing under another.
    if (envelope.ranking !== this.source.ranking) envelope.top = undefined;
  }

  delete(entry: StoredPattern<R>, asWritten: Condition): void {
    const key = conditionKey(beforeData(asWritten));
    const envelope = this.#envelopes.get(key)!;
    envelope.entries = excluding(envelope.entries, entry);
    if (sizeOf(envelope.entries) <= MOST_OUTRANKED) envelope.top = undefined;
    else if (envelope.top === entry) {
      // Finding the next best would need a scan. So the rank stays as an upper bound, without its
      // value.
      const { priority, shapes, fields, alternatives, order } = entry;
      envelope.top = { priority, shapes, fields, alternatives, order };
    }
    if (envelope.entries) return;
    this.#envelopes.delete(key);
    this.#index.delete(envelope);
  }

  /** Whether a remaining candidate could outrank the best match so far. */
  mayBeat(subject: object, best: Rank | undefined, scope: Scope): boolean {
    let outranked = 0;
    return this.#some(
      subject,
      scope,
      (envelope) =>
        !best || compareRanks(this.#top(envelope), best) < 0 || ++outranked > MOST_OUTRANKED,
    );
  }

  /** Whether a remaining candidate could add a value, or raise the rank of one. */
  mayAddTo(subject: object, found: ReadonlyMap<R, Rank>, scope: Scope): boolean {
    let outranked = 0;
    return this.#some(subject, scope, ({ entries }) => {
      if (found.size === 0) return true;
      for (const entry of itemsOf(entries)) {
        const rival = found.get(entry.value);
        if (!rival || compareRanks(entry, rival) < 0 || ++outranked > MOST_OUTRANKED) return true;
      }
      return false;
    });
  }

  #some(subject: object, scope: Scope, matters: (envelope: Envelope<R>) => boolean): boolean {
    let found = false;
    this.#index.search(subject, { collect: (envelope) => (found = matters(envelope)) }, scope);
    return found;
  }

  #top(envelope: Envelope<R>): Rank {
    if (!envelope.top || envelope.ranking !== this.source.ranking) {
      envelope.top = [...itemsOf(envelope.entries)].reduce((a, b) =>
        compareRanks(a, b) < 0 ? a : b,
      );
      envelope.ranking = this.source.ranking;
    }
    return envelope.top;
  }
}
