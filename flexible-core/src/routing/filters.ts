import type { FilterSite, FlexibleFilter } from "../contracts";
import { ConfigurationError, preview } from "../errors";
import type { Pattern, PatternOperator } from "../patterns";

/** Matches every event. */
export function Everything(): FlexibleFilter {
  return { staticRouting: {} };
}

/**
 * Matches by a pattern on the whole event.
 *
 * @example
 * Matches({ source: "amqp", data: { total: [{ numeric: [">", 1000] }] } });
 */
export function Matches(pattern?: Pattern): FlexibleFilter {
  if (pattern === undefined) throw badConfig("Matches", pattern, "Give it a pattern.");
  return { staticRouting: pattern };
}

export type EventNames = string | readonly string[];

/**
 * Matches by `eventType`. In a name, `*` stands for one dotted word and `#` for any number, but
 * no wildcard matches `"http"` or `"ws"`. `match` is a pattern on `data`. On a controller's
 * method, the name defaults to the method's.
 *
 * @example
 * IfEventIs({ name: "order.*", match: { country: ["DE", "FR"] } });
 */
export function IfEventIs(
  config?: EventNames | { readonly name?: EventNames; readonly match?: Pattern },
  site?: FilterSite,
): FlexibleFilter {
  const {
    name = site?.name,
    match,
    ...unknown
  } = isNames(config) ? { name: config } : { ...config };
  const names = [name].flat();
  if (
    Object.keys(unknown).length > 0 ||
    names.length === 0 ||
    !names.every((each): each is string => typeof each === "string" && each !== "")
  ) {
    throw badConfig("IfEventIs", config, "Give it a name, a list of names, or { name, match }.");
  }

  const tests = names.map((each) => (hasWildcard(each) ? { topic: each } : each));
  // Only a topic that is all wildcards, or that has one of these as a word, could match them.
  const reserved = ["http", "ws"].filter((type) => !names.includes(type));
  const reachesReserved = names.some(
    (each) =>
      hasWildcard(each) &&
      each.split(".").every((word) => word === "*" || word === "#" || reserved.includes(word)),
  );
  return {
    staticRouting: {
      eventType: tests.length === 1 && typeof tests[0] === "string" ? tests[0] : tests,
      ...(reachesReserved &&
        reserved.length > 0 && { $and: [{ eventType: [{ "anything-but": reserved }] }] }),
      ...(match !== undefined && { data: match }),
    },
  };
}

function isNames(config: unknown): config is EventNames {
  return typeof config === "string" || Array.isArray(config);
}

function hasWildcard(name: string): boolean {
  return name.split(".").some((word) => word === "*" || word === "#");
}

/**
 * Matches `routeData.path` against a template, on any transport.
 *
 * @example
 * builder.useFor(AtPath("/admin/*rest"), requireAdmin);
 */
export function AtPath(template?: string, site?: FilterSite): FlexibleFilter {
  const path = template ?? site?.name;
  if (typeof path !== "string")
    throw badConfig("AtPath", template, 'Give it a path, such as "/users/:id".');
  const written = `${site?.prefix ?? ""}/${path}`;
  const operator = { template: canonicalTemplate(written) };
  if (written.includes("%") && !foreignParameterIn(written)) meantLiterally.add(operator);
  return { staticRouting: { routeData: { path: [operator] } } };
}

const meantLiterally = new WeakSet<PatternOperator>();

/** Whether the brackets in a template were written percent-encoded, and so are no mistake. */
export function isMeantLiterally(operator: PatternOperator): boolean {
  return meantLiterally.has(operator);
}

/** The first parameter that is written as other frameworks do: `{id}`, `[id]`, `<id>`, `{/:id}`… */
export function foreignParameterIn(template: string): string | undefined {
  return /\{(?:\*{0,2}|\/[:*])[a-z_][^/{}]*\}|(?<=^|\/)\[+(?:\.{3})?[a-z_][\w-]*\]+|<[a-z_][^/<>]*>/i.exec(
    template,
  )?.[0];
}

/**
 * Writes a template in the form in which sources write paths. In any other form it would never
 * match, so a guard would not run.
 */
function canonicalTemplate(template: string): string {
  const segments: string[] = [];
  for (const segment of template.replace(/(?:%[\da-f]{2})+|%/gi, decodeRun).split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}

/**
 * Decodes all escapes except `%2F` and `%25`. A decoded character is always literal text, never the
 * start of a parameter.
 */
function decodeRun(run: string): string {
  try {
    const kept = run.replace(/%(?:2f|25)/gi, (code) => `%25${code.slice(1).toUpperCase()}`);
    return decodeURIComponent(kept).replace(/[\\:*?(]/g, "\\$&");
  } catch {
    return run.replaceAll("%", "%25");
  }
}

function badConfig(filter: string, config: unknown, remedy: string): ConfigurationError {
  const message = `${filter} was given ${preview(config)}.`;
  return new ConfigurationError({ code: "invalid_filter", message, remedy });
}
