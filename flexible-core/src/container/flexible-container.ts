import { checkKeys } from "../checks/options";
import { isClass } from "../checks/values";
import { badOption, ConfigurationError, preview } from "../errors";
import { checkLifetime, providerFor, type Binding, type Lifetime } from "./binding";
import { injectableOptions } from "./injectable";
import { markBorrowed } from "./ownership";
import { Resolver } from "./resolver";
import {
  isConstructor,
  isToken,
  nameOf,
  type Constructor,
  type Dependency,
  type Injected,
  type Token,
} from "./tokens";
import { globalContainer, isTsyringeContainer, type DependencyContainer } from "./tsyringe-adapter";

/** A group of registrations. An event source or a framework may be one too. */
export interface FlexibleModule {
  /** It may be `async`: an app awaits it before it builds its routes. */
  register(container: FlexibleContainer): void;
  /** An app registers it after the other modules, so that its bindings replace theirs. */
  readonly registersLast?: boolean;
}

/** Something that will be asked of a container, though it may not be registered there. */
export interface Need {
  readonly token: Token;
  /** Who will ask. It starts the chain of any problem. */
  readonly by?: string;
}

export interface BindingOptions<T, List extends readonly Dependency[] | undefined = undefined> {
  /** By default, the one in the class's `@Injectable`, or else `"singleton"`. */
  readonly lifetime?: Lifetime;
  /** What to pass to the constructor or factory, in order. It replaces the parameters' decorators. */
  readonly inject?: List;
  /**
   * Ends an instance, in place of its own `Symbol.asyncDispose`, `Symbol.dispose` or `dispose()`.
   * With `false`, nothing is called.
   */
  readonly dispose?: ((instance: T) => unknown) | false;
}

type AnyOptions = BindingOptions<never, readonly Dependency[]>;

/**
 * Builds services and what they depend on. It is a child of a tsyringe container, whose
 * registrations and decorators keep working.
 *
 * @example
 * const container = new FlexibleContainer();
 * container.registerValue(CLOCK, systemClock);
 * container.registerClass(Billing, Billing, { inject: [CLOCK] });
 * container.validate();
 * container.resolve(Billing).charge(order);
 */
export class FlexibleContainer {
  /** @internal */
  readonly resolver: Resolver;

  /** @param parent The tsyringe container to build on. By default, the global one. */
  constructor(parent?: DependencyContainer);
  /** @internal */
  constructor(resolver: Resolver);
  constructor(parent: DependencyContainer | Resolver = globalContainer) {
    if (!(parent instanceof Resolver) && !isTsyringeContainer(parent)) {
      refuse(
        "The parent of a FlexibleContainer is not a tsyringe container.",
        "Pass one of tsyringe 4, or nothing. For a child of a FlexibleContainer, call its createChild().",
      );
    }
    this.resolver = parent instanceof Resolver ? parent : Resolver.under(parent);
    this.registerValue(FlexibleContainer, this);
  }

  /** Binds a token to a value, which the container never disposes. */
  registerValue<T>(token: Token<T>, value: NoInfer<T>): this {
    markBorrowed(value);
    return this.#bind(token, { recipe: { kind: "value", value }, lifetime: "transient" });
  }

  /**
   * Binds a class to itself, or a token to a class.
   *
   * @example
   * container.registerClass(Billing);
   * container.registerClass(MAILER, SmtpMailer, { inject: [CONFIG], lifetime: "container" });
   */
  registerClass<T>(Class: Constructor<T>, options?: BindingOptions<T>): this;
  /** Binds a class to itself, with a list of what its constructor takes. */
  registerClass<T, const List extends readonly Dependency[]>(
    Class: new (...args: Injected<NoInfer<List>>) => T,
    options: BindingOptions<T, List> & { readonly inject: List },
  ): this;
  /** Binds a token to a class. */
  registerClass<T, Made extends T = T>(
    token: Token<T>,
    Class: Constructor<Made>,
    options?: BindingOptions<Made>,
  ): this;
  /** Binds a token to a class, with a list of what its constructor takes. */
  registerClass<T, Made extends T, const List extends readonly Dependency[]>(
    token: Token<T>,
    Class: new (...args: Injected<NoInfer<List>>) => Made,
    options: BindingOptions<Made, List> & { readonly inject: List },
  ): this;
  registerClass(token: Token, ...rest: unknown[]): this {
    // `registerClass(Base, undefined)` is what a circular import leaves, and is refused.
    const isShort = rest.length === 0 || (rest.length === 1 && typeof rest[0] === "object");
    const [Class, options] = (isShort ? [token, ...rest] : rest) as [Constructor, AnyOptions?];
    checkFunction(Class, "class", token);
    const { inject, dispose, lifetime } = checkOptions(options, token);
    return this.#bind(token, {
      recipe: { kind: "class", Class, inject },
      lifetime: lifetime ?? injectableOptions(Class)?.lifetime ?? "singleton",
      dispose,
    });
  }

  /**
   * Binds a token to what a function returns. The function is given what `inject` lists.
   *
   * @example
   * container.registerFactory(RATES, (clock) => new Rates(clock), { inject: [CLOCK] });
   */
  registerFactory<
    T,
    const List extends readonly Dependency[] = [],
    Make extends (...args: Injected<List>) => T = (...args: Injected<List>) => T,
  >(token: Token<T>, factory: Make, options?: BindingOptions<ReturnType<Make>, List>): this {
    return this.#bindFactory("factory", token, factory, options);
  }

  /**
   * Binds a token to a singleton that takes time to make. {@link initialize} awaits it, as
   * `app.run()` does, and from then on it is resolved like any other.
   *
   * @example
   * container.registerAsyncFactory(DB, (config) => connect(config), {
   *   inject: [CONFIG],
   *   dispose: (db) => db.end(),
   * });
   */
  registerAsyncFactory<
    T,
    const List extends readonly Dependency[] = [],
    Make extends (...args: Injected<List>) => PromiseLike<T> = (
      ...args: Injected<List>
    ) => PromiseLike<T>,
  >(
    token: Token<T>,
    factory: Make,
    options?: BindingOptions<Awaited<ReturnType<Make>>, List> & { readonly lifetime?: "singleton" },
  ): this {
    return this.#bindFactory("async", token, factory, options);
  }

  #bindFactory(
    kind: "factory" | "async",
    token: Token,
    given: unknown,
    options?: AnyOptions,
  ): this {
    checkFunction(given, "factory", token);
    const factory = given as (...args: unknown[]) => unknown;
    const { inject, dispose, lifetime = "singleton" } = checkOptions(options, token);
    if (!inject && factory.length > 0) {
      refuse(
        `The factory of ${nameOf(token)} takes arguments, but has no inject list.`,
        "List their tokens, as in { inject: [CLOCK] }. For the container, list FlexibleContainer.",
      );
    }
    if (kind === "async" && lifetime !== "singleton") {
      refuse(
        `The async factory of ${nameOf(token)} has the lifetime "${lifetime}".`,
        "An async factory runs once, at start-up. Await a value for each event in a middleware, and set it under an eventToken.",
      );
    }
    return this.#bind(token, {
      recipe: { kind, factory, inject: inject ?? [] },
      lifetime,
      dispose,
    });
  }

  #bind(token: Token, binding: Omit<Binding, "name">): this {
    if (!isToken(token)) {
      refuse(
        `A token to register is ${nameOf(token)}.`,
        "Use token(name), a string, a symbol or a class. If it is undefined, look for a circular import.",
      );
    }
    const provider = providerFor(token, { ...binding, name: nameOf(token) });
    // tsyringe's type for a token leaves out abstract classes, which it handles all the same.
    this.resolver.tsyringe.register(token as string, provider);
    return this;
  }

  /** Gives the token's instance, or throws a `ConfigurationError` before building any part of it. */
  resolve<T>(token: Token<T>): T {
    return this.resolver.resolve(token) as T;
  }

  /** Whether the token is bound here or in an ancestor, through Flexible or through tsyringe. */
  isRegistered(token: Token): boolean {
    return this.resolver.find(token) !== undefined;
  }

  /**
   * A child container. It sees this container's bindings and can override them. The parent never
   * sees the child's.
   */
  createChild(): FlexibleContainer {
    return new FlexibleContainer(this.resolver.tsyringe);
  }

  /**
   * A copy of the registrations, the ancestors' too, without their instances. What is registered
   * in the copy overrides for all of its services.
   *
   * @example
   * const billing = container.fork().registerValue(CLOCK, frozenClock).resolve(Billing);
   */
  fork(): FlexibleContainer {
    return new FlexibleContainer(this.resolver.fork());
  }

  /**
   * Checks this container's bindings, the `needs`, every async factory, and all that those depend
   * on. It creates no instance, and throws one `ConfigurationError` that lists every problem.
   */
  validate(needs: readonly Need[] = []): void {
    this.resolver.validate(needs);
  }

  /** Awaits the async factories that have not run, the ancestors' too, in dependency order. */
  initialize(): Promise<void> {
    return this.resolver.initialize();
  }

  /**
   * Disposes what this container and its children built, dependants first. It goes on past a
   * failure, and then rejects with it, or with an `AggregateError` of several. The registrations
   * stay, so the container can be initialized and used again.
   */
  dispose(): Promise<void> {
    return this.resolver.dispose();
  }

  /** The tsyringe container underneath. It has the same bindings and gives the same instances. */
  getContainer(): DependencyContainer {
    return markBorrowed(this.resolver.tsyringe);
  }
}

function refuse(message: string, remedy: string): never {
  throw new ConfigurationError({ code: "invalid_option", message, remedy });
}

function checkFunction(value: unknown, what: "class" | "factory", token: Token): void {
  const name = nameOf(token);
  if (typeof value !== "function") {
    refuse(
      `The ${what} for ${name} is ${preview(value)}.`,
      `Pass a ${what}, or use registerValue. If it is undefined, look for a circular import.`,
    );
  }
  if (what === "class" && !isConstructor(value)) {
    refuse(`The class for ${name} is a function that new cannot call.`, "Use registerFactory.");
  }
  if (what === "factory" && isClass(value)) {
    refuse(`The factory for ${name} is a class.`, "Use registerClass.");
  }
}

function checkOptions(options: AnyOptions | undefined = {}, token: Token): AnyOptions {
  const name = nameOf(token);
  checkKeys(name, options, ["lifetime", "inject", "dispose"]);
  const { lifetime, inject, dispose } = options;
  checkLifetime(lifetime, name);
  if (inject !== undefined && !Array.isArray(inject)) {
    refuse(
      `The inject option of ${name} is ${nameOf(inject)}, not a list.`,
      "Give a list of tokens.",
    );
  }
  if (dispose !== undefined && dispose !== false && typeof dispose !== "function") {
    throw badOption(`The dispose option of ${name}`, dispose, "Give a function, or false.");
  }
  return { lifetime, inject: options.inject && [...options.inject], dispose };
}
