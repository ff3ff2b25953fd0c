import {
  ConfigurationError,
  injectableOptions,
  type Constructor,
  type FilterSite,
  type FlexibleContainer,
  type FlexibleFilter,
  type PipelineDefinition,
  type Problem,
} from "flexible-core";
import { isClass, isThenable } from "flexible-core/source";
import {
  identityOf,
  isMarked,
  lineageOf,
  markedMethods,
  marksByClass,
  marksOf,
  ofKind,
  type Key,
} from "./marks";
import { planCall } from "./method-call";
import { parametersOf } from "./parameters";
import type { ControllerOptions } from "./route-decorators";
import { Site, type Report } from "./site";
import { handling } from "./step-middleware";
import { inputsOf, Steps } from "./steps";
import { unvalidatedParameters } from "./unvalidated";
import { nameOf } from "./class-name";

type ControllerClass = Constructor & { readonly prototype: object };

/** Turns controller classes into pipelines, and reports all that is wrong with them. */
export class Controllers {
  readonly warnings: Problem[] = [];
  private readonly configChecks: Promise<() => void>[] = [];
  private readonly definitions: PipelineDefinition[] = [];
  private readonly classes = new Set<ControllerClass>();
  private readonly calledAsSteps = new Map<object, Set<Key>>();

  constructor(
    private readonly container: FlexibleContainer,
    private readonly report: Report,
  ) {}

  /** @param listing - Where the class was listed, which is all there is to say of an `undefined`. */
  add(given: unknown, what: string, listing: Site): void {
    if (typeof given !== "function") return listing.wrong(what, given, "List the class itself.");
    const Class = given as ControllerClass;
    if (this.classes.has(Class)) return;
    this.classes.add(Class);

    const site = new Site(nameOf(Class), "controller", this.report);
    for (const { message, remedy } of ofKind(marksOf(Class), "misplaced"))
      site.fault(message, remedy);
    const options = optionsOf(Class, site);
    if (options) site.attempt(() => this.register(Class, options, site));

    const shared = this.stepsOf(Class, undefined, site);
    const routes = markedMethods(Class).filter((key) => hasRoute(Class, key));
    for (const key of routes) this.addRoute(Class, key, options, shared);
    if (options && routes.length === 0 && !isClass(Class)) {
      this.warnings.push({
        code: "replaced_controller",
        message: `${site.name}: it has no routes, and is a plain function in place of a class.`,
        remedy: "A class decorator must return the class, a subclass or a Proxy of it.",
      });
    }
  }

  /** The controllers among `providers` whose routes are not served, by themselves or by a subclass. */
  unlisted(providers: readonly unknown[]): ControllerClass[] {
    const served = new Set([...this.classes].flatMap(lineageOf));
    // Only a class can have the mark.
    const marked = providers.filter((each) => isMarked(each, "Controller")) as ControllerClass[];
    return marked.filter(
      (Class) =>
        !served.has(identityOf(Class)) && markedMethods(Class).some((key) => hasRoute(Class, key)),
    );
  }

  /** Returns every pipeline. Only now is it known which methods are neither a route nor a step. */
  async finish(): Promise<PipelineDefinition[]> {
    for (const reportVerdict of await Promise.all(this.configChecks)) reportVerdict();
    for (const Class of this.classes) {
      for (const key of markedMethods(Class)) {
        if (hasRoute(Class, key) || this.calledAsSteps.get(identityOf(Class))?.has(key)) continue;
        const kinds = new Set(marksOf(Class, key).map(({ kind }) => `@${kind}`));
        this.siteOf(Class, key).fault(
          `It has ${[...kinds].join(" and ")} but no @Route, so no event reaches it.`,
          "Give it a @Route, or take its decorators away.",
        );
      }
    }
    return this.definitions;
  }

  private register(Class: Constructor, { singleton }: ControllerOptions, site: Site): void {
    const declared = injectableOptions(Class)?.lifetime;
    if (declared && singleton !== undefined && singleton !== (declared === "singleton")) {
      site.fault(
        `@Controller has singleton: ${singleton}, but @Injectable has the lifetime "${declared}".`,
        "Keep one of them.",
      );
    }
    if (this.container.isRegistered(Class)) return;
    const lifetime = declared ?? (singleton ? "singleton" : "event");
    this.container.registerClass(Class, Class, { lifetime });
  }

  private addRoute(
    Class: ControllerClass,
    key: Key,
    options: ControllerOptions | undefined,
    shared: Steps,
  ): void {
    const site = this.siteOf(Class, key);
    const place = { prefix: options?.prefix, name: typeof key === "string" ? key : undefined };
    const filters = filtersOf(Class, key, place, site);
    const own = this.stepsOf(Class, key, site);
    const parameters = parametersOf(Class, key, { as: "handler" }, site);
    if (!options || filters.length === 0) return;
    if (key === "dispose") keepFromDisposal(Class);

    const methods = [{ Class, key }, ...shared.called, ...own.called];
    const steps = [...shared.before, ...own.before];
    this.warnings.push(...unvalidatedParameters(site.name, methods, steps));

    const marks = [...marksOf(Class), ...marksOf(Class, key)];
    this.definitions.push({
      name: site.name,
      filterStack: [filters, ...stackOf(options.filter)],
      // A faulty route is still listed, for the app's own checks. It must not run with a step
      // missing.
      middlewareStack:
        parameters && shared.isSound && own.isSound
          ? [
              ...shared.catches,
              ...own.catches,
              ...shared.before,
              ...own.before,
              ...handling(planCall(Class, key, parameters), [...shared.after, ...own.after]),
            ]
          : [refuseToRun],
      priority: ofKind(marks, "Priority").at(-1)?.priority,
      meta: Object.fromEntries(ofKind(marks, "Meta").map((mark) => [mark.key, mark.value])),
      dependencies: [Class, ...shared.dependencies, ...own.dependencies],
      inputs: [...shared.inputs, ...own.inputs, ...inputsOf(parameters)],
    });
  }

  private stepsOf(Class: object, key: Key | undefined, site: Site): Steps {
    const steps = new Steps(Class, key, site);
    this.configChecks.push(...steps.configChecks);
    for (const called of steps.called) {
      // A subclass inherits the method together with the step that calls it.
      const isInherited = lineageOf(Class).includes(identityOf(called.Class));
      for (const owner of (isInherited ? [called.Class, Class] : [called.Class]).map(identityOf)) {
        this.calledAsSteps.set(
          owner,
          (this.calledAsSteps.get(owner) ?? new Set<Key>()).add(called.key),
        );
      }
    }
    return steps;
  }

  private siteOf(Class: object, key: Key): Site {
    const method = typeof key === "string" ? key : key.description;
    return new Site(`${nameOf(Class)}.${method}`, "route", this.report);
  }
}

/** The container takes a method named `dispose` for a disposer, unless the class has a standard one. */
function keepFromDisposal({ prototype }: ControllerClass): void {
  const standard = Symbol.dispose ?? Symbol.for("Symbol.dispose");
  if (standard in prototype) return;
  Object.defineProperty(prototype, standard, { value() {}, writable: true, configurable: true });
}

export function hasRoute(Class: object, key: Key): boolean {
  return marksOf(Class, key).some(({ kind }) => kind === "Route");
}

/** The options of the nearest `@Controller`. */
function optionsOf(Class: object, site: Site): ControllerOptions | undefined {
  const marks = marksByClass(Class)
    .map((each) => ofKind(each, "Controller"))
    .findLast((each) => each.length > 0);
  if (!marks) {
    const remedy = isMarked(Class, "Module")
      ? "It is a module: list it under imports, or pass it to withModules."
      : "Put @Controller() on the class.";
    return site.fault("It is listed as a controller, but has no @Controller.", remedy);
  }
  if (marks.length > 1) {
    return site.fault("It has more than one @Controller.", "For a second prefix, make a subclass.");
  }

  const given = marks[0]!.options;
  if (!site.checkOptions("@Controller", given, ["prefix", "singleton", "filter"])) return undefined;
  const options = given as ControllerOptions;
  const { prefix = "", singleton = false } = options;
  if (typeof prefix !== "string") return site.wrong("Its prefix", prefix, "Give a string.");
  if (typeof singleton !== "boolean")
    return site.wrong("Its singleton", singleton, "Give true or false.");
  // A filter that a circular import has left undefined must not widen every route.
  if ("filter" in options && !options.filter) {
    return site.wrong("Its filter", options.filter, "Give a filter, such as Matches(pattern).");
  }
  return options;
}

function stackOf(filter: ControllerOptions["filter"] = []): PipelineDefinition["filterStack"] {
  return Array.isArray(filter) ? (filter as FlexibleFilter[]) : [filter as FlexibleFilter];
}

/** The filters of a method. An override with a `@Route` of its own inherits none. */
function filtersOf(Class: object, key: Key, place: FilterSite, site: Site): FlexibleFilter[] {
  const routes = marksByClass(Class, key)
    .map((marks) => ofKind(marks, "Route"))
    .findLast((marks) => marks.length > 0);
  return (routes ?? []).flatMap(({ factory, config }) => {
    if (typeof factory !== "function") {
      const remedy = 'Give it uncalled, and then its config, as in @Route(HttpGet, "/orders").';
      return site.wrong("The filter factory of @Route", factory, remedy) ?? [];
    }
    const make = factory as (config: unknown, site: FilterSite) => FlexibleFilter;
    // What it gives may be no filter at all, which the app then reports.
    const made = site.attempt(() => [make(config, place)]) ?? [];
    if (!isThenable(made[0])) return made;
    // The mistake is the promise, whatever becomes of it.
    void site.follow(made[0]);
    const remedy = "Return the filter itself. For a test that has to wait, give it a filterEvent.";
    return site.fault("The filter factory of @Route returned a promise.", remedy) ?? [];
  });
}

function refuseToRun(): never {
  throw new ConfigurationError({
    code: "invalid_route",
    message: "A step of this route could not be built.",
    remedy: "Mend what app.check() lists.",
  });
}
