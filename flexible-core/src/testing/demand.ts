/** Fails the check with `broken` unless `holds`. */
export function demand(holds: unknown, broken: string): asserts holds {
  if (!holds) throw new Error(broken);
}

/** Equality of JSON data, whatever the order of keys. */
export function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  const fields = new Map(Object.entries(b));
  return (
    Array.isArray(a) === Array.isArray(b) &&
    Object.keys(a).length === fields.size &&
    Object.entries(a).every(([key, value]) => fields.has(key) && isSame(value, fields.get(key)))
  );
}
