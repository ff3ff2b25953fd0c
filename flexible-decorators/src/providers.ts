import type { Constructor, Dependency, FlexibleContainer, Lifetime, Token } from "flexible-core";
import { isMarked } from "./marks";
import type { ModuleContents } from "./modules";
import type { Site } from "./site";
import { nameOf } from "./class-name";

/** How a provider's instances are made and ended. The options are those of the container. */
export interface ProviderOptions {
  readonly token: Token;
  readonly inject?: readonly Dependency[];
  /** By default, the one in the class's `@Injectable`, or else `"singleton"`. */
  readonly lifetime?: Lifetime;
  readonly dispose?: ((instance: never) => unknown) | false;
}

/** A binding. An `async` factory is awaited when the app starts, as is `useAsyncFactory`. */
export type Provider =
  | Constructor
  | { readonly token: Token; readonly useValue: unknown }
  | (ProviderOptions & { readonly useClass: Constructor })
  | (ProviderOptions & { readonly useFactory: (...args: never[]) => unknown })
  | (ProviderOptions & { readonly useAsyncFactory: (...args: never[]) => unknown });

const RECIPES = ["useClass", "useValue", "useFactory", "useAsyncFactory"] as const;

/** A provider in its long form, with exactly one recipe. */
type Recipe = ProviderOptions & Partial<Record<(typeof RECIPES)[number], unknown>>;

interface Offer {
  readonly recipe: Recipe;
  readonly module: ModuleContents;
}

/** Registers each token that the container lacks, as the outermost module provides it. */
export function registerProviders(
  modules: readonly ModuleContents[],
  container: FlexibleContainer,
): void {
  const listed = new Set(modules.flatMap((module) => module.controllers));
  const offers = new Map<Token, Offer[]>();
  for (const module of modules) {
    module.providers.forEach((provider, at) => {
      // A controller keeps a controller's lifetime, wherever else it is listed.
      if (listed.has(provider) && isMarked(provider, "Controller")) return;
      const recipe = recipeOf(provider, `provider ${at + 1}`, module.site);
      if (recipe)
        offers.set(recipe.token, [...(offers.get(recipe.token) ?? []), { recipe, module }]);
    });
  }

  for (const [token, rivals] of offers) {
    if (container.isRegistered(token)) continue;
    const standing = rivals.filter(
      ({ module }) => !rivals.some((other) => overrides(other.module, module)),
    );
    const { recipe, module } = standing.at(-1)!;
    const rival = standing.find((other) => !isSame(other.recipe, recipe));
    if (rival) {
      module.site.fault(
        `It provides ${nameOfToken(token)} in one way, and ${rival.module.site.name} in another.`,
        "All modules share one container. Keep one provider, use two tokens, or choose in a module that imports both.",
      );
    }
    module.site.attempt(() => register(recipe, container));
  }
}

function recipeOf(provider: unknown, what: string, site: Site): Recipe | undefined {
  const remedy = `Give a class, or { token } with one of ${RECIPES.join(", ")}.`;
  if (isMarked(provider, "Module"))
    return site.wrong(`its ${what}`, provider, "List a module under imports.");
  if (typeof provider === "function") return { token: provider as Constructor, useClass: provider };
  if (typeof provider !== "object" || provider === null)
    return site.wrong(`its ${what}`, provider, remedy);

  const kinds = RECIPES.filter((kind) => kind in provider);
  if (kinds.length !== 1)
    return site.fault(`its ${what} has ${kinds.join(" and ") || "nothing to provide"}.`, remedy);
  const known = [
    "token",
    ...kinds,
    ...(kinds[0] === "useValue" ? [] : ["inject", "lifetime", "dispose"]),
  ];
  if (!site.checkOptions(`its ${what}`, provider, known)) return undefined;
  const recipe = provider as Recipe;
  return recipe.token ? recipe : site.wrong(`The token of its ${what}`, recipe.token, remedy);
}

function overrides(outer: ModuleContents, inner: ModuleContents): boolean {
  return reaches(outer, inner) && !reaches(inner, outer);
}

function reaches(from: ModuleContents, to: ModuleContents): boolean {
  const reached = new Set([from]);
  for (const { imports } of reached) for (const each of imports) reached.add(each);
  return reached.has(to);
}

function isSame(a: Recipe, b: Recipe): boolean {
  const partsOf = (recipe: Recipe): unknown[] => [
    ...RECIPES.map((kind) => recipe[kind]),
    recipe.lifetime,
    recipe.dispose,
    ...(recipe.inject ?? []),
  ];
  const [mine, theirs] = [partsOf(a), partsOf(b)];
  return mine.length === theirs.length && mine.every((part, at) => Object.is(part, theirs[at]));
}

/** The container checks what it is given, so the casts only pass it on. */
function register(recipe: Recipe, container: FlexibleContainer): void {
  const { token, useClass, useValue, useFactory, useAsyncFactory, ...rest } = recipe;
  const options = rest as object;
  const factory = (useFactory ?? useAsyncFactory) as () => Promise<unknown>;
  const isAsync =
    "useAsyncFactory" in recipe ||
    Object.prototype.toString.call(factory) === "[object AsyncFunction]";
  if ("useValue" in recipe) container.registerValue(token, useValue);
  else if ("useClass" in recipe) container.registerClass(token, useClass as Constructor, options);
  else if (isAsync) container.registerAsyncFactory(token, factory, options);
  else container.registerFactory(token, factory, options);
}

function nameOfToken(token: Token): string {
  if (typeof token === "string") return token;
  if (typeof token === "symbol") return token.description ?? "a symbol";
  return typeof token === "function" ? nameOf(token) : "a lazy token";
}
