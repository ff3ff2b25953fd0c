/** What a field can hold that tests apply to. Objects and arrays only lead to such values. */
export type Scalar = string | number | boolean | bigint | null;

type Fields = Readonly<Record<string, unknown>>;

const ROOT_PROTOTYPE = Object.prototype as Fields;

export function isScalar(value: unknown): value is Scalar {
  return (
    typeof value === "string" ||
    typeof value === "number" ||
    typeof value === "boolean" ||
    typeof value === "bigint" ||
    value === null
  );
}

/** Whether the value is an object with fields. Bytes have none. Rule out arrays first. */
export function hasFields(value: unknown): value is object {
  return typeof value === "object" && value !== null && !ArrayBuffer.isView(value);
}

/** Reads a field: an own property, or one that a prototype other than `Object.prototype` holds. */
export function readField(holder: object, key: string): unknown {
  // Nearly every event is asked for these. The engine reads a name that stands in the code several
  // times faster than one in a variable, and settles the check of the prototype as it compiles.
  const fields = holder as Fields;
  if (key === "routeData" && ROOT_PROTOTYPE.routeData === undefined) return fields.routeData;
  if (key === "path" && ROOT_PROTOTYPE.path === undefined) return fields.path;
  if (key === "method" && ROOT_PROTOTYPE.method === undefined) return fields.method;
  if (key === "eventType" && ROOT_PROTOTYPE.eventType === undefined) return fields.eventType;
  if (key === "data" && ROOT_PROTOTYPE.data === undefined) return fields.data;
  return readAnyField(holder, key);
}

function readAnyField(holder: object, key: string): unknown {
  const value = (holder as Fields)[key];
  if (value === undefined || !(key in ROOT_PROTOTYPE)) return value;
  if (key === "__proto__") return Object.hasOwn(holder, key) ? value : undefined;
  return isHeld(holder, key) ? value : undefined;
}

// Inside `readAnyField`, this callback would make every read allocate memory for `key`.
function isHeld(holder: object, key: string): boolean {
  return holdersOf(holder).some((level) => Object.hasOwn(level, key));
}

/** The names of an object's fields, without calling a getter. A name may come twice. */
export function fieldNames(holder: object): string[] {
  if (Object.getPrototypeOf(holder) === ROOT_PROTOTYPE) return Object.getOwnPropertyNames(holder);
  return holdersOf(holder).flatMap((level) => Object.getOwnPropertyNames(level));
}

function holdersOf(holder: object): object[] {
  const chain: object[] = [];
  let level: object | null = holder;
  for (; level && level !== ROOT_PROTOTYPE; level = Object.getPrototypeOf(level) as object | null) {
    chain.push(level);
  }
  return chain;
}

/** An array's elements in order, with arrays inside it opened, each once, however deep or cyclic. */
export function elementsOf(array: readonly unknown[]): readonly unknown[] {
  if (!array.some(Array.isArray)) return array;
  const elements: unknown[] = [];
  const opened = new Set<unknown>();
  const pending: unknown[] = [array];
  while (pending.length > 0) {
    const next = pending.pop();
    if (!Array.isArray(next)) elements.push(next);
    else if (!opened.has(next)) {
      opened.add(next);
      for (let i = next.length - 1; i >= 0; i--) pending.push(next[i]);
    }
  }
  return elements;
}

/** What {@link readPath} gives when an array lies on the way or at the end. */
export const MANY = Symbol("many");

/** The value at a path of keys, `undefined` if there is none, or {@link MANY}. */
export function readPath(subject: object, path: readonly string[]): unknown {
  let value: unknown = subject;
  for (let i = 0; i < path.length; i++) {
    if (!hasFields(value)) return undefined;
    value = readField(value, path[i]!);
    if (Array.isArray(value)) return MANY;
  }
  return value;
}
