type Method = (...args: unknown[]) => unknown;

/** An object that acts as the one that `resolve` gives, and calls `resolve` only on first use. */
export function standIn(resolve: () => unknown): object {
  let instance: object | undefined;
  const real = () => (instance ??= Object(resolve()) as object);
  const methods = new WeakMap<Method, Method>();

  const proxy: object = new Proxy(
    {},
    {
      get(_, key) {
        const value: unknown = Reflect.get(real(), key);
        if (typeof value !== "function" || key === "constructor") return value;
        // Private fields and built-ins such as Map work only with the real object for `this`.
        let method = methods.get(value as Method);
        if (!method) {
          method = new Proxy(value as Method, {
            apply: (target, self, args: unknown[]) =>
              Reflect.apply(target, self === proxy ? real() : self, args),
          });
          methods.set(value as Method, method);
        }
        return method;
      },
      set: (_, key, value) => Reflect.set(real(), key, value),
      has: (_, key) => Reflect.has(real(), key),
      ownKeys: () => Reflect.ownKeys(real()),
      deleteProperty: (_, key) => Reflect.deleteProperty(real(), key),
      defineProperty: (_, key, descriptor) => Reflect.defineProperty(real(), key, descriptor),
      getPrototypeOf: () => Reflect.getPrototypeOf(real()),
      getOwnPropertyDescriptor(_, key) {
        const descriptor = Reflect.getOwnPropertyDescriptor(real(), key);
        // A proxy may not report a property as non-configurable if its target lacks that property.
        return descriptor && { ...descriptor, configurable: true };
      },
    },
  );
  return proxy;
}
