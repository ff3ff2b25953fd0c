import type { Exclusion } from "../operator";
import type { Scalar } from "../subject";
import type { Visitor } from "./bag";
import { ValueIndex } from "./value-index";

/** Ascending pairs of positions: the first of a run, and the one after its last. */
type Runs = number[];

interface Row<T> {
  readonly exclusion: Exclusion;
  item: T | undefined;
}

/**
 * Finds the `anything-but` tests that a value passes. They stand in a row, and each excluded value
 * knows the runs of that row that exclude it. What lies between the runs is the answer, so a value
 * that nearly all exclude costs nearly nothing.
 */
export class ExclusionIndex<T extends object> {
  #rows: Row<T>[] = [];
  #excluded = new ValueIndex<Runs>();
  readonly #rowOf = new Map<Exclusion, Row<T>>();

  get isEmpty(): boolean {
    return this.#rowOf.size === 0;
  }

  add(exclusion: Exclusion, item: T): void {
    const row = { exclusion, item };
    const at = this.#rows.push(row) - 1;
    this.#rowOf.set(exclusion, row);
    for (const test of [...exclusion.values, ...exclusion.globs]) {
      this.#excluded.edit(test, (bag) => {
        // Nothing but this one list is ever filed under a test.
        const runs = bag as Runs | undefined;
        if (!runs) return [at, at + 1];
        if (runs.at(-1)! >= at) runs[runs.length - 1] = at + 1;
        else runs.push(at, at + 1);
        return runs;
      });
    }
  }

  /** Leaves a hole in the row, until half of it is holes. */
  delete(exclusion: Exclusion): void {
    this.#rowOf.get(exclusion)!.item = undefined;
    this.#rowOf.delete(exclusion);
    const rows = this.#rows;
    if (this.#rowOf.size * 2 > rows.length) return;
    this.#rows = [];
    this.#excluded = new ValueIndex();
    for (const row of rows) if (row.item) this.add(row.exclusion, row.item);
  }

  /** Says how many holes and runs it had to pass. */
  find(value: Scalar, visitor: Visitor<T>): number {
    const excluded = new RunMerger();
    this.#excluded.find(value, excluded);
    const rows = this.#rows;
    for (let at = excluded.skip(0); at < rows.length && !visitor.done; at = excluded.skip(at + 1)) {
      const { item } = rows[at]!;
      if (item) visitor.visit(item);
      else excluded.passed++;
    }
    return excluded.passed;
  }
}

class RunMerger implements Visitor<Runs> {
  readonly done = false;
  passed = 0;
  readonly #lists: { readonly runs: Runs; next: number }[] = [];

  visit(runs: Runs): void {
    this.#lists.push({ runs, next: 0 });
  }

  /** The first position from `at` on that is in no run. Is asked in ascending order. */
  skip(at: number): number {
    for (let before = -1; before !== at;) {
      before = at;
      for (const list of this.#lists) {
        const { runs } = list;
        for (; list.next < runs.length && runs[list.next]! <= at; list.next += 2) {
          at = Math.max(at, runs[list.next + 1]!);
          this.passed++;
        }
      }
    }
    return at;
  }
}
