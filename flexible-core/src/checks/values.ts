/** Whether `value` is written with `class`. Only that makes a function's `prototype` read-only. */
export function isClass(value: unknown): value is new (...args: never[]) => object {
  return (
    typeof value === "function" &&
    Object.getOwnPropertyDescriptor(value, "prototype")?.writable === false
  );
}

/** Whether `await` would wait for `value`: it is a promise, or has a `then` method. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    ((typeof value === "object" && value !== null) || typeof value === "function") &&
    (value instanceof Promise || typeof (value as PromiseLike<unknown>).then === "function")
  );
}
