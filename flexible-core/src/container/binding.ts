import { ConfigurationError, preview } from "../errors";
import { markBorrowed, type DisposeOption } from "./ownership";
import { nameOf, type Constructor } from "./tokens";
import {
  delayedTarget,
  Lifecycle,
  type DependencyContainer,
  type Registration,
} from "./tsyringe-adapter";

/**
 * How many instances there are.
 *
 * - `"singleton"`: one, built by the container that registered it.
 * - `"container"`: one for each container that asks, built from that container's bindings.
 * - `"event"`: one for each event, disposed at its end.
 * - `"transient"`: a new one each time.
 */
export type Lifetime = "singleton" | "container" | "event" | "transient";

/** Where an instance comes from. */
export type Recipe =
  | { readonly kind: "value"; readonly value: unknown }
  | { readonly kind: "class"; readonly Class: Constructor; readonly inject?: readonly unknown[] }
  | {
      readonly kind: "factory" | "async";
      readonly factory: (...args: unknown[]) => unknown;
      readonly inject: readonly unknown[];
    }
  | { readonly kind: "alias"; readonly target: unknown }
  | { readonly kind: "opaque"; readonly factory: (container: DependencyContainer) => unknown };

/** What a token is bound to, whether through Flexible's methods or tsyringe's. */
export interface Binding {
  readonly name: string;
  readonly recipe: Recipe;
  /** `"resolution"` is tsyringe's `ResolutionScoped`. */
  readonly lifetime: Lifetime | "resolution";
  readonly dispose?: DisposeOption;
  /** For a tsyringe singleton, where tsyringe itself looks for the instance. */
  readonly shared?: Registration;
  /** Nobody registered the class: it is built because something asked for it. */
  readonly isImplied?: boolean;
  /** Whether an instance had a disposer, or held a service that had one. */
  needsDisposal?: boolean;
}

const LIFETIMES: readonly unknown[] = ["singleton", "container", "event", "transient"];

export function checkLifetime(lifetime: unknown, name: string): void {
  if (lifetime === undefined || LIFETIMES.includes(lifetime)) return;
  throw new ConfigurationError({
    code: "invalid_option",
    message: `The lifetime of ${name} is ${preview(lifetime)}.`,
    remedy: 'Use "singleton", "container", "event" or "transient".',
  });
}

/**
 * Our own bindings are keyed by provider, which forks share. Those of tsyringe are keyed by
 * registration.
 */
const bindings = new WeakMap<object, Binding>();

/** Wraps a binding as a tsyringe provider, so that one registry keeps both kinds in order. */
export function providerFor(
  token: unknown,
  binding: Binding,
): { useFactory: (container: DependencyContainer) => unknown } {
  const provider = { useFactory: (asker: DependencyContainer) => asker.resolve(token as string) };
  bindings.set(provider, binding);
  return provider;
}

const LIFECYCLES = {
  [Lifecycle.Transient]: "transient",
  [Lifecycle.Singleton]: "singleton",
  [Lifecycle.ResolutionScoped]: "resolution",
  [Lifecycle.ContainerScoped]: "container",
} as const;

export function bindingOf(token: unknown, registration: Registration): Binding {
  let binding = bindings.get(registration.provider) ?? bindings.get(registration);
  if (!binding) {
    const lifetime = LIFECYCLES[registration.options.lifecycle] ?? "transient";
    const shared = lifetime === "singleton" ? registration : undefined;
    binding = { name: nameOf(token), recipe: recipeOf(registration.provider), lifetime, shared };
    bindings.set(registration, binding);
  }
  return binding;
}

function recipeOf(provider: Registration["provider"]): Recipe {
  const { useValue, useToken, useClass, useFactory } = provider;
  if (useValue != null) return { kind: "value", value: markBorrowed(useValue) };
  if (useToken != null) return { kind: "alias", target: useToken };
  if (typeof useClass === "function") return { kind: "class", Class: useClass as Constructor };
  if (useFactory) return { kind: "opaque", factory: useFactory };
  // tsyringe takes what it does not recognise, such as `{ useValue: null }`, for a class.
  if (useClass && typeof useClass === "object" && "useValue" in useClass) {
    return { kind: "value", value: useClass.useValue };
  }
  return { kind: "alias", target: delayedTarget(useClass) ? useClass : undefined };
}
