import type { Json } from "../inspection/protocol";
import { cut, escaped } from "./output";

type Fields = { [key: string]: Json };
type Test = readonly [field: string, test: Json];

const LONGEST_VALUE = 80;
/** The fields that say which route it is. Their values stand first, without their names. */
const HEADLINE = [
  "eventType",
  "routeData.method",
  "routeData.kind",
  "routeData.name",
  "routeData.path",
];

/** A pattern in words, as in `GET /users/:id where query.full = "1"`, with a line for each alternative. */
export function patternLines(pattern: Fields): string[] {
  const { $or, ...rest } = pattern;
  if (Array.isArray($or) && Object.keys(rest).length === 0) {
    return $or.flatMap((each) => patternLines(each as Fields));
  }

  const tests = new Set(testsOf(pattern, ""));
  const [type, method, ...others] = HEADLINE.map((name) => {
    const test = [...tests].find(([field, each]) => field === name && namesOf(each) !== undefined);
    return test && tests.delete(test) ? namesOf(test[1]) : undefined;
  });
  // A method implies HTTP, and a GET route answers HEAD too.
  const words = [
    type === "http" && method ? undefined : type,
    method?.replace("GET|HEAD", "GET"),
    ...others,
  ];
  const headline = words.filter((word) => word !== undefined).join(" ") || "every event";
  const conditions = [...tests].map(([field, test]) =>
    field.endsWith("$or")
      ? eitherOf(test, field.slice(0, -3))
      : `${field.replace(/^routeData\./, "")} = ${testWords(test)}`,
  );
  return [conditions.length === 0 ? headline : `${headline} where ${conditions.join(" and ")}`];
}

function testsOf(pattern: Fields, above: string): Test[] {
  return Object.entries(pattern).flatMap(([key, test]): Test[] => {
    if (key === "$and" && Array.isArray(test))
      return test.flatMap((each) => testsOf(each as Fields, above));
    return isFields(test) ? testsOf(test, `${above}${key}.`) : [[above + key, test]];
  });
}

function eitherOf(patterns: Json, above: string): string {
  const alternatives = [patterns].flat().map((each) =>
    testsOf(each as Fields, above)
      .map(([field, test]) => `${field.replace(/^routeData\./, "")} = ${testWords(test)}`)
      .join(" and "),
  );
  return `(${alternatives.join(" or ")})`;
}

/** `a|b`, if the test is only of names, templates and topics. */
function namesOf(test: Json): string | undefined {
  const names = [test]
    .flat()
    .map((each) => (isFields(each) ? (each.template ?? each.topic) : each));
  return names.every((name) => typeof name === "string") ? names.join("|") : undefined;
}

/** What a pattern asks of one field, as in `"a" | prefix "b" | > 5`. */
export function testWords(test: Json): string {
  return [test].flat().map(alternativeWords).join(" | ");
}

function alternativeWords(test: Json): string {
  const [operator, ...others] = isFields(test) ? Object.entries(test) : [];
  if (!operator || others.length > 0) return spelt(test);
  const [name, operand] = operator;
  if ((name === "template" || name === "topic") && typeof operand === "string") return operand;
  if (name === "numeric" && Array.isArray(operand))
    return `a number ${(operand as string[]).join(" ")}`;
  return `${name} ${spelt(operand)}`;
}

/** A value of an event or of a route's meta, cut to fit in a table. */
export function valueWords(value: Json): string {
  return cut(spelt(value), LONGEST_VALUE);
}

/** JSON that shows what the eye would miss, so that two unequal strings do not look the same. */
function spelt(value: Json): string {
  const json = escaped(JSON.stringify(value), /(?! )[\p{Zs}\p{Cf}]/gu);
  return json === json.normalize() ? json : escaped(json, /\p{M}/gu);
}

function isFields(value: Json): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
