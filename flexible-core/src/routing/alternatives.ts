import { expectSync } from "../checks/callbacks";
import { literalsAt, type FlexibleRouter, type Pattern } from "../patterns";

/** Finds the values of one field with which an event would have matched a route. */
export class Alternatives {
  private readonly valuesByField = new Map<string, unknown[]>();

  constructor(
    private readonly router: FlexibleRouter<unknown>,
    private readonly patterns: readonly Pattern[],
  ) {}

  /** Asks the router once for each value that some pattern names, not once for each route. */
  of(event: object, fieldPath: readonly string[]): unknown[] {
    let trial: unknown;
    const subject = replace(event, fieldPath, () => trial) as object;
    return this.valuesAt(fieldPath).filter((value) => {
      trial = value;
      try {
        return expectSync("The router's match", this.router.match(subject)).length > 0;
      } catch {
        // The route tests a payload that cannot be read, so it would not have matched.
        return false;
      }
    });
  }

  private valuesAt(fieldPath: readonly string[]): unknown[] {
    const key = JSON.stringify(fieldPath);
    let values = this.valuesByField.get(key);
    if (!values) {
      values = [...new Set(this.patterns.flatMap((pattern) => literalsAt(pattern, fieldPath)))];
      this.valuesByField.set(key, values);
    }
    return values;
  }
}

/** A view of `original` with one field replaced. Its other fields are read only on demand. */
function replace(
  original: unknown,
  [field, ...deeper]: readonly string[],
  read: () => unknown,
): unknown {
  const fields = (typeof original === "object" ? (original ?? {}) : {}) as Record<string, unknown>;
  const view = Object.create(null) as object;
  const define = (key: string, get: () => unknown): unknown =>
    Object.defineProperty(view, key, { get, enumerable: true, configurable: true });

  let layer = fields as object | null;
  for (
    ;
    layer && layer !== Object.prototype;
    layer = Object.getPrototypeOf(layer) as object | null
  ) {
    for (const key of Object.getOwnPropertyNames(layer)) define(key, () => fields[key]);
  }
  if (field !== undefined) {
    const inner = deeper.length > 0 && replace(fields[field], deeper, read);
    define(field, inner ? () => inner : read);
  }
  return view;
}
