import { isClass } from "../checks/values";
import { ConfigurationError, preview } from "../errors";
import { delayed, delayedTarget } from "./tsyringe-adapter";

/** A class that can be built. */
export type Constructor<T = unknown> = new (...args: never[]) => T;

/** What {@link token} makes: a symbol whose type says what it stands for. */
export type TypedToken<T> = symbol & { readonly "~type": { readonly value: T } };

/** What {@link eventToken} makes: a typed token whose value is set for each event. */
export type EventToken<T> = TypedToken<T> & { readonly "~perEvent": true };

/**
 * Anything that can be asked for: a typed token, a string, a symbol or a class, abstract or not.
 * Every `InjectionToken` of tsyringe is one.
 */
export type Token<T = unknown> =
  | string
  | (symbol & { readonly "~type"?: { readonly value: T } })
  | (abstract new (...args: never[]) => T)
  | LazyToken<T>;

/** What {@link lazy} and tsyringe's `delay` make. */
export type LazyToken<T> = ReturnType<typeof import("tsyringe").delay<T>>;

/** What {@link optional} makes. */
export interface OptionalToken<T> {
  readonly optional: Token<T>;
}

/** What `@Inject` and an `inject` list take. */
export type Dependency<T = unknown> = Token<T> | OptionalToken<T>;

/** The arguments that an `inject` list gives. A string or a plain symbol fits any parameter. */
export type Injected<List extends readonly Dependency[]> = {
  -readonly [I in keyof List]: List[I] extends OptionalToken<infer T>
    ? T | undefined
    : List[I] extends TypedToken<infer T> | LazyToken<infer T>
      ? T
      : List[I] extends abstract new (...args: never[]) => infer T
        ? T
        : // eslint-disable-next-line @typescript-eslint/no-explicit-any -- `unknown` would fit no typed parameter
          any;
};

/**
 * The type of a {@link lazy} dependency. It is `T` itself, under a name that keeps the compiler
 * from mentioning the class before it is defined.
 */
export type Lazy<T> = T;

const eventTokens = new Set<unknown>();

/**
 * Makes a token that carries a type. Each call makes a new one; the name is for messages.
 *
 * @example
 * const CLOCK = token<Clock>("Clock");
 * container.registerValue(CLOCK, systemClock);
 */
export function token<T>(name: string): TypedToken<T> {
  if (typeof name !== "string" || name === "") {
    throw new ConfigurationError({
      code: "invalid_option",
      message: `A token's name is ${preview(name)}.`,
      remedy: 'Give it a name to go by in messages, as in token("Clock").',
    });
  }
  // The brand exists only for the compiler.
  return Symbol(name) as TypedToken<T>;
}

/**
 * Makes a token whose value is set for each event, and can then be injected.
 *
 * @example
 * const USER = eventToken<User>("User");
 * context.set(USER, user);
 */
export function eventToken<T>(name: string): EventToken<T> {
  const made = token<T>(name);
  eventTokens.add(made);
  return made as EventToken<T>;
}

/**
 * Asks for a stand-in that resolves the token on first use, which breaks a cycle.
 *
 * @example
 * constructor(@Inject(lazy(() => Orders)) private orders: Lazy<Orders>) {}
 */
export function lazy<T>(target: () => Token<T>): LazyToken<T> {
  if (typeof target !== "function" || isClass(target)) {
    throw new ConfigurationError({
      code: "invalid_option",
      message: `lazy() was given ${nameOf(target)}, not a function that returns a token.`,
      remedy: "Write lazy(() => Other).",
    });
  }
  return delayed(target);
}

/**
 * Asks for `undefined` where the token is not registered, or the event token is not set.
 *
 * @example
 * constructor(@Inject(optional(USER)) private user: User | undefined) {}
 */
export function optional<T>(target: Token<T>): OptionalToken<T> {
  return { optional: target };
}

export function isEventToken(value: unknown): boolean {
  return eventTokens.has(value);
}

export function isToken(value: unknown): value is Token {
  return typeof value === "string" || typeof value === "symbol" || isConstructor(value);
}

export function isConstructor(value: unknown): value is Constructor {
  if (typeof value !== "function") return false;
  try {
    // This tests `value` as a target of `new` without running it.
    Reflect.construct(Object, [], value);
    return true;
  } catch {
    return false;
  }
}

/** What a token goes by in a message. */
export function nameOf(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value === "symbol") return value.description ?? "Symbol()";
  if (typeof value !== "function") return delayedTarget(value) ? "lazy(…)" : preview(value);
  if (!value.name && !isConstructor(value)) return preview(value);
  // A decorator such as `@autoInjectable()` puts a nameless subclass in the place of its class.
  const base: unknown = Object.getPrototypeOf(value);
  return value.name || (base === Function.prototype ? "(anonymous class)" : nameOf(base));
}
