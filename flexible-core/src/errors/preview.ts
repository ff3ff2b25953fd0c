const LONGEST = 200;

/**
 * Any value as a message may quote it, also a sender's: short, and on one line. Never throws.
 *
 * @example
 * throw new InvalidEventError(`The line ${preview(line)} has no name.`);
 */
export function preview(value: unknown): string {
  try {
    const text = describe(value);
    return text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text;
  } catch {
    return "an object that cannot be printed";
  }
}

function describe(value: unknown): string {
  if (typeof value === "string" || typeof value === "object") return JSON.stringify(value);
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- it is not an object
  const text = String(value).replace(/\s+/g, " ");
  return typeof value === "function" && /^class\b/.test(text) ? `class ${value.name}`.trim() : text;
}
