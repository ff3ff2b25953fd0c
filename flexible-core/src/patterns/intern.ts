/**
 * Returns the JavaScript engine's shared copy of a string, as used for property names. That copy is
 * flat. A string that was sliced or concatenated keeps its sources in memory, and is slower to
 * read.
 */
export function intern(text: string): string {
  // With no prototype, the object is a plain table, and no hidden class is made for the name.
  const table = Object.create(null) as Record<string, true>;
  table[text] = true;
  return Object.keys(table)[0]!;
}
