/** A web `Response`. Naming the class would make Node.js load all of `fetch`. */
export function isWebResponse(value: unknown): value is Response {
  return tagOf(value) === "Response";
}

export function isBlob(value: unknown): value is Blob {
  const tag = tagOf(value);
  return tag === "Blob" || tag === "File";
}

function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}
