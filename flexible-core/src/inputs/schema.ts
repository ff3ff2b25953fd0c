import { isThenable } from "../checks/values";
import type { Schema, SchemaResult } from "../contracts";
import { isError, ValidationError } from "../errors";

/**
 * The schema's output for `value`, or a `ValidationError` with every issue. It is a promise only
 * if the schema is asynchronous, or if `value` is a promise.
 *
 * @param name - The field that `value` came from, with which each issue's path then starts.
 */
export function applySchema<Output>(
  schema: Schema<Output>,
  value: unknown,
  name?: string,
): Output | Promise<Output> {
  if (isThenable(value))
    return Promise.resolve(value).then((late) => applySchema(schema, late, name));
  const result = schema["~standard"].validate(value);
  return "then" in result
    ? Promise.resolve(result).then((late) => outputOf(late, name))
    : outputOf(result, name);
}

function outputOf<Output>(result: SchemaResult<Output>, name: string | undefined): Output {
  if (isError(result) && !result.issues) throw result;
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
