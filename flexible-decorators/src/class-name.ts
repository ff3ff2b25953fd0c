/** The name of a class in a route's name or in a message. */
export function nameOf(Class: object): string {
  // A decorator such as `@autoInjectable()` puts a nameless subclass in the place of its class.
  for (let at: unknown = Class; typeof at === "function"; at = Object.getPrototypeOf(at)) {
    if (at.name) return at.name;
  }
  // A nameless wrapper shares the prototype of its class.
  return (Class as { prototype?: object }).prototype?.constructor?.name || "(anonymous class)";
}
