import type { Condition } from "../condition";
import type { ArrayView } from "./array-view";

/** A field that the conditions of a batch test, and which may turn out to hold an array. */
export class Place {
  /** The leaves and `within` groups on this field. */
  readonly conditions: Condition[] = [];
  /** How many of those have been part of a pass. */
  passed = 0;
  /** The place keeps its view, since a getter may give a new array each time. */
  view: ArrayView | undefined = undefined;
  /** How many of the conditions have had their parts added. That waits until `at` is called. */
  private opened = 0;
  private children: Map<string, Place> | undefined = undefined;

  /** Adds a condition on the fields inside this one. */
  add(condition: Condition): void {
    if (condition.kind === "leaf") {
      this.child(condition.field.path.at(-1)!).conditions.push(condition);
    } else if (condition.kind === "within") this.child(condition.key).conditions.push(condition);
    else for (const part of condition.parts) this.add(part);
  }

  /** The place of a field inside this one, with all the conditions that test it. */
  at(key: string): Place {
    while (this.opened < this.conditions.length) {
      const condition = this.conditions[this.opened++]!;
      if (condition.kind !== "leaf") for (const part of condition.parts) this.add(part);
    }
    return this.child(key);
  }

  private child(key: string): Place {
    let child = this.children?.get(key);
    if (!child) (this.children ??= new Map()).set(key, (child = new Place()));
    return child;
  }
}
