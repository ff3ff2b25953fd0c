/** By lower-case name. Only `set-cookie` has a list. */
export type ReplyHeaders = Record<string, string | string[]>;

let ticks = 0;

/** A number that grows with each call. It tells which of two headers was set last. */
export function now(): number {
  return ++ticks;
}

/** Whether a second value of the header is added to the first, and does not replace it. */
export function isCumulative(name: string): boolean {
  return name === "set-cookie" || name === "vary";
}

export function addHeader(headers: ReplyHeaders, name: string, value: string | string[]): void {
  const earlier = isCumulative(name) ? headers[name] : undefined;
  if (earlier === undefined) headers[name] = value;
  else if (name === "vary") headers[name] = joinVary(`${String(earlier)},${String(value)}`);
  else headers[name] = [earlier, value].flat();
}

function joinVary(list: string): string {
  const names = new Map<string, string>();
  for (const name of list.split(",").map((each) => each.trim())) {
    if (name !== "" && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  return names.has("*") ? "*" : [...names.values()].join(", ");
}
