// Decorators only record their arguments. Those are checked together with the app, so that one
// error can list every mistake.
import { ConfigurationError } from "flexible-core";

export type Key = string | symbol;

/** Goes on a class. */
export type ControllerDecorator = (Class: abstract new (...args: never[]) => unknown) => void;

/** Goes on a method. */
export type RouteDecorator = (
  prototype: object,
  key: string | symbol,
  method: PropertyDescriptor,
) => void;

/** Goes on a method, or on a class for all of its routes. */
export type StepDecorator = ControllerDecorator & RouteDecorator;

/** Goes on a parameter of a method. */
export type ParamDecorator = (prototype: object, key: string | symbol, index: number) => void;

export interface MethodStepMark {
  readonly kind: "BeforeExecution" | "AfterExecution";
  readonly Class: unknown;
  readonly method: Key;
  readonly options: unknown;
}

export interface ParamMark {
  readonly kind: "Param";
  readonly extractor: unknown;
  readonly options: unknown;
  readonly index: number;
}

export type StepMark =
  | MethodStepMark
  | { readonly kind: "Use"; readonly middleware: unknown }
  | { readonly kind: "Guard"; readonly guard: unknown }
  | { readonly kind: "Catch"; readonly ErrorClass: unknown; readonly handle: unknown };

/** One use of a decorator, whose name is its `kind`. */
export type Mark =
  | StepMark
  | ParamMark
  | { readonly kind: "Controller" | "Module"; readonly options: unknown }
  | { readonly kind: "Route"; readonly factory: unknown; readonly config: unknown }
  | { readonly kind: "Meta"; readonly key: string; readonly value: unknown }
  | { readonly kind: "Priority"; readonly priority: number }
  | { readonly kind: "misplaced"; readonly message: string; readonly remedy: string };

type Place = "class" | "method" | "method's parameter";

/** By the class's prototype, then by method, top to bottom. The class's own marks are under `undefined`. */
const notes = new WeakMap<object, Map<Key | undefined, Mark[]>>();

/** A decorator that notes `mark`, or that it was put where it has no meaning. */
export function decorator(
  mark: Exclude<Mark, ParamMark> | Omit<ParamMark, "index">,
  ...places: Place[]
): StepDecorator & ParamDecorator {
  return (target: object, key?: Key, detail?: PropertyDescriptor | number) => {
    // A standard decorator gets a context object where this one expects a key.
    if (typeof key === "object") throw standardDecorators(mark.kind);
    const Class = typeof target === "function" ? target : target.constructor;
    const place = placeOf(target, key, detail);
    if (places.some((allowed) => allowed === place)) {
      note(Class, key, mark.kind === "Param" ? { ...mark, index: Number(detail) } : mark);
    } else {
      const member = key === undefined ? "" : ` (${String(key)})`;
      const message = `@${mark.kind} is on a ${place}${member}.`;
      const remedy = `Put it on a ${places.join(" or a ")}.`;
      note(Class, undefined, { kind: "misplaced", message, remedy });
    }
  };
}

function placeOf(target: object, key?: Key, detail?: PropertyDescriptor | number): string {
  const isParameter = typeof detail === "number";
  if (key === undefined) return isParameter ? "constructor's parameter" : "class";
  if (typeof target === "function") return "static member";
  if (isParameter) return "method's parameter";
  return typeof detail?.value === "function" ? "method" : "property";
}

/** What a class has in common with a `Proxy` of it, or a wrapper, that a decorator has returned. */
export function identityOf(Class: object): object {
  return (Class as { prototype?: object }).prototype ?? Class;
}

function note(Class: object, key: Key | undefined, mark: Mark): void {
  const members = notes.get(identityOf(Class)) ?? new Map<Key | undefined, Mark[]>();
  // Decorators are applied from the bottom up.
  notes.set(identityOf(Class), members.set(key, [mark, ...(members.get(key) ?? [])]));
}

function standardDecorators(name: string): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_controller",
    message: `@${name} was compiled as a standard (TC39) decorator, and those cannot describe parameters.`,
    remedy: 'Set "experimentalDecorators" and "emitDecoratorMetadata" to true in tsconfig.json.',
  });
}

/** The identities of the class and its bases, the most basic first. */
export function lineageOf(Class: object): object[] {
  const lineage: object[] = [];
  let at: object | null = identityOf(Class);
  for (; at && at !== Object.prototype; at = Reflect.getPrototypeOf(at)) lineage.unshift(at);
  return lineage;
}

/** The marks on a class, or on its method, in a list for each class of its lineage. */
export function marksByClass(Class: object, key?: Key): Mark[][] {
  return lineageOf(Class).map((each) => notes.get(each)?.get(key) ?? []);
}

/** The marks on a class, or on its method: those that it inherits, then its own. */
export function marksOf(Class: object, key?: Key): Mark[] {
  return marksByClass(Class, key).flat();
}

/** The methods that have a mark, inherited ones first. */
export function markedMethods(Class: object): Key[] {
  const keys = lineageOf(Class).flatMap((each) => [...(notes.get(each)?.keys() ?? [])]);
  return [...new Set(keys)].filter((key) => key !== undefined);
}

export function ofKind<Kind extends Mark["kind"]>(
  marks: readonly Mark[],
  kind: Kind,
): (Mark & { kind: Kind })[] {
  return marks.filter((mark): mark is Mark & { kind: Kind } => mark.kind === kind);
}

export function isMarked(value: unknown, kind: "Controller" | "Module"): boolean {
  return typeof value === "function" && marksOf(value).some((mark) => mark.kind === kind);
}
