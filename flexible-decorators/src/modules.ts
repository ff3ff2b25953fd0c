import type { Constructor } from "flexible-core";
import { decorator, isMarked, marksOf, ofKind, type ControllerDecorator } from "./marks";
import type { Provider } from "./providers";
import { Site, type Report } from "./site";
import { nameOf } from "./class-name";

export interface ModuleOptions {
  /** Modules that come with this one. Each is taken once, however often it is imported. */
  readonly imports?: readonly Constructor[];
  readonly controllers?: readonly Constructor[];
  /**
   * A binding that the container already has wins over these. These win over those of imported
   * modules.
   */
  readonly providers?: readonly Provider[];
}

/**
 * Groups controllers with the services that they need. All modules of an app share its container.
 *
 * @example
 * ```ts
 * \@Module({ imports: [BillingModule], controllers: [Orders], providers: [OrderStore] })
 * class OrdersModule {}
 * ```
 */
export function Module(options: ModuleOptions = {}): ControllerDecorator {
  return decorator({ kind: "Module", options }, "class");
}

/** A module whose lists have been read, though not yet their entries. */
export interface ModuleContents {
  readonly site: Site;
  readonly imports: ModuleContents[];
  readonly controllers: readonly unknown[];
  readonly providers: readonly unknown[];
}

const LISTS = ["imports", "controllers", "providers"] as const;

/** The modules and all that they import, each once and after its imports. */
export function readModules(roots: readonly unknown[], report: Report): ModuleContents[] {
  const seen = new Map<unknown, ModuleContents>();
  const order: ModuleContents[] = [];

  const visit = (given: unknown, what: string, importer: Site): ModuleContents | undefined => {
    if (seen.has(given)) return seen.get(given);
    if (typeof given !== "function" || !isMarked(given, "Module")) {
      return importer.wrong(what, given, "Give a class that has @Module.");
    }
    const site = new Site(nameOf(given), "module", report);
    const { imports, controllers, providers } = listsOf(given, site);
    const module: ModuleContents = { site, imports: [], controllers, providers };
    seen.set(given, module);
    module.imports.push(
      ...imports.flatMap((each, at) => visit(each, `Import ${at + 1}`, site) ?? []),
    );
    order.push(module);
    return module;
  };

  const builder = new Site("withModules", "module", report);
  roots.forEach((root, at) => visit(root, `Module ${at + 1}`, builder));
  return order;
}

function listsOf(Class: object, site: Site): Record<(typeof LISTS)[number], unknown[]> {
  const marks = marksOf(Class);
  const stray = marks.find(({ kind }) => kind !== "Module");
  if (stray && !isMarked(Class, "Controller")) {
    site.fault(
      stray.kind === "misplaced" ? stray.message : `@${stray.kind} does nothing on a module.`,
      "Put it on a controller, or pass middleware to the app's use or useFor.",
    );
  }

  const lists = {
    imports: [] as unknown[],
    controllers: [] as unknown[],
    providers: [] as unknown[],
  };
  for (const { options } of ofKind(marks, "Module")) {
    site.checkOptions("@Module", options, LISTS);
    const given = Object(options) as Record<string, unknown>;
    for (const key of LISTS.filter((each) => each in given)) {
      const list = given[key];
      if (Array.isArray(list)) lists[key].push(...(list as unknown[]));
      else site.wrong(`Its ${key} option`, list, "Give a list.");
    }
  }
  return lists;
}
