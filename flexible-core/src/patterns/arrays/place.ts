import type { Condition } from "../condition";
import type { ArrayView } from "./array-view";

/** A field that the conditions of a batch test, and which may turn out to hold an array. */
export class Place {
  /** The leaves and `within` groups on this field that have not been part of a pass yet. */
  waiting: Condition[] = [];
  /** The place keeps its view, since a getter may give a new array each time. */
  view: ArrayView | undefined = undefined;
  /** The conditions on the fields inside this one. They are sorted only if one is asked for. */
  private unsorted: Condition[] = [];
  private children: Map<string, Place> | undefined = undefined;

  /** Adds a condition on the fields inside this one. */
  add(condition: Condition): void {
    this.unsorted.push(condition);
  }

  /** The place of a field inside this one, with all the conditions that test it. */
  at(key: string): Place {
    if (this.unsorted.length > 0) for (const one of this.unsorted.splice(0)) this.sort(one);
    return this.child(key);
  }

  private sort(condition: Condition): void {
    if (condition.kind === "leaf") {
      this.child(condition.field.path.at(-1)!).waiting.push(condition);
    } else if (condition.kind === "within") {
      const child = this.child(condition.key);
      child.waiting.push(condition);
      for (const part of condition.parts) child.add(part);
    } else for (const part of condition.parts) this.sort(part);
  }

  private child(key: string): Place {
    let child = this.children?.get(key);
    if (!child) (this.children ??= new Map()).set(key, (child = new Place()));
    return child;
  }
}
