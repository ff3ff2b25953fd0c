// The functions that a plan is made of. Each is made once, and then called for every event.
import type { Binding } from "./binding";
import { Disposals, serialNow } from "./disposal";
import { cycle, errorAt, outsideEvent, unsetEventToken } from "./faults";
import { claim } from "./ownership";
import { watchPromise, type PromiseHolder, type RejectionReport } from "./promised";
import { standIn } from "./stand-in";
import type { Constructor } from "./tokens";
import type { Interceptor } from "./tsyringe-adapter";

/**
 * What was built for an event, newest first. An event builds few services, so a list is faster than
 * a Map.
 */
export interface Built {
  readonly binding: Binding;
  readonly instance: unknown;
  readonly older: Built | undefined;
}

/** What a plan reads and writes of an event. Each part is made on first use. */
export interface EventState extends PromiseHolder {
  values: Map<unknown, unknown> | undefined;
  instances: Built | undefined;
  disposals: Disposals | undefined;
}

export type Build = (event: EventState | undefined) => unknown;

export function construct(Class: Constructor, inputs: readonly Build[]): Build {
  const New = Class as new (...args: unknown[]) => unknown;
  const [a, b, c, d, e, f] = inputs as [Build, Build, Build, Build, Build, Build];
  // One case for each usual arity spares an array and a spread for every instance.
  switch (inputs.length) {
    case 0:
      return () => new New();
    case 1:
      return (at) => new New(a(at));
    case 2:
      return (at) => new New(a(at), b(at));
    case 3:
      return (at) => new New(a(at), b(at), c(at));
    case 4:
      return (at) => new New(a(at), b(at), c(at), d(at));
    case 5:
      return (at) => new New(a(at), b(at), c(at), d(at), e(at));
    case 6:
      return (at) => new New(a(at), b(at), c(at), d(at), e(at), f(at));
    default:
      return (at) => Reflect.construct(New, buildAll(inputs, at));
  }
}

export function buildAll(inputs: readonly Build[], event: EventState | undefined): unknown[] {
  // A loop, where `map` would take two more stack frames for each link of a chain.
  const values: unknown[] = [];
  for (let i = 0; i < inputs.length; i++) values.push(inputs[i]!(event));
  return values;
}

/** Sets properties. They are built first, so that they are disposed after the instance. */
export function withProperties(
  build: Build,
  keys: readonly PropertyKey[],
  inputs: readonly Build[],
): Build {
  if (keys.length === 0) return build;
  return (event) => {
    const values = buildAll(inputs, event);
    const instance = build(event) as Record<PropertyKey, unknown>;
    for (let i = 0; i < keys.length; i++) instance[keys[i]!] = values[i];
    return instance;
  };
}

/**
 * If the instance has a disposer, adds it to the event's disposals, or without an event to the
 * container's.
 */
export function track(
  instance: unknown,
  binding: Binding,
  event: EventState | undefined,
  disposals: Disposals,
): void {
  const disposer = claim(instance, binding.dispose, event !== undefined);
  if (disposer === undefined) return;
  binding.needsDisposal = true;
  (event ? (event.disposals ??= new Disposals()) : disposals).add(disposer, binding);
}

export function tracked(build: Build, binding: Binding, disposals: Disposals): Build {
  return (event) => {
    const instance = build(event);
    track(instance, binding, event, disposals);
    return instance;
  };
}

export function call(
  factory: (...args: unknown[]) => unknown,
  inputs: readonly Build[],
  binding: Binding,
  disposals: Disposals,
  report: RejectionReport,
): Build {
  const origin = `The factory of ${binding.name}`;
  return (event) => {
    const args = buildAll(inputs, event);
    const instance = watchPromise(factory(...args), origin, event, report, factory);
    // A factory that returns one of its arguments has built nothing to dispose of.
    if (binding.dispose || !args.includes(instance)) track(instance, binding, event, disposals);
    return instance;
  };
}

/** For the user's function that `build` ends in, which may return a promise. */
export function watched(
  build: Build,
  origin: string,
  report: RejectionReport,
  factory?: object,
): Build {
  return (event) => watchPromise(build(event), origin, event, report, factory);
}

export function oncePerEvent(build: Build, binding: Binding): Build {
  return (event) => {
    if (event === undefined) throw errorAt([binding.name], outsideEvent(binding.name));
    for (let built = event.instances; built !== undefined; built = built.older) {
      if (built.binding === binding) return built.instance;
    }
    const instance = build(event);
    event.instances = { binding, instance, older: event.instances };
    return instance;
  };
}

/** Reads an event token. `chain` ends with its name. */
export function eventValue(token: unknown, chain: readonly string[], fallback?: Build): Build {
  const name = chain.at(-1)!;
  return (event) => {
    const value = event?.values?.get(token);
    if (value !== undefined || event?.values?.has(token)) return value;
    if (fallback) return fallback(event);
    throw errorAt(chain, event ? unsetEventToken(name) : outsideEvent(name));
  };
}

/** The `ResolutionScoped` instances of the resolution under way. Building is synchronous. */
let resolution: Map<Binding, unknown> | undefined;

export function oncePerResolution(build: Build, binding: Binding): Build {
  return (event) => {
    const instances = resolution;
    if (instances?.has(binding)) return instances.get(binding);
    const instance = build(event);
    instances?.set(binding, instance);
    return instance;
  };
}

export function inResolution(build: Build, instances?: Map<Binding, unknown>): Build {
  return (event) => {
    const outer = resolution;
    resolution = instances ?? new Map();
    try {
      return build(event);
    } finally {
      resolution = outer;
    }
  };
}

/** What a lazy dependency leads to. It is read late, since in a cycle it is planned afterwards. */
export interface LazyTarget {
  readonly name: string;
  build(): Build;
  /** Whether building the target can involve the binding. */
  needs(binding: Binding): boolean;
}

export function deferred(target: LazyTarget, disposals: Disposals): Build {
  let isResolving = false;
  return (event) => {
    const instances = resolution;
    const injectedAt = serialNow();
    return standIn(() => {
      if (isResolving) throw errorAt([target.name], cycle(target.name, true));
      isResolving = true;
      const usedAt = serialNow();
      try {
        return inResolution(target.build(), instances)(event);
      } finally {
        isResolving = false;
        // The target is built after its holder, but must be disposed of after it too.
        (event ? event.disposals : disposals)?.postpone(
          injectedAt,
          (binding, serial) => serial >= usedAt || target.needs(binding),
        );
      }
    });
  };
}

export function transformed(value: Build, transformer: Build, args: readonly unknown[]): Build {
  return (event) => {
    const instance = transformer(event) as { transform(...args: unknown[]): unknown };
    return instance.transform(value(event), ...args);
  };
}

export function intercepted(
  build: Build,
  interceptors: readonly Interceptor[],
  origin: string,
  report: RejectionReport,
): Build {
  return (event) => {
    const watch = (outcome: unknown): void => void watchPromise(outcome, origin, event, report);
    for (const interceptor of interceptors) interceptor.before(watch);
    const result = build(event);
    for (const interceptor of interceptors) interceptor.after(result, watch);
    return result;
  };
}
