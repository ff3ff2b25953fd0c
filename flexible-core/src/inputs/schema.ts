import type { Schema, SchemaResult } from "../contracts";
import { ValidationError } from "../errors";

/**
 * The schema's output for `value`, or a `ValidationError` with every issue. It is a promise only
 * if the schema is asynchronous.
 *
 * @param name - The field that `value` came from, with which each issue's path then starts.
 */
export function applySchema<Output>(
  schema: Schema<Output>,
  value: unknown,
  name?: string,
): Output | Promise<Output> {
  const result = schema["~standard"].validate(value);
  return "then" in result ? result.then((late) => outputOf(late, name)) : outputOf(result, name);
}

function outputOf<Output>(result: SchemaResult<Output>, name: string | undefined): Output {
  if (!result.issues) return result.value;
  throw new ValidationError(
    // Some libraries use subclasses of Array, which `map` would keep.
    Array.from(result.issues, ({ message, path = [] }) => ({
      path: [...(name === undefined ? [] : [name]), ...Array.from(path, keyOf)],
      message,
    })),
  );
}

function keyOf(segment: PropertyKey | { readonly key: PropertyKey }): string | number {
  const key = typeof segment === "object" ? segment.key : segment;
  return typeof key === "number" ? key : String(key);
}

/** Whether `value` is a Standard Schema, such as one of Zod, Valibot or ArkType. */
export function isSchema(value: unknown): value is Schema {
  return typeof (value as Partial<Schema> | undefined)?.["~standard"]?.validate === "function";
}
