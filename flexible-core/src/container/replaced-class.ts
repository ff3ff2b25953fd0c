// A class decorator may return something to use in place of its class. What the compiler and the
// earlier decorators recorded is then still on the original.

/** The class behind a `Proxy`, or behind a function that shares its prototype. */
export function wrappedClass(Class: unknown): object | undefined {
  const prototype = (typeof Class === "function" ? Class.prototype : undefined) as
    object | undefined;
  const Original: unknown = prototype?.constructor;
  const isBehind = typeof Original === "function" && Original.prototype === prototype;
  return isBehind && Original !== Class ? Original : undefined;
}

/** The same, or the base of a subclass that is written without a name, or was given its base's. */
export function replacedClass(Class: unknown): object | undefined {
  if (typeof Class !== "function") return undefined;
  const Base: unknown = Object.getPrototypeOf(Class);
  const isSubclass = typeof Base === "function" && Base !== Function.prototype;
  const isRenamed = (): boolean => !String(Class).startsWith(`class ${Class.name} `);
  const isStandIn = isSubclass && (Class.name === "" || (Class.name === Base.name && isRenamed()));
  return wrappedClass(Class) ?? (isStandIn ? Base : undefined);
}
