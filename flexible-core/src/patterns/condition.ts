import { accepts, isAmong, listKey, operatorKey, valueKey, type Operator } from "./operator";
import { NONE } from "./parse-operator";
import type { PatternValue } from "./pattern";
import { isScalar, type Scalar } from "./subject";

/** A parsed pattern, or a part of one. */
export type Condition = Leaf | Group;

/** A place in a subject. The patterns of one tree share it. */
export interface Field {
  readonly path: readonly string[];
  /** Equal for equal paths. */
  readonly id: string;
  /** How often the tree's patterns test it: in all, with a template, and with a topic. */
  uses: number;
  templates: number;
  topics: number;
}

/** A field and its list. The patterns of one tree share equal leaves. */
export class Leaf {
  readonly kind = "leaf";
  field: Field;
  /** Most lists have one value or operator. It stands here, with no array to keep or to read. */
  readonly sole: PatternValue | Operator | undefined;
  readonly list: List | undefined;
  /** Whether the list has `{ exists: false }`. */
  readonly absent: boolean;
  /** The best shape in the list. */
  readonly shape: string;
  /** How often the tree's patterns hold it. */
  uses = 0;

  constructor(field: Field, list: List, absent: boolean, shape: string) {
    const { values, operators } = list;
    const isSole = !("size" in values) && values.length + operators.length === 1;
    this.field = field;
    this.sole = isSole ? (operators[0] ?? values[0]) : undefined;
    this.list = isSole ? undefined : list;
    this.absent = absent;
    this.shape = shape;
  }

  get values(): List["values"] {
    return this.list?.values ?? (isOperator(this.sole) ? NONE : [this.sole as PatternValue]);
  }

  get operators(): List["operators"] {
    return this.list?.operators ?? (isOperator(this.sole) ? [this.sole] : NONE);
  }
}

interface List {
  readonly values: ReadonlySet<PatternValue> | readonly PatternValue[];
  /** The most specific first. */
  readonly operators: readonly Operator[];
}

function isOperator(item: Leaf["sole"]): item is Operator {
  return typeof item === "object" && item !== null;
}

/**
 * `all` and `any` combine their parts. `within` is an `all` whose parts apply to the object under
 * `key`, or to one element if that is an array.
 */
export interface Group {
  readonly kind: "all" | "any" | "within";
  readonly key: string;
  readonly parts: readonly Condition[];
}

export function group(kind: Group["kind"], parts: readonly Condition[], key = ""): Group {
  // Copied, since an array that was pushed to keeps room for many more items.
  return { kind, key, parts: parts.slice() };
}

/** Whether the leaf holds for a field's value, which is not an array. */
export function holds(leaf: Leaf, value: unknown): boolean {
  return isScalar(value) ? acceptsScalar(leaf, value) : leaf.absent;
}

export function acceptsScalar({ sole, list }: Leaf, value: Scalar): boolean {
  if (list === undefined) return isOperator(sole) ? accepts(sole, value) : sole === value;
  const { values, operators } = list;
  if (isAmong(values, value)) return true;
  for (let i = 0; i < operators.length; i++) if (accepts(operators[i]!, value)) return true;
  return false;
}

export function leavesOf(condition: Condition, leaves: Leaf[] = []): Leaf[] {
  if (condition.kind === "leaf") leaves.push(condition);
  else for (const part of condition.parts) leavesOf(part, leaves);
  return leaves;
}

/**
 * The leaves and `any` groups that must all hold. For a subject with no arrays, that is the whole
 * meaning of the condition; with arrays it is necessary but not enough.
 */
export function requirementsOf(condition: Condition, found: Condition[] = []): Condition[] {
  if (condition.kind === "leaf" || condition.kind === "any") found.push(condition);
  else for (const part of condition.parts) requirementsOf(part, found);
  return found;
}

/** How many exact values the leaf's list has. */
export function valueCount({ sole, list }: Leaf): number {
  if (list === undefined) return isOperator(sole) ? 0 : 1;
  return "size" in list.values ? list.values.size : list.values.length;
}

export function itemCount(leaf: Leaf): number {
  return (leaf.list ? valueCount(leaf) + leaf.list.operators.length : 1) + Number(leaf.absent);
}

/** How many tests it takes, at most, to check the condition on plain values. */
export function testCount(condition: Condition): number {
  let count = 0;
  if (condition.kind !== "leaf") for (const part of condition.parts) count += testCount(part);
  else if (condition.list === undefined) count = itemTests(condition.sole);
  else for (const operator of condition.list.operators) count += itemTests(operator);
  return Math.max(count, 1);
}

function itemTests(item: Leaf["sole"]): number {
  return isOperator(item) && item.kind === "exclusion" ? 1 + item.globs.length : 1;
}

const LONGEST_NARROW_LIST = 8;

/** Whether a leaf or an `$or` has so many items that looking a value up beats trying each. */
export function isWide(condition: Condition): boolean {
  const width = condition.kind === "leaf" ? testCount(condition) : condition.parts.length;
  return width > LONGEST_NARROW_LIST;
}

/** The path of the field that a leaf or a `within` group is about. Empty if it has no leaf. */
export function pathOf(condition: Condition): readonly string[] {
  return pathThrough(condition, 0) ?? NONE;
}

/** The path of the first leaf, less a key for each `within` group on the way to it. */
function pathThrough(condition: Condition, keys: number): readonly string[] | undefined {
  if (condition.kind === "leaf") {
    const { path } = condition.field;
    return path.slice(0, path.length - keys);
  }
  for (const part of condition.parts) {
    const path = pathThrough(part, keys + Number(condition.kind === "within"));
    if (path) return path;
  }
  return undefined;
}

/** One key for each item of the leaf's list. */
export function itemKeys({ values, operators, absent }: Leaf): string[] {
  const keys = operators.map(operatorKey);
  for (const value of values) keys.push(valueKey(value));
  if (absent) keys.push("absent");
  return keys;
}

/** Text that is equal for conditions that differ only in order, repeats and parameter names. */
export function conditionKey(condition: Condition): string {
  return listKey(conjunctKeys(condition));
}

function conjunctKeys(condition: Condition): string[] {
  if (condition.kind === "leaf") return [`${condition.field.id}(${listKey(itemKeys(condition))})`];
  if (condition.kind === "all") return condition.parts.flatMap(conjunctKeys);
  if (condition.kind === "within") {
    return [`${valueKey(condition.key)}{${listKey(condition.parts.flatMap(conjunctKeys))}}`];
  }
  return [`any(${listKey(condition.parts.map((part) => `{${conditionKey(part)}}`))})`];
}
