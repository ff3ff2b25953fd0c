import { hasFields } from "../subject";

/** Counts the elements and fields in some arrays, at any depth, a part at a time. */
export class ValueCounter {
  readonly #pending: object[] = [];
  #counted: Set<object> | undefined;

  add(array: readonly unknown[]): void {
    this.#pending.push(array);
  }

  /** Counts on until it has `wanted` more values or none is left, and says how many it found. */
  count(wanted: number): number {
    const counted = (this.#counted ??= new Set());
    let found = 0;
    for (let next; found < wanted && (next = this.#pending.pop());) {
      if (counted.has(next)) continue;
      const values = valuesIn(next);
      const inner = values.filter(hasFields);
      // An object that leads nowhere cannot be part of a cycle, and most are of that kind.
      if (inner.length > 0 || Array.isArray(next)) counted.add(next);
      for (const value of inner) this.#pending.push(value);
      found += values.length;
    }
    return found;
  }
}

/** A getter counts as one value, and is not called. */
function valuesIn(holder: object): readonly unknown[] {
  if (Array.isArray(holder)) return holder;
  return Object.keys(holder).map(
    (key): unknown => Object.getOwnPropertyDescriptor(holder, key)?.value,
  );
}
