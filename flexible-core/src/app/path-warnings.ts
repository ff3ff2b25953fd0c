// Warnings about path templates, and about the parameters that routes read from them.
import type { FlexibleEventSource, RouteInput } from "../contracts";
import type { AppMiddleware } from "../dispatch/app-steps";
import type { Route } from "../dispatch/route";
import type { Problem } from "../errors";
import { RouteParam } from "../inputs/extractors";
import { DelegateEventSource } from "../layers/delegate-event-source";
import { literalsAt, type Pattern, type PatternOperator } from "../patterns";
import { parseTemplate } from "../patterns/template";
import { foreignParameterIn, isMeantLiterally } from "../routing";

/** Such as `{ id }`, `{él}` or `{id:[0-9]{3}}`. */
const LOOSE_BRACES = /\{ *[\p{L}_](?:[^/{}]|\{[\d,]+\})*\}/u;

/** Finds parameters in the syntax of another framework, such as `{id}`. */
export function syntaxWarnings(
  routes: readonly Route[],
  middleware: readonly AppMiddleware[],
  sources: readonly FlexibleEventSource[],
): Problem[] {
  const check = (place: string, operators: readonly PatternOperator[]): Problem[] =>
    operators.flatMap((operator) => {
      const found =
        foreignParameterIn(operator.template!) ?? LOOSE_BRACES.exec(operator.template!)?.[0];
      if (found === undefined || isMeantLiterally(operator)) return [];
      return {
        code: "literal_parameter",
        message: `${place}: in the path ${operator.template}, ${found} is plain text, not a parameter.`,
        remedy: `Write ${parameterFor(found)}. If the brackets are part of the path, percent-encode them.`,
      };
    });

  const guards = middleware.flatMap(({ filterStack = [] }) => filterStack.flat());
  return [
    ...routes.flatMap(({ name, description }) => check(name, templatesIn(description.pattern))),
    ...guards.flatMap((filter) => check("useFor", templatesIn(filter?.staticRouting))),
    ...sources.flatMap(({ constructor, pathTemplates = [] }) =>
      check(
        constructor?.name ?? "A source",
        pathTemplates.map((template) => ({ template })),
      ),
    ),
  ];
}

/** The same parameter as a template writes it. */
function parameterFor(foreign: string): string {
  const [, first = "", second = ""] = /^[{[<]+(?:\/:)?([^:]*):?(.*?)[}\]>]*$/s.exec(foreign) ?? [];
  // Flask writes `<type:name>`. Others write the name first, and then a type or an expression.
  const isTypeFirst = foreign.startsWith("<") && /^[\p{L}_][\p{L}\w-]*$/u.test(second);
  const [name, type] = isTypeFirst ? [second, first] : [first, second];
  const isRest = /[*+]|\.{3}/.test(name) || /^\s*(?:path|\.?\*|\.\+)\s*$/.test(type);

  const words = name.normalize("NFD").replace(/\p{M}/gu, "").match(/\w+/g) ?? [];
  const joined = words
    .map((word, at) => (at ? word[0]!.toUpperCase() + word.slice(1) : word))
    .join("");
  return (isRest ? "*" : ":") + (/^[a-z_]/i.test(joined) ? joined : "name");
}

/** Finds inputs that read a parameter which nothing captures. */
export function parameterWarnings(
  routes: readonly Route[],
  sources: readonly FlexibleEventSource[],
): Problem[] {
  const fromSources = sources.flatMap(({ pathTemplates = [] }) => pathTemplates.flatMap(namesIn));
  // An outer layer, or a source of the user's, can give an event any parameters.
  const knownTypes: unknown[] = sources.some((source) => source instanceof DelegateEventSource)
    ? []
    : ["http", ...(sources.some(({ pathTemplates }) => pathTemplates) ? ["ws"] : [])];
  const hasKnownTypes = ({ choices }: Route): boolean =>
    choices.every(({ pattern }) => {
      const types = literalsAt(pattern, ["eventType"]);
      return types.length > 0 && types.every((type) => knownTypes.includes(type));
    });

  // A guard that several routes share may read a parameter that only some of them have.
  const served = new Set<RouteInput>();
  const misses = routes.flatMap((route) => {
    const { inputs = [], pattern } = route.description;
    const reads = inputs.filter(readsParameter);
    if (reads.length === 0) return [];
    const own = templatesIn(pattern).flatMap(({ template }) => namesIn(template!));
    const names = pattern.eventType === "http" ? own : [...own, ...fromSources];
    for (const input of reads) if (names.includes(input.name!)) served.add(input);
    const unread = names.filter((name) => !reads.some((input) => input.name === name));
    return reads.map((input) => ({ route, input, names, unread }));
  });

  return misses.flatMap(({ route, input, names, unread }) => {
    if (served.has(input)) return [];
    if (!hasKnownTypes(route) && !unread.some((name) => resembles(name, input.name!))) return [];
    const choice = [...new Set(names)].map((name) => `"${name}"`).join(" or ");
    return {
      code: "unknown_parameter",
      message: `${route.name}: it reads the parameter "${input.name}", which its path does not have.`,
      remedy: `Put :${input.name} in the path${choice && `, or read ${choice}`}.`,
    };
  });
}

/** An extractor such as `FromPath` is a copy of `RouteParam`. */
function readsParameter(input: RouteInput): boolean {
  return input?.name !== undefined && input.extractor?.extractValue === RouteParam.extractValue;
}

/** Whether one name could be a slip for the other: `idd` or `userId` for `id`. */
function resembles(first: string, second: string): boolean {
  const [a, b] = [first.toLowerCase(), second.toLowerCase()];
  if (a.includes(b) || b.includes(a)) return true;
  let [start, end] = [0, 0];
  while (a[start] === b[start]) start++;
  while (a.at(-1 - end) === b.at(-1 - end)) end++;
  return start + end >= Math.max(2, Math.max(a.length, b.length) - 2);
}

function templatesIn(pattern: Pattern | undefined): PatternOperator[] {
  return Object.entries(pattern ?? {}).flatMap(([key, test]) => {
    if (typeof test !== "object" || test === null) return [];
    // The casts follow the grammar of patterns.
    if (!Array.isArray(test)) return templatesIn(test as Pattern);
    if (key === "$or" || key === "$and") return (test as Pattern[]).flatMap(templatesIn);
    return (test as PatternOperator[]).filter((each) => typeof each?.template === "string");
  });
}

function namesIn(template: string): readonly string[] {
  const { names, rest } = parseTemplate(template, true, (reason) => {
    throw new TypeError(`In the template ${template}, ${reason}.`);
  });
  return rest === undefined ? names : [...names, rest];
}
