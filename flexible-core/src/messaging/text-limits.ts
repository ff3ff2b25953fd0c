/** AMQP gives one byte to the length of a name, an id or the key of a header. */
export const NAME_LIMIT = 255;

/** Whether a broker would deliver `value` unchanged as a name. UTF-8 has no lone surrogates. */
export function isShortText(value: unknown): value is string {
  if (typeof value !== "string" || value === "") return false;
  return !isLongerThan(value, NAME_LIMIT) && !/\p{Surrogate}/u.test(value);
}

export function isLongerThan(text: string, bytes: number): boolean {
  // A UTF-16 unit takes one to three bytes, so most texts need not be encoded to know their size.
  if (text.length * 3 <= bytes) return false;
  return text.length > bytes || new TextEncoder().encode(text).length > bytes;
}
