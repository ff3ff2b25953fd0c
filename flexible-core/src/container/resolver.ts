import type { Problem } from "../errors";
import { ignore } from "../waiting/ignore";
import { bindingOf, type Binding } from "./binding";
import type { Build } from "./builds";
import type { Request } from "./class-needs";
import { Disposals } from "./disposal";
import { Graph, type GraphOwner } from "./graph";
import { entryOf, type Node } from "./node";
import type { RejectionReport } from "./promised";
import { replacedClass } from "./replaced-class";
import { Slot } from "./singletons";
import { isEventToken } from "./tokens";
import {
  autoInjectedBase,
  changes,
  emptyChildOf,
  globalContainer,
  parentOf,
  registryOf,
  takeOver,
  type DependencyContainer,
  type Interceptor,
  type Registration,
  type Registry,
} from "./tsyringe-adapter";
import { unregisteredHint, unregisteredWarnings } from "./unregistered";
import { prepare, Walk } from "./validation";
import { Waits } from "./waits";

/** A registry to look in for a binding, and the resolver that builds the singletons found there. */
interface Source {
  readonly registry: Registry;
  readonly owner: Resolver;
  /** Registered through the owner, and not in a tsyringe container that it adopted. */
  readonly isOwn: boolean;
}

/** What a container has to dispose. A fork shares it with its copies of its ancestors. */
interface Holdings {
  readonly disposals: Disposals;
  /** Calls of `initialize` under way, here or in a descendant, each with the name it has got to. */
  readonly starts: Map<Promise<void>, () => string | undefined>;
  /** A call of `dispose` under way. */
  ending?: Promise<void>;
  timesDisposed: number;
}

type Needs = readonly { token: unknown; by?: string }[];

const resolvers = new WeakMap<DependencyContainer, Resolver>();
const replacements = new WeakMap<Registration, Map<unknown, Registration>>();

/** The working part of a container: where it finds bindings, its plans, and its instances. */
export class Resolver implements GraphOwner {
  readonly tsyringe: DependencyContainer;
  readonly waits = new Waits();
  /** Itself, then its ancestors. */
  readonly #lineage: readonly Resolver[];
  readonly #holdings: Holdings;
  /** Nearest first. */
  #sources: readonly Source[] = [];

  #onRejection: RejectionReport | undefined;
  #graph = new Graph(this);
  #plans = new Map<unknown, Build>();
  #slots = new Map<Binding, Slot>();
  #seen = { changes: -1, versions: -1, timesDisposed: -1 };

  private constructor(base: DependencyContainer, parent?: Resolver, holdings?: Holdings) {
    this.tsyringe = emptyChildOf(base);
    this.#lineage = parent ? [this, ...parent.#lineage] : [this];
    this.#holdings = holdings ?? {
      disposals: new Disposals(parent?.disposals),
      starts: new Map(),
      timesDisposed: 0,
    };
    resolvers.set(this.tsyringe, this);
    takeOver(this.tsyringe, {
      resolve: (token, optional) => this.resolve(token, optional && typeof token !== "function"),
      resolveAll: (token, optional) => this.#planFor({ token, optional, all: true })(undefined),
      isRegistered: (token) => this.find(token) !== undefined,
      createChild: () => Resolver.under(this.tsyringe).tsyringe,
      clearInstances: () => this.#forgetInstances(),
      dispose: () => this.dispose(),
    });
  }

  /**
   * A child of a tsyringe container. It owns the singletons of those ancestors that have no
   * resolver.
   */
  static under(base: DependencyContainer): Resolver {
    const parent = resolvers.get(base);
    const resolver = new Resolver(base, parent);
    const sources = [resolver.#ownSource()];
    for (let at = parent ? undefined : base; at; at = parentOf(at)) {
      sources.push({ registry: registryOf(at), owner: resolver, isOwn: false });
    }
    resolver.#sources = parent ? [...sources, ...parent.#sources] : sources;
    return resolver;
  }

  /**
   * Copies this resolver and its ancestors, so that each singleton sees the same bindings as
   * before. A later registration in the fork overrides in all the copies.
   */
  fork(): Resolver {
    const twins = new Map<Resolver, Resolver>();
    let twin: Resolver | undefined;
    for (const original of this.#lineage.toReversed()) {
      twin = new Resolver(globalContainer, twin, twin && twin.#holdings);
      twins.set(original, twin);
    }
    const fork = twin!;
    const copies = new Map<Registry, Registry>();
    const copyOf = ({ registry, owner, isOwn }: Source): Source => {
      if (!copies.has(registry)) copies.set(registry, registry.copy());
      return { registry: copies.get(registry)!, owner: twins.get(owner) ?? fork, isOwn };
    };
    for (const [original, copy] of twins) {
      const own = [...new Set([fork, copy])].map((resolver) => resolver.#ownSource());
      copy.#sources = [...own, ...original.#sources.map(copyOf)];
    }
    return fork;
  }

  #ownSource(): Source {
    return { registry: registryOf(this.tsyringe), owner: this, isOwn: true };
  }

  get root(): Resolver {
    return this.#lineage.at(-1)!;
  }

  get disposals(): Disposals {
    return this.#holdings.disposals;
  }

  get graph(): Graph {
    this.#refresh();
    return this.#graph;
  }

  /** Says who hears of unawaited rejections here, and in the ancestors that have nobody yet. */
  onRejection(report: RejectionReport): void {
    this.#onRejection = report;
    for (const at of this.#lineage) at.#onRejection ??= report;
  }

  readonly reportRejection: RejectionReport = (error) => {
    const nearest = this.#lineage.find((at) => at.#onRejection);
    if (nearest) nearest.#onRejection!(error);
    else console.error(error);
  };

  /** The nearest registrations of a token, oldest first. */
  find(token: unknown): { registrations: readonly Registration[]; owner: Resolver } | undefined {
    for (const { registry, owner } of this.#sources) {
      const registrations = registry.get(token);
      if (registrations) return { registrations, owner };
    }
    // `@autoInjectable()` above `@scoped()` leaves only the class beneath it registered. So does
    // any other decorator that replaces its class.
    const AutoInjected = autoInjectedBase(token);
    const Base = AutoInjected ?? replacedClass(token);
    const found = Base && this.find(Base);
    const registration = found?.registrations.at(-1);
    if (!found || !registration || registration.provider.useClass !== Base) {
      return AutoInjected && found;
    }
    const { options } = registration;
    const byClass = replacements.get(registration) ?? new Map<unknown, Registration>();
    const made = byClass.get(token) ?? { provider: { useClass: token }, options };
    replacements.set(registration, byClass.set(token, made));
    return { registrations: [made], owner: found.owner };
  }

  interceptors(token: unknown, type: "Single" | "All"): Interceptor[] {
    const found: Interceptor[] = [];
    for (const { registry } of this.#sources) {
      const interceptor = registry.interceptor(token, type);
      if (interceptor) found.push(interceptor);
    }
    return found;
  }

  slotFor(binding: Binding): Slot {
    let slot = this.#slots.get(binding);
    if (!slot) this.#slots.set(binding, (slot = new Slot()));
    return slot;
  }

  /** How to build a token. An event token that is not set gives `undefined`. */
  plan(token: unknown): Build {
    if (this.#seen.changes !== changes.count) this.#refresh();
    let plan = this.#plans.get(token);
    if (plan === undefined) {
      plan = this.#planFor({ token, optional: isEventToken(token) });
      this.#plans.set(token, plan);
    }
    return plan;
  }

  resolve(token: unknown, optional = false): unknown {
    const isUsual = !optional && !isEventToken(token);
    return (isUsual ? this.plan(token) : this.#planFor({ token, optional }))(undefined);
  }

  #planFor(request: Request): Build {
    const node = this.graph.nodeFor(request);
    prepare(this, [node]);
    return entryOf(node);
  }

  /** Drops what a change here or in an ancestor has made stale. A change elsewhere drops nothing. */
  #refresh(): void {
    const seen = this.#seen;
    if (seen.changes === changes.count) return;
    const versions = this.#sources.reduce((sum, { registry }) => sum + registry.version, 0);
    const timesDisposed = this.#lineage.reduce((sum, at) => sum + at.#holdings.timesDisposed, 0);
    if (timesDisposed !== seen.timesDisposed) this.#slots = new Map();
    if (timesDisposed !== seen.timesDisposed || versions !== seen.versions) {
      this.#graph = new Graph(this);
      this.#plans = new Map();
    }
    this.#seen = { changes: changes.count, versions, timesDisposed };
  }

  validate(needs: Needs): void {
    prepare(this, this.#rootsFor(needs), [...this.#ownNodes(), ...this.#asyncNodes()]);
  }

  /** What is likely a mistake in the services that `validate` checks. It creates no instance. */
  warnings(needs: Needs): Problem[] {
    const roots = [...this.#rootsFor(needs), ...this.#ownNodes(), ...this.#asyncNodes()];
    return unregisteredWarnings(new Walk(roots));
  }

  /** Why `receiver.method` may be missing, if a class that nobody registered is to blame. */
  explainMissing(receiver: string, method: string, thrower?: string): string | undefined {
    const walk = new Walk(this.#lineage.flatMap(({ graph }) => [...graph.nodes]));
    return unregisteredHint(walk, receiver, method, thrower, (Class) => this.#plans.has(Class));
  }

  #rootsFor(needs: Needs): Node[] {
    return needs.map(({ token, by }): Node => {
      const node = this.graph.nodeFor({ token }, by);
      const name = by === node.name ? undefined : by;
      return { name, link: () => [node], assemble: ([build]) => build! };
    });
  }

  #ownNodes(): Node[] {
    const sources = this.#sources.filter(({ owner, isOwn }) => isOwn && owner === this);
    const tokens = sources.toReversed().flatMap(({ registry }) => [...registry.tokens()]);
    return tokens.map((token) => this.graph.nodeFor({ token }));
  }

  /** The async factories here and above, oldest first, each as its own container sees its token. */
  #asyncNodes(): Node[] {
    return this.#sources
      .toReversed()
      .flatMap(({ registry, owner, isOwn }) =>
        [...(isOwn ? registry.tokens() : [])]
          .filter((token) => bindingOf(token, registry.get(token)!.at(-1)!).recipe.kind === "async")
          .map((token) => owner.graph.nodeFor({ token })),
      );
  }

  async initialize(): Promise<void> {
    const endings = this.#lineage.flatMap((at) => at.#holdings.ending ?? []);
    if (endings.length > 0) await Promise.allSettled(endings);

    const { order } = new Walk([...this.#asyncNodes(), ...this.#ownNodes()]);
    const nodes = order.filter((node) => node.start);
    prepare(this, [], nodes);
    let current: Node | undefined;
    const starting = (async () => {
      for (current of nodes) await current.start!();
    })();
    for (const at of this.#lineage) at.#holdings.starts.set(starting, () => current?.name);
    try {
      await starting;
    } finally {
      for (const at of this.#lineage) at.#holdings.starts.delete(starting);
    }
  }

  dispose(): Promise<void> {
    const holdings = this.#holdings;
    return (holdings.ending ??= this.#end().finally(() => (holdings.ending = undefined)));
  }

  async #end(): Promise<void> {
    const { starts, disposals } = this.#holdings;
    try {
      // A connection that is still being opened has to be closed too.
      for (const [starting, nameNow] of starts) {
        const what = `The async factory of ${nameNow()}`;
        // If the wait is given up, the start disposes of what it has built when it resumes.
        await this.waits
          .for(starting.catch(ignore), what, () => this.#holdings.ending)
          .catch(ignore);
      }
      await disposals.run(this.waits);
    } finally {
      this.#forgetInstances();
    }
  }

  #forgetInstances(): void {
    this.#holdings.timesDisposed++;
    changes.count++;
  }
}
