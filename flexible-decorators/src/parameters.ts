import {
  PreviousResponse,
  type EventContext,
  type FlexibleExtractor,
  type RouteInput,
} from "flexible-core";
import { isSchema, takesMoreThanLength } from "flexible-core/source";
import { marksByClass, ofKind, type Key, type ParamMark } from "./marks";
import type { Site } from "./site";

/** How one argument is got. */
export interface Parameter {
  readonly read: (context: EventContext) => unknown;
  /** Present where `@Param` asked for it. */
  readonly input?: RouteInput;
}

/** What a method is called as. It decides what its undecorated parameters get. */
export type Role =
  { readonly as: "handler" } | { readonly as: "before" | "after"; config: unknown };

const PAYLOAD: Parameter = { read: (context) => context.event.data };
const CONTEXT: Parameter = { read: (context) => context };
const NOTHING: Parameter = { read: () => undefined };

/** Routes that share a method share its inputs, which tells the app that it is the same parameter. */
const inputs = new WeakMap<ParamMark, RouteInput>();

type Method = (...args: never[]) => unknown;

/** The parameters of a method, or `undefined` after reporting what is wrong with them. */
export function parametersOf(
  Class: { readonly prototype: object },
  key: Key,
  role: Role,
  site: Site,
): Parameter[] | undefined {
  const method = Reflect.get(Class.prototype, key) as Method;
  const marked: (Parameter | undefined)[] = [];
  // An override keeps each `@Param` of its base that it does not replace.
  for (const marks of marksByClass(Class, key)) {
    const seen = new Set<number>();
    for (const mark of ofKind(marks, "Param")) {
      const what = `parameter ${mark.index + 1}${role.as === "handler" ? "" : ` of ${String(key)}`}`;
      marked[mark.index] = seen.has(mark.index)
        ? site.fault(`There is more than one @Param on ${what}.`, "Keep one.")
        : markedParameter(mark, what, role, site);
      seen.add(mark.index);
    }
  }

  const isHandler = role.as === "handler";
  // A payload that no parameter takes is never parsed.
  const count = isHandler
    ? Math.max(marked.length, declaredCount(method))
    : Math.max(marked.length + 1, method.length, 2);
  const config = isHandler ? [] : [{ read: () => role.config }];
  const unmarked = (index: number): Parameter | undefined =>
    isHandler ? [PAYLOAD, CONTEXT][index] : index === 0 ? CONTEXT : config.pop();

  const parameters = Array.from({ length: count }, (_, index) => {
    if (index in marked) return marked[index];
    const parameter = unmarked(index) ?? (index < method.length ? undefined : NOTHING);
    const usual = isHandler ? "the payload and the context" : "the context and the config";
    return (
      parameter ??
      site.fault(
        `Nothing says what parameter ${index + 1} of ${String(key)} is.`,
        `Give it a @Param. Without one, a method gets only ${usual}.`,
      )
    );
  });
  return parameters.every((each) => each !== undefined) ? parameters : undefined;
}

/**
 * How many arguments a handler can see. Its `length` stops at a default value or a rest, and
 * says nothing of a wrapper that hands on `arguments`, or of a bound function.
 */
function declaredCount(method: Method): number {
  return takesMoreThanLength(method) ? Math.max(2, method.length) : method.length;
}

function markedParameter(
  mark: ParamMark,
  what: string,
  role: Role,
  site: Site,
): Parameter | undefined {
  const { extractor } = mark;
  if (!isExtractor(extractor)) {
    const remedy = "Give one such as EventData or FromPath, or make one with extractor(read).";
    return site.wrong(`The extractor of ${what}`, extractor, remedy);
  }
  if (extractor === PreviousResponse && role.as !== "after") {
    return site.fault(
      `There is no PreviousResponse yet for ${what}.`,
      "Only a method that @AfterExecution calls can have it.",
    );
  }

  const options = optionsOf(mark.options);
  if (!site.checkOptions(`the @Param of ${what}`, options, ["name", "schema"])) return undefined;
  const { name, schema } = options;
  if (name !== undefined && typeof name !== "string") {
    return site.wrong(`The name of ${what}`, name, "Give a string, or none for the whole thing.");
  }
  // A schema that a circular import has left undefined must not turn validation off.
  if ("schema" in options && !isSchema(schema)) {
    const remedy = "Give a Standard Schema, such as one of Zod, Valibot or ArkType.";
    return site.wrong(`The schema of ${what}`, schema, remedy);
  }
  const input = inputs.get(mark) ?? {
    extractor,
    ...(name !== undefined && { name }),
    ...(isSchema(schema) && { schema }),
  };
  inputs.set(mark, input);
  return { read: (context) => extractor.extractValue(context, name), input };
}

function optionsOf(given: unknown): { name?: unknown; schema?: unknown } {
  if (typeof given === "string") return { name: given };
  // The caller checks that it is an object.
  return isSchema(given) ? { schema: given } : (given as object);
}

function isExtractor(value: unknown): value is FlexibleExtractor {
  return typeof (value as Partial<FlexibleExtractor> | undefined)?.extractValue === "function";
}
