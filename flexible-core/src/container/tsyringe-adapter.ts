// All that Flexible knows of tsyringe's internals is in this file, and in its test.
import "reflect-metadata";
import * as tsyringe from "tsyringe";
import type { DependencyContainer } from "tsyringe";

export type { DependencyContainer };
export const { container: globalContainer, inject, injectable, Lifecycle } = tsyringe;

/** One call of tsyringe's `register`, as it keeps it. */
export interface Registration {
  readonly provider: {
    readonly useClass?: unknown;
    readonly useValue?: unknown;
    readonly useToken?: unknown;
    readonly useFactory?: (container: DependencyContainer) => unknown;
  };
  readonly options: { readonly lifecycle: tsyringe.Lifecycle };
  /** A singleton's one instance. */
  instance?: unknown;
}

/** What `@inject` and similar decorators record for a parameter. */
export interface ParameterMark {
  readonly token: unknown;
  readonly multiple?: boolean;
  readonly isOptional?: boolean;
  readonly transform?: unknown;
  readonly transformArgs?: readonly unknown[];
}

interface Table<Row> {
  readonly _registryMap: Map<unknown, Row[]>;
  set: (...args: unknown[]) => void;
  setAll: (...args: unknown[]) => void;
  clear: (...args: unknown[]) => void;
}

interface Internals {
  readonly parent?: DependencyContainer;
  readonly _registry: Table<Registration>;
  readonly interceptors: Record<"preResolution" | "postResolution", Table<InterceptorRow>>;
}

interface InterceptorRow {
  readonly callback: (...args: unknown[]) => unknown;
  readonly options: { readonly frequency?: "Always" | "Once" };
}

const internalsOf = (container: DependencyContainer) => container as unknown as Internals;

/** Counts changes to any registry, so that one comparison shows that a plan still holds. */
export const changes = { count: 0 };

/**
 * Calls that a user asked for with `beforeResolution` and `afterResolution`. `watch` gets what each
 * returns.
 */
export interface Interceptor {
  before(watch: (outcome: unknown) => void): void;
  after(result: unknown, watch: (outcome: unknown) => void): void;
}

/** Does what tsyringe does, except that tsyringe drops a callback's promise. */
function intercept(
  table: Table<InterceptorRow>,
  args: readonly unknown[],
  watch: (outcome: unknown) => void,
): void {
  const rows = table._registryMap.get(args[0]);
  if (!rows?.length) return;
  for (const row of rows) watch(row.callback(...args));
  table.setAll(
    args[0],
    rows.filter(({ options }) => options.frequency !== "Once"),
  );
}

/** The registrations of one container, without those of its ancestors. */
export interface Registry {
  /** Grows with every change. */
  readonly version: number;
  tokens(): Iterable<unknown>;
  /** Oldest first. Never empty. */
  get(token: unknown): readonly Registration[] | undefined;
  interceptor(token: unknown, type: "Single" | "All"): Interceptor | undefined;
  /** The same registrations as they stand now, without their instances. */
  copy(): Registry;
}

class LiveRegistry implements Registry {
  version = 0;
  readonly #internals: Internals;

  constructor(container: DependencyContainer) {
    this.#internals = internalsOf(container);
    const { _registry, interceptors } = this.#internals;
    for (const method of ["set", "setAll", "clear"] as const) this.#watch(_registry, method);
    this.#watch(interceptors.preResolution, "set");
    this.#watch(interceptors.postResolution, "set");
  }

  /** tsyringe announces no change, so this one object's method is wrapped to count its calls. */
  #watch(table: Table<unknown>, method: "set" | "setAll" | "clear"): void {
    const original = table[method];
    table[method] = (...args) => {
      this.version++;
      changes.count++;
      original.apply(table, args);
    };
  }

  tokens(): Iterable<unknown> {
    return [...this.#internals._registry._registryMap.keys()].filter((token) => this.get(token));
  }

  get(token: unknown): readonly Registration[] | undefined {
    const list = this.#internals._registry._registryMap.get(token);
    return list?.length ? list : undefined;
  }

  interceptor(token: unknown, type: "Single" | "All"): Interceptor | undefined {
    const { preResolution: before, postResolution: after } = this.#internals.interceptors;
    if (!before._registryMap.get(token)?.length && !after._registryMap.get(token)?.length) {
      return undefined;
    }
    return {
      before: (watch) => intercept(before, [token, type], watch),
      after: (result, watch) => intercept(after, [token, result, type], watch),
    };
  }

  copy(): Registry {
    return new CopiedRegistry(this, this.#internals === internalsOf(globalContainer));
  }
}

class CopiedRegistry implements Registry {
  readonly #lists = new Map<unknown, Registration[]>();
  readonly #origin: Registry;
  /** A `@singleton()` registers when its file loads, which may be after the copy was made. */
  readonly #takesLatecomers: boolean;

  constructor(origin: Registry, takesLatecomers: boolean) {
    this.#origin = origin;
    this.#takesLatecomers = takesLatecomers;
    for (const token of origin.tokens()) this.#take(token);
  }

  #take(token: unknown): Registration[] | undefined {
    const list = this.#origin.get(token)?.map(({ provider, options }) => ({ provider, options }));
    if (list) this.#lists.set(token, list);
    return list;
  }

  get version(): number {
    return this.#takesLatecomers ? this.#origin.version : 0;
  }

  tokens(): Iterable<unknown> {
    return this.#lists.keys();
  }

  get(token: unknown): readonly Registration[] | undefined {
    return this.#lists.get(token) ?? (this.#takesLatecomers ? this.#take(token) : undefined);
  }

  interceptor(token: unknown, type: "Single" | "All"): Interceptor | undefined {
    return this.#origin.interceptor(token, type);
  }

  copy(): Registry {
    return new CopiedRegistry(this, this.#takesLatecomers);
  }
}

const registries = new WeakMap<DependencyContainer, Registry>();

export function registryOf(container: DependencyContainer): Registry {
  let registry = registries.get(container);
  if (!registry) registries.set(container, (registry = new LiveRegistry(container)));
  return registry;
}

export function isTsyringeContainer(value: unknown): value is DependencyContainer {
  return (value as Partial<Internals> | null)?._registry?._registryMap instanceof Map;
}

export function parentOf(container: DependencyContainer): DependencyContainer | undefined {
  return internalsOf(container).parent;
}

/**
 * A child with nothing in it. tsyringe copies container-scoped registrations into a new child,
 * where they would hide what the parent registers later.
 */
export function emptyChildOf(parent: DependencyContainer): DependencyContainer {
  const Container = parent.constructor as new (parent: DependencyContainer) => DependencyContainer;
  return new Container(parent);
}

/** The methods that replace those of a tsyringe container. */
export interface Answerer {
  resolve(token: unknown, optional: boolean): unknown;
  resolveAll(token: unknown, optional: boolean): unknown;
  isRegistered(token: unknown): boolean;
  createChild(): DependencyContainer;
  clearInstances(): void;
  dispose(): Promise<void>;
}

/**
 * Makes one of our own tsyringe containers resolve through its `FlexibleContainer`, so that
 * tsyringe factories see the same lifetimes and instances as everything else. Registering is not
 * changed.
 */
export function takeOver(container: DependencyContainer, answerer: Answerer): void {
  const registry = registryOf(container);
  const clearInstances = container.clearInstances.bind(container);
  Object.assign(container, {
    resolve: (token: unknown, _context?: unknown, optional = false) =>
      answerer.resolve(token, optional),
    resolveAll: (token: unknown, _context?: unknown, optional = false) =>
      answerer.resolveAll(token, optional),
    isRegistered: (token: unknown, recursive = false) =>
      recursive ? answerer.isRegistered(token) : registry.get(token) !== undefined,
    createChildContainer: () => answerer.createChild(),
    clearInstances: () => {
      clearInstances();
      answerer.clearInstances();
    },
    dispose: () => answerer.dispose(),
  });
}

/**
 * The marks of `@inject` and similar decorators on this class, not its bases, by parameter
 * position.
 */
export function parameterMarks(Class: object): Record<number, ParameterMark> | undefined {
  return Reflect.getOwnMetadata("injectionTokens", Class) as
    Record<number, ParameterMark> | undefined;
}

/** The compiler's parameter types for this very class. `@injectable()` writes marks over some. */
export function parameterTypes(Class: object): readonly unknown[] | undefined {
  return Reflect.getOwnMetadata("design:paramtypes", Class) as unknown[] | undefined;
}

const Delayed = tsyringe.delay(() => Object).constructor;

/** tsyringe's `delay`, which passes on whatever token it is given, though its type says a class. */
export function delayed<T>(target: () => unknown): ReturnType<typeof tsyringe.delay<T>> {
  return tsyringe.delay(target as () => new () => T);
}

/** The function inside a `delay`, or `undefined` for anything else. */
export function delayedTarget(value: unknown): (() => unknown) | undefined {
  return value instanceof Delayed ? (value as { wrap: () => unknown }).wrap : undefined;
}

const AUTO_INJECTABLE_SOURCE = String(tsyringe.autoInjectable()(class {}));

/** The class that `@autoInjectable()` was put on, if this is the subclass that it made. */
export function autoInjectedBase(Class: unknown): object | undefined {
  const isMade = typeof Class === "function" && String(Class) === AUTO_INJECTABLE_SOURCE;
  return isMade ? (Object.getPrototypeOf(Class) as object) : undefined;
}
