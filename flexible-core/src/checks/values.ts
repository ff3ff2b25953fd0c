/** Whether `value` is written with `class`. Only that makes a function's `prototype` read-only. */
export function isClass(value: unknown): value is new (...args: never[]) => object {
  return (
    typeof value === "function" &&
    Object.getOwnPropertyDescriptor(value, "prototype")?.writable === false
  );
}

/** Whether `await` would wait for `value`: it is a promise, or has a `then` method. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  if (value instanceof Promise) return true;
  const isObject = typeof value === "object" ? value !== null : typeof value === "function";
  return isObject && typeof (value as PromiseLike<unknown>).then === "function";
}
