import { isThenable } from "../checks/values";
import { ignore } from "../waiting/ignore";
import * as builds from "./builds";
import { bindingOf, type Binding } from "./binding";
import type { Build } from "./builds";
import {
  isBuiltIn,
  listedRequests,
  parameterRequests,
  propertyRequests,
  type Request,
} from "./class-needs";
import type { Disposals } from "./disposal";
import { missingBinding, missingMetadata, undefinedToken } from "./faults";
import { injectableOptions } from "./injectable";
import { entryOf, inputsOf, outlivesEvents, type Asker, type Node } from "./node";
import { markBorrowed } from "./ownership";
import type { RejectionReport } from "./promised";
import { awaited, once, onceInProcess, start, type Slot } from "./singletons";
import { isEventToken, isToken, nameOf, type Constructor } from "./tokens";
import {
  delayedTarget,
  type DependencyContainer,
  type Interceptor,
  type Registration,
} from "./tsyringe-adapter";

/** What a graph needs from its container. */
export interface GraphOwner {
  readonly root: GraphOwner;
  readonly graph: Graph;
  readonly tsyringe: DependencyContainer;
  readonly disposals: Disposals;
  readonly reportRejection: RejectionReport;
  find(token: unknown): { registrations: readonly Registration[]; owner: GraphOwner } | undefined;
  interceptors(token: unknown, type: "Single" | "All"): Interceptor[];
  slotFor(binding: Binding): Slot;
}

const constant = (value: unknown): Node => ({ assemble: () => () => value });

/** Bindings for classes that nobody registered. */
const implied = new WeakMap<object, Binding>();

/** The dependency graph as one container sees it. It is dropped when a registration changes. */
export class Graph {
  readonly #owner: GraphOwner;
  readonly #bound = new Map<Binding, Node>();
  readonly #missing = new Map<unknown, Node>();

  constructor(owner: GraphOwner) {
    this.#owner = owner;
  }

  /** The services that have been asked of it so far. */
  get nodes(): Iterable<Node> {
    return this.#bound.values();
  }

  /** `holder` names the service that asks. */
  nodeFor(request: Request, holder?: string): Node {
    const { transform, place } = request;
    const node = this.#intercepted(this.#find(request, holder), request);
    if (!transform) return node;
    return {
      link: () => [node, this.nodeFor({ token: transform.token, place })],
      assemble: ([value, transformer]) =>
        builds.watched(
          builds.transformed(value!, transformer!, transform.args),
          `The transformer ${nameOf(transform.token)}`,
          this.#owner.reportRejection,
        ),
    };
  }

  #find(request: Request, holder: string | undefined): Node {
    const { token, inferred, untyped, hasDefault, optional, all } = request;
    const target = delayedTarget(token);
    if (target) return this.#lazy(target, request, holder);

    const registered = this.#registered(token, all);
    if (isEventToken(token) && !all) return eventTokenNode(request, holder, registered?.[0]);
    if (registered) return all ? listOf(registered) : registered[0]!;

    if (inferred && (untyped || isBuiltIn(token))) {
      return hasDefault ? constant(undefined) : { fault: () => missingMetadata(request) };
    }
    if (!isToken(token)) return { fault: () => undefinedToken(request) };
    const isClass = typeof token === "function" && !isBuiltIn(token);
    if (isClass && (!optional || injectableOptions(token))) {
      const node = this.#unregistered(token as Constructor);
      return all ? listOf([node]) : node;
    }
    if (optional) return all ? listOf([]) : constant(undefined);
    return this.#missingNode(token);
  }

  #registered(token: unknown, all = false): Node[] | undefined {
    const found = this.#owner.find(token);
    return found?.registrations
      .slice(all ? 0 : -1)
      .map((registration) => this.#placed(bindingOf(token, registration), found.owner));
  }

  #unregistered(Class: Constructor): Node {
    let binding = implied.get(Class);
    if (!binding) {
      const lifetime = injectableOptions(Class)?.lifetime ?? "transient";
      binding = {
        name: nameOf(Class),
        recipe: { kind: "class", Class },
        lifetime,
        isImplied: true,
      };
      implied.set(Class, binding);
    }
    return this.#placed(binding, this.#owner.root);
  }

  /** A singleton belongs to its owner's graph, and so never sees the bindings of a child. */
  #placed(binding: Binding, owner: GraphOwner): Node {
    const graph = binding.lifetime === "singleton" ? owner.graph : this;
    let node = graph.#bound.get(binding);
    if (!node) graph.#bound.set(binding, (node = bindingNode(binding, graph, graph.#owner)));
    return node;
  }

  #missingNode(token: unknown): Node {
    const name = nameOf(token);
    const node = this.#missing.get(token) ?? {
      name,
      fault: (asker: Asker) => missingBinding(name, asker.find(token) !== undefined),
    };
    this.#missing.set(token, node);
    return node;
  }

  #lazy(target: () => unknown, request: Request, holder: string | undefined): Node {
    let token: unknown;
    try {
      token = target();
      if (!isToken(token) && isThenable(token)) {
        token.then(undefined, ignore);
        throw new TypeError("lazy's function returned a promise, and must return the token itself");
      }
    } catch (error) {
      return { fault: () => undefinedToken(request, error) };
    }
    if (!isToken(token)) return { fault: () => undefinedToken({ ...request, token }) };
    const input = this.nodeFor({ token, place: request.place }, holder);
    let needed: Set<Binding> | undefined;
    const late: builds.LazyTarget = {
      name: nameOf(token),
      build: () => input.build!,
      needs: (binding) => (needed ??= bindingsFrom([input], () => true)).has(binding),
    };
    const node: Node = {
      isLazy: true,
      link: () => [input],
      assemble: () => builds.deferred(late, this.#owner.disposals),
    };
    return request.all ? listOf([node]) : node;
  }

  #intercepted(node: Node, { token, all }: Request): Node {
    const interceptors = this.#owner.interceptors(token, all ? "All" : "Single");
    if (interceptors.length === 0) return node;
    const origin = `An interceptor of ${nameOf(token)}`;
    return {
      link: () => [node],
      assemble: ([build]) =>
        builds.intercepted(build!, interceptors, origin, this.#owner.reportRejection),
    };
  }
}

function listOf(nodes: Node[]): Node {
  return { link: () => nodes, assemble: (inputs) => (event) => builds.buildAll(inputs, event) };
}

/** The binding of an event token is the fallback for events that do not set it. */
function eventTokenNode(request: Request, holder: string | undefined, bound?: Node): Node {
  const name = nameOf(request.token);
  const chain = holder === undefined ? [name] : [holder, name];
  const fallback = bound ?? (request.optional ? constant(undefined) : undefined);
  return {
    name,
    lifetime: "event",
    link: () => (fallback ? [fallback] : []),
    assemble: ([build]) => builds.eventValue(request.token, chain, build),
  };
}

function bindingNode(binding: Binding, graph: Graph, home: GraphOwner): Node {
  const { name, lifetime, recipe } = binding;
  const { requests, assemble } = stepsOf(binding, home);
  const node: Node = {
    name,
    lifetime,
    binding,
    requests,
    link: () => requests.map((request) => graph.nodeFor(request, name)),
    assemble: (inputs) => withLifetime(assemble(inputs), node, binding, home),
    start:
      recipe.kind === "async"
        ? () => {
            const inputs = inputsOf(node).map(entryOf);
            return start(recipe.factory, inputs, binding, home.slotFor(binding), home.disposals);
          }
        : undefined,
  };
  return node;
}

/** What a binding asks for, and how it makes one instance of that. */
function stepsOf(
  binding: Binding,
  home: GraphOwner,
): { requests: Request[]; assemble: (inputs: Build[]) => Build } {
  const { name, recipe } = binding;
  switch (recipe.kind) {
    case "value":
      return { requests: [], assemble: () => () => recipe.value };
    case "opaque":
      return {
        requests: [],
        assemble: () =>
          builds.watched(
            () => markBorrowed(recipe.factory(home.tsyringe)),
            `The factory of ${name}`,
            home.reportRejection,
            recipe.factory,
          ),
      };
    case "alias":
      return {
        requests: [{ token: recipe.target, place: () => `the provider of ${name}` }],
        assemble: ([target]) => target!,
      };
    case "factory":
      return {
        requests: listedRequests(recipe.inject, name),
        assemble: (inputs) =>
          builds.call(recipe.factory, inputs, binding, home.disposals, home.reportRejection),
      };
    case "async":
      return {
        requests: listedRequests(recipe.inject, name),
        assemble: () => awaited(binding, home.slotFor(binding)),
      };
    case "class": {
      const { Class, inject } = recipe;
      const parameters = inject ? listedRequests(inject, name) : parameterRequests(Class);
      const properties = propertyRequests(Class);
      const [arity, keys] = [parameters.length, [...properties.keys()]];
      return {
        requests: keys.length > 0 ? [...parameters, ...properties.values()] : parameters,
        assemble: (inputs) => {
          const build = builds.withProperties(
            builds.construct(Class, inputs.slice(0, arity)),
            keys,
            inputs.slice(arity),
          );
          return binding.shared ? build : builds.tracked(build, binding, home.disposals);
        },
      };
    }
  }
}

function withLifetime(build: Build, node: Node, binding: Binding, home: GraphOwner): Build {
  if (binding.lifetime === "transient" || binding.recipe.kind === "async") return build;
  if (binding.lifetime === "event") return builds.oncePerEvent(build, binding);
  if (binding.lifetime === "resolution") return builds.oncePerResolution(build, binding);
  const slot = home.slotFor(binding);
  const held = () => [...bindingsFrom(inputsOf(node), (at) => !outlivesEvents(at) && !at.isLazy)];
  return binding.shared
    ? onceInProcess(build, binding, slot, home.disposals, held)
    : once(build, binding, slot, held);
}

/**
 * The bindings of the nodes and of their inputs. The walk goes on only through nodes that `passes`
 * accepts.
 */
function bindingsFrom(nodes: readonly Node[], passes: (node: Node) => boolean): Set<Binding> {
  const reached = new Set(nodes);
  for (const node of reached) {
    if (passes(node)) for (const input of inputsOf(node)) reached.add(input);
  }
  return new Set([...reached].flatMap(({ binding }) => binding ?? []));
}
