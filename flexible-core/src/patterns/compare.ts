import { Batch } from "./arrays/batch";
import { WorkLimit } from "./arrays/work-limit";
import { itemCount, leavesOf, type Condition, type Group, type Leaf } from "./condition";
import type { Operator } from "./operator";
import { parsePattern } from "./parse-pattern";
import type { Pattern } from "./pattern";
import { tieElements } from "./same-element";
import { hasFields, readField } from "./subject";
import { matchesTemplate, type Template } from "./template";
import { verify } from "./verify";

export interface FieldFailure {
  /** The keys that lead to the field, joined by dots. */
  field: string;
  /** The value or list, as the pattern has it. */
  expected: unknown;
  actual: unknown;
  /** For a string, from 0 to 1: the share of segments, words or leading letters that agree. */
  closeness?: number;
}

export interface Comparison {
  /** How many tests of fields hold. */
  passed: number;
  /** Empty exactly when the pattern matches. */
  failures: FieldFailure[];
}

/** Describing how a value fails a test takes about as long as this many tests. */
const STEPS_PER_FAILURE = 4;

/**
 * Tells how a subject differs from a pattern: from the nearest branch, in the nearest element. That
 * reads every element, so the calls for one subject should share their `work`.
 */
export function compare(pattern: Pattern, subject: object, work = new WorkLimit()): Comparison {
  const batch = new Batch(work, []);
  const written = new Map<Leaf, unknown>();
  const root = parsePattern(pattern, { onLeaf: (leaf, list) => written.set(leaf, list) });
  const tied = tieElements(root)!;
  work.patterns.push(tied);
  let insideArrays = 0;
  const compared = new Map<Group, Map<unknown, Comparison>>();

  function failure(leaf: Leaf, actual: unknown): Comparison {
    if (insideArrays > 0)
      work.spend(STEPS_PER_FAILURE + (typeof actual === "string" ? itemCount(leaf) : 0));
    const found = { field: leaf.field.path.join("."), expected: written.get(leaf), actual };
    const failed =
      typeof actual === "string" ? { ...found, closeness: closeness(leaf, actual) } : found;
    return { passed: 0, failures: [failed] };
  }

  function walk(condition: Condition, holder: object | undefined): Comparison {
    if (condition.kind === "leaf") {
      if (verify(condition, holder, batch)) return { passed: 1, failures: [] };
      return failure(condition, holder && readField(holder, condition.field.path.at(-1)!));
    }
    if (condition.kind === "all") return walkAll(condition, holder);
    if (condition.kind === "any") return nearest(condition.parts.map((part) => walk(part, holder)));
    const value = holder && readField(holder, condition.key);
    if (!Array.isArray(value)) return walkAll(condition, hasFields(value) ? value : undefined);

    const known = compared.get(condition) ?? new Map<unknown, Comparison>();
    compared.set(condition, known);
    if (!known.has(value))
      known.set(value, walkArray(condition, value, verify(condition, holder, batch)));
    return known.get(value)!;
  }

  function walkAll({ parts }: Group, holder: object | undefined): Comparison {
    const results = parts.map((part) => walk(part, holder));
    return {
      passed: results.reduce((sum, { passed }) => sum + passed, 0),
      failures: results.flatMap(({ failures }) => failures),
    };
  }

  function walkArray(within: Group, array: unknown[], matches: boolean): Comparison {
    const holders = work.viewOf(array).elements.filter(hasFields);
    if (insideArrays++ === 0) work.culprit = within;
    const results = (holders.length > 0 ? holders : [undefined]).map((one) => walkAll(within, one));
    insideArrays--;
    if (matches) return { passed: nearest(results).passed, failures: [] };
    // An element may pass alone by lacking a field that the whole array must lack.
    const failed = results.filter(({ failures }) => failures.length > 0);
    return failed.length > 0 ? nearest(failed) : failure(leavesOf(within)[0]!, array);
  }

  return walk(tied, subject);
}

function nearest(results: readonly Comparison[]): Comparison {
  const near = ({ failures }: Comparison): number =>
    failures.reduce((sum, { closeness = 0 }) => sum + closeness, 0);
  return results.reduce((a, b) => {
    const lead = a.failures.length - b.failures.length || near(b) - near(a) || b.passed - a.passed;
    return lead > 0 ? b : a;
  });
}

function closeness({ values, operators }: Leaf, actual: string): number {
  const scores = [
    ...[...values].map((value) => (typeof value === "string" ? textCloseness(value, actual) : 0)),
    ...operators.map((operator) => operatorCloseness(operator, actual)),
  ];
  return scores.reduce((best, score) => Math.max(best, score), 0);
}

function operatorCloseness(operator: Operator, actual: string): number {
  if (operator.kind === "template") return templateCloseness(operator, actual);
  if (operator.kind === "glob") return textCloseness(operator.pieces.join(""), actual);
  if (operator.kind !== "topic") return 0;
  return share(
    operator.words,
    actual.split("."),
    (word, got) => word === got || /^[*#]$/.test(word),
  );
}

function templateCloseness(template: Template, actual: string): number {
  const segments = template.texts.join("\0").split("/").filter(Boolean);
  const got = actual.split("/").filter(Boolean);
  if (template.rest !== undefined) got.splice(segments.length);
  return share(segments, got, (segment, text) =>
    matchesTemplate({ ...template, texts: segment.split("\0"), rest: undefined }, text),
  );
}

function textCloseness(expected: string, actual: string): number {
  const separator = ["/", "."].find((mark) => expected.includes(mark));
  if (separator) {
    const [wanted, got] = [expected, actual].map((text) => text.split(separator).filter(Boolean));
    return share(wanted!, got!, (a, b) => a === b);
  }
  return sharedStart(expected, actual);
}

/** The share of places that agree. A place that does not counts for up to half, by its spelling. */
function share(
  wanted: readonly string[],
  got: readonly string[],
  agree: (a: string, b: string) => boolean,
): number {
  const score = wanted.reduce((sum, item, i) => {
    const other = got[i];
    return other === undefined
      ? sum
      : sum + (agree(item, other) ? 1 : sharedStart(item, other) / 2);
  }, 0);
  return score / Math.max(wanted.length, got.length, 1);
}

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length / Math.max(a.length, b.length, 1);
}
