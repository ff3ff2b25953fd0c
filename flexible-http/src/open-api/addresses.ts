import type { Pattern } from "flexible-core";

/** The alternatives that a pattern lists for each field of one object. */
export type FieldTests = Readonly<Record<string, readonly unknown[]>>;

/** One method and path at which a route answers, with what else it asks of a request there. */
export interface Address {
  /** In lower case. */
  readonly method: string;
  /** Whether the route names the method, rather than taking any. */
  readonly isNamed: boolean;
  /** The text around the parameters: one more than there are names. */
  readonly texts: readonly string[];
  readonly names: readonly string[];
  readonly headers: FieldTests;
  readonly query: FieldTests;
  readonly data: FieldTests;
}

/** The tests of one way to match a pattern, by the path of their field. All must hold. */
type Tests = readonly { readonly at: readonly string[]; readonly test: readonly unknown[] }[];

const USUAL_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];
const METHODS = [...USUAL_METHODS, "HEAD", "OPTIONS", "TRACE"];
const TEMPLATE_TOKEN = /\\([\\:*?(])|[:*]([A-Za-z_]\w*)|[^]/g;

/** Where a pattern matches HTTP requests. A pattern that names no path has no address. */
export function addressesOf(pattern: Pattern): Address[] {
  return waysToMatch(pattern, []).flatMap((tests) => {
    const at = (field: string): (readonly unknown[])[] =>
      tests.filter((each) => each.at.join(".") === field).map(({ test }) => test);
    if (!at("eventType").every((test) => test.includes("http"))) return [];

    const methodTests = at("routeData.method");
    const isNamed = methodTests.length > 0;
    const methods = (isNamed ? METHODS : USUAL_METHODS).filter((method) =>
      methodTests.every((test) => test.includes(method)),
    );
    // If there are several tests on the path, a template with a rest is a wider condition, such as
    // a prefix.
    const pathTests = at("routeData.path").map((test) => test.flatMap(templateIn));
    const templates =
      pathTests.find((test) => !test.some((each) => each.includes("/*"))) ?? pathTests.at(-1) ?? [];
    const conditions = {
      headers: fieldsUnder(tests, "routeData", "headers"),
      query: fieldsUnder(tests, "routeData", "query"),
      data: fieldsUnder(tests, "data"),
    };
    return methods
      .filter((method) => method !== "HEAD" || !methods.includes("GET"))
      .flatMap((method) =>
        templates.map((template) => ({
          method: method.toLowerCase(),
          isNamed,
          ...split(template),
          ...conditions,
        })),
      );
  });
}

function waysToMatch(pattern: Pattern, at: readonly string[]): Tests[] {
  const choices = Object.entries(pattern).flatMap(([key, test]): Tests[][] => {
    if (key === "$or") return [(test as Pattern[]).flatMap((branch) => waysToMatch(branch, at))];
    if (key === "$and") return (test as Pattern[]).map((part) => waysToMatch(part, at));
    const isNested = typeof test === "object" && test !== null && !Array.isArray(test);
    return [
      isNested
        ? waysToMatch(test as Pattern, [...at, key])
        : [[{ at: [...at, key], test: [test].flat() }]],
    ];
  });
  return choices.reduce<Tests[]>(
    (ways, choice) => ways.flatMap((way) => choice.map((more) => [...way, ...more])),
    [[]],
  );
}

function fieldsUnder(tests: Tests, ...parent: string[]): FieldTests {
  const children = tests.filter(
    ({ at }) => at.length === parent.length + 1 && parent.every((key, i) => at[i] === key),
  );
  return Object.fromEntries(children.map(({ at, test }) => [at.at(-1)!, test]));
}

function templateIn(test: unknown): string[] {
  if (typeof test === "string") return [test.replace(/[\\:*]/g, "\\$&")];
  const { template } = (test ?? {}) as { template?: string };
  return template === undefined ? [] : [template];
}

function split(template: string): Pick<Address, "texts" | "names"> {
  const texts = [""];
  const names: string[] = [];
  for (const [token, escaped, name] of template.matchAll(TEMPLATE_TOKEN)) {
    if (name === undefined) texts[texts.length - 1] += escaped ?? token;
    else {
      names.push(name);
      texts.push("");
    }
  }
  // A canonical path is decoded but for its "%" escapes; the document's paths are as sent.
  return {
    texts: texts.map((text) => text.replace(/[^\w%/.~!$&'()*+,;=:@-]+/g, encodeURIComponent)),
    names,
  };
}
