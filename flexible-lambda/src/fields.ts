/** An object in an event. Anything can invoke a function, so every field's type is checked. */
export type Fields = Readonly<Record<string, unknown>>;

/** The value if it is an object, else one without fields. */
export function fieldsOf(value: unknown): Fields {
  const hasFields = typeof value === "object" && value !== null && !Array.isArray(value);
  return hasFields ? (value as Fields) : {};
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

/** The names and values of a map whose values are texts, or lists of them. */
export function pairsOf(map: unknown): [name: string, value: string][] {
  return Object.entries(fieldsOf(map)).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => ["string", "number", "boolean"].includes(typeof value))
      .map((value): [string, string] => [name, String(value)]),
  );
}
