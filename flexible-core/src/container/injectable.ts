import { ConfigurationError } from "../errors";
import { checkLifetime, type Lifetime } from "./binding";
import { replacedClass } from "./replaced-class";
import { nameOf, type Constructor, type Dependency } from "./tokens";
import { autoInjectedBase, inject, injectable } from "./tsyringe-adapter";

export interface InjectableOptions {
  /** Without it, the class is a singleton where it is registered, and transient where it is not. */
  readonly lifetime?: Lifetime;
}

const classes = new WeakMap<object, InjectableOptions>();
/** By class for constructor parameters, by prototype for properties. */
const injections = new WeakMap<object, Map<string | symbol | number, unknown>>();

/**
 * Marks a class for the container, which makes the compiler record its parameter types.
 *
 * @example
 * ```ts
 * @Injectable({ lifetime: "event" })
 * class UnitOfWork {
 *   constructor(private db: Database) {}
 * }
 * ```
 */
export function Injectable(
  options: InjectableOptions = {},
): (Class: abstract new (...args: never[]) => unknown) => void {
  if (typeof options !== "object" || options === null) {
    throw new ConfigurationError({
      code: "invalid_option",
      message: `@Injectable was given ${nameOf(options)} for its options.`,
      remedy: 'Write @Injectable() or @Injectable({ lifetime: "event" }).',
    });
  }
  return (Class) => {
    checkLifetime(options.lifetime, nameOf(Class));
    classes.set(Class, { lifetime: options.lifetime });
    // So that a plain tsyringe container can build the class too.
    injectable()(Class as Constructor);
  };
}

/**
 * Says what to inject into a constructor parameter or a property. Properties are filled just after
 * the constructor has run, in subclasses too. Without a token, the declared type is used.
 *
 * @example
 * constructor(@Inject(CLOCK) private clock: Clock) {}
 */
export function Inject(
  ...given: [dependency?: Dependency]
): (target: object, property: string | symbol | undefined, index?: number) => void {
  return (target, property, index) => {
    const isParameter = typeof index === "number";
    const isPlaced = isParameter ? property === undefined : typeof target === "object";
    if (!isPlaced || typeof property === "object") {
      throw new ConfigurationError({
        code: "invalid_option",
        message: "@Inject belongs on a constructor parameter or an instance property.",
        remedy: "Move it there, and compile with experimentalDecorators.",
      });
    }
    // `@Inject()` is not `@Inject(undefined)`, which is what a circular import leaves.
    if (isParameter && given.length === 0) return;
    const key = isParameter ? index : property!;
    const marks = injections.get(target) ?? new Map<typeof key, unknown>();
    injections.set(target, marks.set(key, given.length === 0 ? DECLARED_TYPE : given[0]));
    if (isParameter) markForTsyringe(given[0], target, index);
  };
}

function markForTsyringe(dependency: unknown, Class: object, index: number): void {
  const isOptional = isOptionalToken(dependency);
  const token = isOptional ? dependency.optional : dependency;
  inject(token as string, { isOptional })(Class, undefined, index);
}

export function isOptionalToken(value: unknown): value is { optional: unknown } {
  return typeof value === "object" && value !== null && "optional" in value;
}

/** Stands for the token of a property that was marked `@Inject()`. */
export const DECLARED_TYPE = Symbol("declared type");

/**
 * The options of `@Injectable` on this very class, or on the class that a decorator replaced with
 * it. A subclass with a name of its own does not inherit them.
 */
export function injectableOptions(Class: object): InjectableOptions | undefined {
  const Replaced = autoInjectedBase(Class) ?? replacedClass(Class);
  return classes.get(Class) ?? (Replaced && injectableOptions(Replaced));
}

export function injectionsOn(
  target: object,
): ReadonlyMap<string | symbol | number, unknown> | undefined {
  return injections.get(target);
}
