import {
  PreviousResponse,
  type Constructor,
  type Middleware,
  type RouteInput,
  type Token,
} from "flexible-core";
import { isClass, preview } from "flexible-core/source";
import { marksByClass, marksOf, ofKind, type Key, type Mark, type MethodStepMark } from "./marks";
import { planCall, type Call } from "./method-call";
import { parametersOf, type Parameter, type Role } from "./parameters";
import type { Site } from "./site";
import { catching, guarding, preceding } from "./step-middleware";
import { nameOf } from "./class-name";

type StepClass = Constructor & {
  prototype: object;
  checkConfig?(config: unknown, method: Key): unknown;
};

/** The steps that the decorators on a class, or on one of its methods, ask for. */
export class Steps {
  /** Outermost first. */
  readonly catches: Middleware[] = [];
  readonly before: Middleware[] = [];
  readonly after: Call[] = [];
  readonly dependencies: Token[] = [];
  readonly inputs: RouteInput[] = [];
  /** The methods that the steps call. */
  readonly called: { Class: StepClass; key: Key }[] = [];
  /** The calls of `checkConfig`, which may be async. Each resolves to the report of its verdict. */
  readonly configChecks: Promise<() => void>[] = [];
  /** Whether every step could be built. */
  isSound = true;

  constructor(
    Class: object,
    key: Key | undefined,
    private readonly site: Site,
  ) {
    for (const marks of marksByClass(Class, key)) {
      // An error passes outwards, so the `@Catch` that should see it first goes innermost.
      for (const { ErrorClass, handle } of ofKind(marks, "Catch").reverse()) {
        this.add(this.catches, this.catcher(ErrorClass, handle));
      }
      for (const mark of marks) this.take(mark);
    }
  }

  private take(mark: Mark): void {
    if (mark.kind === "Use") this.add(this.before, this.middleware(mark.middleware));
    if (mark.kind === "Guard") this.add(this.before, this.guard(mark.guard));
    if (mark.kind === "AfterExecution") this.add(this.after, this.methodStep(mark, "after")?.call);
    if (mark.kind === "BeforeExecution") {
      const step = this.methodStep(mark, "before");
      this.add(this.before, step && preceding(step.call, step.name));
    }
  }

  private add<Step>(list: Step[], step: Step | undefined): void {
    if (step) list.push(step);
    else this.isSound = false;
  }

  private middleware(given: unknown): Middleware | undefined {
    if (typeof given === "function" && !isClass(given)) return given as Middleware;
    const remedy = "Give a function of (context, next). For a class, use @BeforeExecution.";
    return this.site.wrong("The middleware of @Use", given, remedy);
  }

  private guard(given: unknown): Middleware | undefined {
    if (typeof given !== "function") {
      const remedy = "Give a function of the context, or a class with an allows method.";
      return this.site.wrong("The guard of @Guard", given, remedy);
    }
    if (!isClass(given) && !hasMethod(given, "allows")) {
      return guarding(given as Call, given.name || "@Guard");
    }
    const call = this.plan("Guard", given as StepClass, "allows", {
      as: "before",
      config: undefined,
    });
    return call && guarding(call, nameOf(given));
  }

  private methodStep(
    mark: MethodStepMark,
    as: "before" | "after",
  ): { call: Call; name: string } | undefined {
    const { kind, method, options } = mark;
    if (typeof mark.Class !== "function") {
      return this.site.wrong(
        `The class of @${kind}`,
        mark.Class,
        "Give a class and a method's name.",
      );
    }
    const Class = mark.Class as StepClass;
    const hasOptions = this.site.checkOptions(`@${kind}`, options, ["config"]);
    const { config } = hasOptions ? (options as { config?: unknown }) : {};
    const call = this.plan(kind, Class, method, { as, config });
    const accepts = (): boolean => {
      this.configChecks.push(this.site.follow(Class.checkConfig?.(config, method)));
      return true;
    };
    if (!call || !hasOptions || !this.site.attempt(accepts)) return undefined;
    return { call, name: `${nameOf(Class)}.${String(method)}` };
  }

  private plan(kind: string, Class: StepClass, key: Key, role: Role): Call | undefined {
    if (!hasMethod(Class, key)) {
      return this.site.fault(
        `@${kind} calls ${preview(key)} on ${nameOf(Class)}, which has no such method.`,
        "Check the name. It must be a method, not a static one or a property that holds a function.",
      );
    }
    const marks = marksOf(Class, key);
    const ignored = marks.find((mark) => mark.kind !== "Param");
    if (ignored && ofKind(marks, "Route").length === 0) {
      return this.site.fault(
        `@${kind} calls ${nameOf(Class)}.${String(key)}, whose @${ignored.kind} would do nothing.`,
        "A step has no steps of its own: move it to the route.",
      );
    }

    this.dependencies.push(Class);
    this.called.push({ Class, key });
    const parameters = parametersOf(Class, key, role, this.site);
    this.inputs.push(...inputsOf(parameters));
    return parameters && planCall(Class, key, parameters);
  }

  private catcher(ErrorClass: unknown, handle: unknown): Middleware | undefined {
    const remedy = "Write @Catch(ErrorClass, (error, context) => …).";
    if (typeof ErrorClass !== "function" || !ErrorClass.prototype) {
      return this.site.wrong("The error class of @Catch", ErrorClass, remedy);
    }
    if (typeof handle !== "function" || isClass(handle)) {
      return this.site.wrong("The handler of @Catch", handle, remedy);
    }
    return catching(ErrorClass as Constructor, handle as () => unknown);
  }
}

function hasMethod(Class: { prototype?: unknown }, key: Key): boolean {
  return typeof (Class.prototype as Record<Key, unknown> | undefined)?.[key] === "function";
}

/** What the parameters read from the event. */
export function inputsOf(parameters: readonly Parameter[] = []): RouteInput[] {
  return parameters.flatMap(({ input }) =>
    input && input.extractor !== PreviousResponse ? [input] : [],
  );
}
