import { isPlainName, signatureOf, type Signature } from "./function-code";
import { DECLARED_TYPE, injectionsOn, isOptionalToken } from "./injectable";
import { wrappedClass } from "./replaced-class";
import { nameOf, type Constructor } from "./tokens";
import { parameterMarks, parameterTypes, type ParameterMark } from "./tsyringe-adapter";

/** One thing that a class or a factory asks for. */
export interface Request {
  readonly token: unknown;
  /** Who asks, for a message: "parameter 2 (clock) of Billing". Worked out only when needed. */
  readonly place?: () => string;
  /** The name of the parameter or property that gets it. Worked out only when needed. */
  readonly name?: () => string | undefined;
  /** The token was taken from the declared type, not from a decorator or a list. */
  readonly inferred?: boolean;
  /** The compiler recorded no type. */
  readonly untyped?: boolean;
  /** The parameter has a default value to fall back on. */
  readonly hasDefault?: boolean;
  readonly optional?: boolean;
  /** Every binding of the token, as a list. */
  readonly all?: boolean;
  readonly transform?: { readonly token: unknown; readonly args: readonly unknown[] };
}

export function requestFor(dependency: unknown, place?: () => string): Request {
  return isOptionalToken(dependency)
    ? { token: dependency.optional, optional: true, place }
    : { token: dependency, place };
}

export function listedRequests(inject: readonly unknown[], name: string): Request[] {
  return inject.map((dependency, index) =>
    requestFor(dependency, () => `entry ${index + 1} of the inject list of ${name}`),
  );
}

/** What the constructor asks for, going by decorators and type metadata. */
export function parameterRequests(Class: Constructor): Request[] {
  const Owner = constructorOwner(Class);
  if (!Owner) return [];
  const types = parameterTypes(Owner) ?? [];
  const marks = parameterMarks(Owner) ?? {};
  const ours = injectionsOn(Owner);
  const required = requiredAfterDefaults(Owner);
  const marked = Object.keys(marks).map((index) => Number(index) + 1);
  const length = Math.max(
    Owner.length,
    types.length,
    ...marked,
    ...required.map((index) => index + 1),
  );

  const requestAt = (index: number): Request => {
    const place = () => `parameter ${index + 1}${parameterName(Owner, index)} of ${nameOf(Owner)}`;
    if (ours?.has(index)) return requestFor(ours.get(index), place);
    const mark = marks[index];
    if (mark) return markedRequest(mark, place);
    const untyped = !(index in types);
    // A function's length counts its parameters up to the first that has a default.
    return {
      token: types[index],
      place,
      inferred: true,
      untyped,
      hasDefault: index >= Owner.length && !required.includes(index),
    };
  };
  return Array.from({ length }, (_, index) => ({
    ...requestAt(index),
    name: () => constructorOf(Owner)?.parameters[index]?.match(/^[\w$]+/)?.[0],
  }));
}

function markedRequest(mark: ParameterMark, place: () => string): Request {
  const { token, multiple, isOptional, transform, transformArgs = [] } = mark;
  return {
    token,
    place,
    all: multiple,
    // tsyringe builds an unregistered class even where it is optional.
    optional: isOptional && typeof token !== "function",
    transform: "transform" in mark ? { token: transform, args: transformArgs } : undefined,
  };
}

/**
 * The class whose constructor takes the arguments: this one, or the base class whose constructor it
 * inherits.
 */
function constructorOwner(Class: Constructor): Constructor | undefined {
  for (let Owner = Class; Owner !== Function.prototype;) {
    if (parameterTypes(Owner) ?? parameterMarks(Owner)) return Owner;
    const Wrapped = wrappedClass(Owner) as Constructor | undefined;
    if (Wrapped && (isNative(Owner) || (Owner.length === 0 && passesArgumentsOn(Owner)))) {
      return constructorOwner(Wrapped);
    }
    // A base written as a function, such as `EventEmitter`, is taken to need no arguments.
    if (Owner.length > 0) {
      return Owner === Class || String(Owner).startsWith("class") ? Owner : undefined;
    }
    if (requiredAfterDefaults(Owner).length > 0) return Owner;
    if (!passesArgumentsOn(Owner)) return undefined;
    Owner = (Object.getPrototypeOf(Owner) ?? Function.prototype) as Constructor;
  }
  return undefined;
}

const signatures = new WeakMap<Constructor, Signature | undefined>();

function constructorOf(Class: Constructor): Signature | undefined {
  if (!signatures.has(Class)) {
    const mayHaveOne = /^function\b|constructor/.test(Function.prototype.toString.call(Class));
    signatures.set(Class, mayHaveOne ? signatureOf(Class) : undefined);
  }
  return signatures.get(Class);
}

/** For a class whose `length` is 0: whether it has no constructor, or one that takes any arguments. */
function passesArgumentsOn(Class: Constructor): boolean {
  const own = constructorOf(Class);
  if (!own) return true;
  if (own.parameters.length > 0) return own.parameters[0]!.startsWith("...");
  // For a subclass with fields, compilers write `constructor() { super(...arguments); … }`.
  return /(?:\.\.\.|,)\s*arguments\s*\)/.test(own.body);
}

/** The positions of parameters like the `b` of `(a = 1, b)`, where the list is simple. */
function requiredAfterDefaults(Class: Constructor): number[] {
  const list = constructorOf(Class)?.text.split("(")[0] ?? "";
  // After any other default, such a parameter gets `undefined`, which programs may rely on.
  if (!list.includes("=") || /[[{"'`/]/.test(list)) return [];
  return list.split(",").flatMap((text, index) => (isPlainName(text.trim()) ? [index] : []));
}

function parameterName(Class: Constructor, index: number): string {
  const names = constructorOf(Class)?.parameters.slice(0, index + 1) ?? [];
  return names.length > index && names.every(isPlainName) ? ` (${names[index]})` : "";
}

/** The `@Inject` properties of a class and its bases. A subclass's mark replaces its base's. */
export function propertyRequests(Class: Constructor): Map<PropertyKey, Request> {
  const requests = new Map<PropertyKey, Request>();
  let prototype = Class.prototype as object | null | undefined;
  for (; prototype; prototype = Object.getPrototypeOf(prototype) as object | null) {
    for (const [key, dependency] of injectionsOn(prototype) ?? []) {
      if (requests.has(key)) continue;
      const place = () => `property ${String(key)} of ${nameOf(Class)}`;
      const name = () => String(key);
      if (dependency === DECLARED_TYPE) {
        const untyped = !Reflect.hasOwnMetadata("design:type", prototype, key as string);
        const token: unknown = Reflect.getOwnMetadata("design:type", prototype, key as string);
        requests.set(key, { token, place, name, inferred: true, untyped });
      } else {
        requests.set(key, { ...requestFor(dependency, place), name });
      }
    }
  }
  return requests;
}

/**
 * Whether the class is built into JavaScript, as the types recorded for interfaces and strings are.
 */
export function isBuiltIn(token: unknown): boolean {
  if (typeof token !== "function") return false;
  const global = Object.getOwnPropertyDescriptor(globalThis, token.name)?.value as unknown;
  return global === token && isNative(token);
}

/** A built-in function, a bound one and a `Proxy` have no source. */
function isNative(fn: object): boolean {
  return /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(fn));
}
