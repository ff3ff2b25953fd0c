import { preview } from "./preview";
import { FlexibleError } from "./flexible-error";

/** Gives back an `Error` as it is, and wraps anything else in one that says what was thrown. */
export function toError(thrown: unknown): Error {
  if (isError(thrown)) return thrown;
  const message = `A value that is not an Error was thrown: ${preview(thrown)}`;
  return new FlexibleError("internal", message, { cause: thrown });
}

export function isError(value: unknown): value is Error {
  if (typeof value !== "object" || value === null) return false;
  try {
    // The second test finds errors of another realm, such as Node's own under Jest.
    return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
  } catch {
    return false;
  }
}
