import { badOption, ConfigurationError, preview } from "../errors";

/** The numbers that an option takes. */
export interface WholeNumberRange {
  /** The default is 1. */
  readonly min?: number;
  /** The default is `Number.MAX_SAFE_INTEGER`. */
  readonly max?: number;
  /** What the number counts, such as `"bytes"`. It is named in the remedy. */
  readonly unit?: string;
}

/**
 * Returns `given` if it is a whole number in the range. Otherwise throws {@link badOption}.
 *
 * @example
 * this.sizeLimit = checkWholeNumber("withSizeLimit", bytes, { unit: "bytes" });
 */
export function checkWholeNumber(
  option: string,
  given: unknown,
  { min = 1, max = Number.MAX_SAFE_INTEGER, unit }: WholeNumberRange = {},
): number {
  if (typeof given === "number" && Number.isInteger(given) && given >= min && given <= max) {
    return given;
  }
  const range = max < Number.MAX_SAFE_INTEGER ? ` from ${min} to ${max}` : `, ${min} or more`;
  throw badOption(option, given, `Give a whole number${unit ? ` of ${unit}` : ""}${range}.`);
}

/**
 * Throws unless `given` is an object with only `known` keys, so that a misspelt option is not
 * ignored. The message names an unknown key, but not its value, which may be a secret.
 *
 * @example
 * checkKeys("UdpSource", options, ["port", "host"]);
 */
export function checkKeys(option: string, given: unknown, known: readonly string[]): void {
  const unknown = unknownKeys(given, known);
  if (unknown?.length === 0) return;
  const remedy = `Give an object with any of: ${known.join(", ")}.`;
  if (unknown === undefined) throw badOption(option, given, remedy);
  const message = `${option} has the unknown option ${preview(unknown[0])}.`;
  throw new ConfigurationError({ code: "invalid_option", message, remedy });
}

/**
 * The keys of `given` that are not `known`, or `undefined` if it is a list or not an object. It is
 * {@link checkKeys} for code that reports the mistake in its own way, as a filter does.
 */
export function unknownKeys(given: unknown, known: readonly string[]): string[] | undefined {
  if (typeof given !== "object" || given === null || Array.isArray(given)) return undefined;
  return Object.keys(given).filter((key) => !known.includes(key));
}
