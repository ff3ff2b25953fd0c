// In an array, `exists: false` with no other test beside it is about all the elements at once.

import { group, itemCount, Leaf, type Condition } from "../condition";
import { elementsOf, fieldNames, hasFields, isScalar, readField } from "../subject";
import type { WorkLimit } from "./work-limit";

/** Past this many keys, it is quicker to ask many objects which keys they have. */
const MOST_KEYS_TRIED = 8;
const FEW_OBJECTS = 32;

/** What some objects hold under one key. */
interface Column {
  readonly hasScalar: boolean;
  readonly inner: Holders;
}

/** The objects among some values, taken together. Each of their fields is read once. */
export class Holders {
  #columns: Map<string, Column> | undefined;
  #objects: readonly object[] | undefined;
  #byName: Map<string, object[]> | undefined;

  constructor(
    private readonly values: readonly unknown[],
    private readonly work: WorkLimit,
  ) {}

  /** Whether the condition can hold by fields that every one of the objects lacks. */
  lack(condition: Condition): boolean {
    if (condition.kind === "leaf") {
      return condition.absent && !this.#column(condition.field.path.at(-1)!).hasScalar;
    }
    const { kind, key, parts } = condition;
    if (kind === "any") return parts.some((part) => this.lack(part));
    if (kind === "all") return parts.every((part) => this.lack(part));
    return canHoldByAbsence(condition) && parts.every((part) => this.#column(key).inner.lack(part));
  }

  #column(key: string): Column {
    const columns = (this.#columns ??= new Map<string, Column>());
    const known = columns.get(key);
    if (known) return known;
    const objects = (this.#objects ??= [...new Set(this.values.filter(hasFields))]);
    const holders =
      columns.size < MOST_KEYS_TRIED || objects.length <= FEW_OBJECTS
        ? objects
        : ((this.#byName ??= byName(objects)).get(key) ?? []);
    const values = elementsOf(holders.map((holder) => readField(holder, key)));
    this.work.spend(1 + values.length);
    const column = { hasScalar: values.some(isScalar), inner: new Holders(values, this.work) };
    columns.set(key, column);
    return column;
  }
}

function byName(objects: readonly object[]): Map<string, object[]> {
  const holders = new Map<string, object[]>();
  for (const object of objects) {
    for (const name of fieldNames(object)) {
      if (!holders.get(name)?.push(object)) holders.set(name, [object]);
    }
  }
  return holders;
}

export function canHoldByAbsence(condition: Condition): boolean {
  if (condition.kind === "leaf") return condition.absent;
  const { kind, parts } = condition;
  return kind === "any" ? parts.some(canHoldByAbsence) : parts.every(canHoldByAbsence);
}

/** Whether an element can meet the condition by a value that it has. */
export function canHoldByPresence(condition: Condition): boolean {
  if (condition.kind === "leaf") return !condition.absent || itemCount(condition) > 1;
  return condition.parts.some(canHoldByPresence);
}

/**
 * Turns a condition into one that missing fields alone do not meet. An element that meets the given
 * one by a value that it has also meets the result. Gives `undefined` if no element can.
 */
export function byPresence(condition: Condition): Condition | undefined {
  if (!canHoldByAbsence(condition)) return condition;
  if (condition.kind === "leaf") {
    if (!canHoldByPresence(condition)) return undefined;
    const { field, values, operators, shape } = condition;
    // Copied, since an index tells the operators of different leaves apart by identity.
    const copies = operators.map((operator) => ({ ...operator }));
    return new Leaf(field, { values, operators: copies }, false, shape);
  }
  const ways = condition.parts.map(byPresence).filter((way) => way !== undefined);
  return ways.length > 1 ? group("any", ways) : ways[0];
}
