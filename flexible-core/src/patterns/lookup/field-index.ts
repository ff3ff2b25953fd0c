import type { Leaf } from "../condition";
import { fieldNames, hasFields, isScalar, readField, type Scalar } from "../subject";
import { excluding, including, visitAll, type Bag, type Edit, type Visitor } from "./bag";
import { ExclusionIndex } from "./exclusion-index";
import { ValueIndex } from "./value-index";

export interface FieldVisitor<T> extends Visitor<T> {
  /** How many arrays of objects the lookup is inside. */
  insideArrays: number;
  /** The elements to look up, unless the array was met at this place before or is too costly. */
  enter(place: object, array: readonly unknown[]): readonly unknown[] | undefined;
  /** Whether the lookup may go on, with this many more elements to its account. */
  affords(elements: number): boolean;
  /** Is told of work that found nothing new. */
  waste(repeats: number): void;
}

/** Past this many keys, it is quicker to ask the subject which keys it has. */
const MOST_KEYS_TRIED = 32;

/** Files items under leaves, in a tree of keys like the subject's, and finds those whose leaves hold. */
export class FieldIndex<T extends object> {
  readonly #key: string;
  #values: ValueIndex<T> | undefined;
  #exclusions: ExclusionIndex<T> | undefined;
  #whenAbsent: Bag<T>;
  /** A list while short, then a map. */
  #children: FieldIndex<T>[] | Map<string, FieldIndex<T>> | undefined;
  /** The children that have something to find even if the subject lacks their key. */
  #expectingAbsence: Set<FieldIndex<T>> | undefined;

  constructor(key = "") {
    this.#key = key;
  }

  get isEmpty(): boolean {
    return !(this.#values ?? this.#exclusions ?? this.#whenAbsent ?? this.#children);
  }

  /** Looks up the fields of an object, or of none. */
  findIn(holder: object | undefined, visitor: FieldVisitor<T>): void {
    const children = this.#children;
    if (children === undefined) return;
    if (holder !== undefined) {
      if (Array.isArray(children)) {
        for (let i = 0; i < children.length; i++) {
          const child = children[i]!;
          child.#find(readField(holder, child.#key), visitor);
        }
        return;
      }
      for (const name of fieldNames(holder)) {
        const child = children.get(name);
        if (child && !this.#expectingAbsence?.has(child))
          child.#find(readField(holder, name), visitor);
      }
    }
    if (this.#expectingAbsence === undefined) return;
    for (const child of this.#expectingAbsence) {
      if (visitor.done) return;
      child.#find(holder && readField(holder, child.#key), visitor);
    }
  }

  #find(value: unknown, visitor: FieldVisitor<T>): void {
    if (Array.isArray(value)) return this.#findInArray(value, visitor);
    if (isScalar(value)) this.findScalar(value, visitor);
    else if (this.#whenAbsent !== undefined) visitAll(this.#whenAbsent, visitor);
    if (this.#children !== undefined) this.findIn(hasFields(value) ? value : undefined, visitor);
  }

  findScalar(value: Scalar, visitor: FieldVisitor<T>): void {
    this.#values?.find(value, visitor);
    if (this.#exclusions !== undefined) visitor.waste(this.#exclusions.find(value, visitor));
  }

  #findInArray(array: readonly unknown[], visitor: FieldVisitor<T>): void {
    const elements = visitor.enter(this, array);
    if (elements === undefined) return;
    let scalars = 0;
    let holders = 0;
    // In a loop that is long but seldom entered, `for...of` can allocate for each element.
    for (let i = 0; i < elements.length; i++) {
      if (!visitor.affords(0)) return;
      const element = elements[i];
      if (isScalar(element)) {
        scalars++;
        this.findScalar(element, visitor);
      } else if (this.#children !== undefined && hasFields(element)) {
        holders++;
        visitor.insideArrays++;
        this.findIn(element, visitor);
        visitor.insideArrays--;
      }
    }
    if (scalars === 0) visitAll(this.#whenAbsent, visitor);
    if (holders === 0) this.findIn(undefined, visitor);
  }

  add(leaf: Leaf, item: T): void {
    this.#change(leaf, 0, (end) => {
      end.#editTests(leaf, (bag) => including(bag, item));
      for (const operator of leaf.operators) {
        if (operator.kind === "exclusion")
          (end.#exclusions ??= new ExclusionIndex()).add(operator, item);
      }
    });
  }

  delete(leaf: Leaf, item: T): void {
    this.#change(leaf, 0, (end) => {
      end.#editTests(leaf, (bag) => excluding(bag, item));
      for (const operator of leaf.operators) {
        if (operator.kind === "exclusion") end.#exclusions!.delete(operator);
      }
      if (end.#exclusions?.isEmpty) end.#exclusions = undefined;
    });
  }

  at(path: readonly string[]): FieldIndex<T> | undefined {
    let at = this.#child(path[0]!);
    for (let i = 1; at && i < path.length; i++) at = at.#child(path[i]!);
    return at;
  }

  /** About how many items are filed under tests like the leaf's; `undefined` if none is on its field. */
  crowd({ field, values, operators }: Leaf): number | undefined {
    const end = this.at(field.path);
    if (!end) return undefined;
    const index = end.#values;
    let crowd = 0;
    if (!index) return crowd;
    for (const value of values) crowd += index.crowd(value);
    for (const operator of operators)
      if (operator.kind !== "exclusion") crowd += index.crowd(operator);
    return crowd;
  }

  #editTests({ values, operators, absent }: Leaf, edit: Edit<T>): void {
    const index = this.#values ?? new ValueIndex();
    for (const value of values) index.edit(value, edit);
    for (const operator of operators) if (operator.kind !== "exclusion") index.edit(operator, edit);
    this.#values = index.isEmpty ? undefined : index;
    if (absent) this.#whenAbsent = edit(this.#whenAbsent);
  }

  /** Applies a change at the end of the leaf's path, and keeps the way there in step with it. */
  #change(leaf: Leaf, depth: number, change: (end: FieldIndex<T>) => void): void {
    const key = leaf.field.path[depth];
    if (key === undefined) return change(this);
    const child = this.#child(key) ?? this.#adopt(new FieldIndex(key));
    child.#change(leaf, depth + 1, change);
    if (child.#whenAbsent ?? child.#expectingAbsence)
      (this.#expectingAbsence ??= new Set()).add(child);
    else this.#expectingAbsence?.delete(child);
    if (this.#expectingAbsence?.size === 0) this.#expectingAbsence = undefined;
    if (child.isEmpty) this.#drop(child);
  }

  #child(key: string): FieldIndex<T> | undefined {
    const children = this.#children;
    if (!Array.isArray(children)) return children?.get(key);
    for (const child of children) if (child.#key === key) return child;
    return undefined;
  }

  #adopt(child: FieldIndex<T>): FieldIndex<T> {
    const children = this.#children ?? [];
    if (!Array.isArray(children)) children.set(child.#key, child);
    else if (children.length < MOST_KEYS_TRIED) this.#children = children.concat(child);
    else this.#children = new Map([...children, child].map((each) => [each.#key, each]));
    return child;
  }

  #drop(child: FieldIndex<T>): void {
    const children = this.#children!;
    if (Array.isArray(children)) {
      this.#children =
        children.length > 1 ? children.filter((other) => other !== child) : undefined;
    } else if (children.delete(child.#key) && children.size === 0) this.#children = undefined;
  }
}
