// Decides who disposes of an instance, so that each is disposed of once.

export type Disposer = () => unknown;

export type DisposeOption = ((instance: never) => unknown) | false | undefined;

// Runtimes without these symbols get the ones that compilers fall back on.
const DISPOSE = Symbol.dispose ?? Symbol.for("Symbol.dispose");
const ASYNC_DISPOSE = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

/** Instances that some container or event is going to dispose. */
const owned = new WeakSet<object>();
/**
 * Instances that someone else disposes of. A factory that only returns one must not dispose of it.
 */
const borrowed = new WeakSet<object>();

function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

export function markBorrowed<T>(value: T): T {
  if (isObject(value)) borrowed.add(value);
  return value;
}

/**
 * Returns the instance's disposer, and records that the caller will run it. Returns `undefined` if
 * there is no disposer, or if another container or event has claimed it.
 */
export function claim(
  instance: unknown,
  option: DisposeOption,
  isForEvent = false,
): Disposer | undefined {
  if (option === false) {
    if (isObject(instance) && disposeMethod(instance)) borrowed.add(instance);
    return undefined;
  }
  const given = option as ((instance: unknown) => unknown) | undefined;
  if (!isObject(instance)) return given && (() => given(instance));
  const method = given ?? disposeMethod(instance);
  if (!method || (!given && borrowed.has(instance))) return undefined;
  // An event that was given a shared instance, as from a pool, still has to give it back.
  if (owned.has(instance)) return isForEvent && given ? () => given(instance) : undefined;
  owned.add(instance);
  return () => {
    owned.delete(instance);
    return given ? given(instance) : (method as Disposer).call(instance);
  };
}

function disposeMethod(instance: Record<PropertyKey, unknown>): Disposer | undefined {
  // A proxy for settings may throw on an unknown name, and a proxy for remote calls may have every
  // name.
  try {
    const standard = instance[ASYNC_DISPOSE] ?? instance[DISPOSE];
    if (typeof standard === "function" && (ASYNC_DISPOSE in instance || DISPOSE in instance)) {
      return standard as Disposer;
    }
    const { dispose } = instance;
    // A `dispose` that takes an argument disposes of something else.
    const isOwn = typeof dispose === "function" && dispose.length === 0 && "dispose" in instance;
    return isOwn ? (dispose as Disposer) : undefined;
  } catch {
    return undefined;
  }
}
