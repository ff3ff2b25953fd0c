// The pattern language in its plainest form. It shares no code with the tree: it multiplies every
// list and $or out, and tests text with regular expressions.

import { BlockList, isIP } from "node:net";

type Json = Record<string, unknown>;

/** One item of one field's list. A step's `scope` tells apart the parts of an `$and`. */
interface Atom {
  steps: { key: string; scope: string }[];
  item: unknown;
}

const isObject = (value: unknown): value is Json =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const listOf = (value: unknown): unknown[] => [value].flat(Infinity);
const isLeaf = (value: unknown) =>
  value === null || !["object", "undefined"].includes(typeof value);
const wantsAbsence = ({ item }: Atom) => isObject(item) && item.exists === false;
const quote = (text: string) => text.replace(/[^\w]/g, "\\$&");
const product = (factors: Atom[][][]) =>
  factors.reduce((ways, factor) => ways.flatMap((a) => factor.map((b) => [...a, ...b])), [[]]);

/** Every way for the pattern to match, each a list of atoms that must all hold. */
function waysOf(pattern: Json, steps: Atom["steps"] = [], scope = "", place = ""): Atom[][] {
  return product(
    Object.entries(pattern).map(([key, value]) => {
      const parts = value as Json[];
      if (key === "$or")
        return parts.flatMap((part, i) => waysOf(part, steps, scope, `${place}|${i}`));
      if (key === "$and") {
        return product(
          parts.map((part, i) => waysOf(part, steps, `${place}&${i}`, `${place}&${i}`)),
        );
      }
      const further = [...steps, { key, scope }];
      if (isObject(value)) return waysOf(value, further, "", `${place}.${key}`);
      return listOf(value).map((item) => [{ steps: further, item }]);
    }),
  );
}

function holdIn(atoms: Atom[], holder: unknown, depth = 0): boolean {
  const read = (key: string) =>
    isObject(holder) && Object.hasOwn(holder, key) ? holder[key] : undefined;
  return atoms.every((atom) => {
    const { key, scope } = atom.steps[depth];
    if (atom.steps.length === depth + 1) {
      const leaves = listOf(read(key)).filter(isLeaf);
      return wantsAbsence(atom)
        ? leaves.length === 0
        : leaves.some((leaf) => passes(atom.item, leaf));
    }
    const siblings = atoms.filter(
      ({ steps }) =>
        steps.length > depth + 1 && steps[depth].key === key && steps[depth].scope === scope,
    );
    const holdsThere = (element: unknown) => holdIn(siblings, element, depth + 1);
    const elements = listOf(read(key));
    return siblings.every(wantsAbsence) ? elements.every(holdsThere) : elements.some(holdsThere);
  });
}

function passes(item: unknown, value: unknown): boolean {
  if (!isObject(item)) return item === value;
  const [[name, operand]] = Object.entries(item);
  if (name === "exists") return operand === true;
  if (name === "anything-but") {
    if (!isObject(operand)) return !listOf(operand).includes(value);
    const [[inner, texts]] = Object.entries(operand);
    return !listOf(texts).some((text) => passes({ [inner]: text }, value));
  }
  if (name === "numeric") return typeof value === "number" && inRange(operand as unknown[], value);
  if (typeof value !== "string") return false;
  if (isObject(operand)) {
    return passes(
      { [name]: String(operand["equals-ignore-case"]).toLowerCase() },
      value.toLowerCase(),
    );
  }
  const text = operand as string;
  if (name === "prefix") return value.startsWith(text);
  if (name === "suffix") return value.endsWith(text);
  if (name === "equals-ignore-case") return value.toLowerCase() === text.toLowerCase();
  if (name === "template") return paramsOf(text, value) !== undefined;
  if (name === "cidr") return inBlock(text, value);
  if (name === "wildcard") {
    const source = text.replace(/\\?./g, (token) => (token === "*" ? ".*" : quote(token.at(-1)!)));
    return new RegExp(`^${source}$`, "s").test(value);
  }
  const words = text
    .split(".")
    .map((w) => (w === "#" ? "(.*\\.)?" : `${w === "*" ? "[^.]*" : quote(w)}\\.`));
  return new RegExp(`^${words.join("")}$`).test(`${value}.`);
}

function inRange([sign, bound, ...rest]: unknown[], value: number): boolean {
  if (sign === undefined) return true;
  const n = bound as number;
  const verdicts = {
    "=": value === n,
    "<": value < n,
    "<=": value <= n,
    ">": value > n,
    ">=": value >= n,
  };
  return verdicts[sign as "="] && inRange(rest, value);
}

function inBlock(block: string, value: string): boolean {
  const [address, length] = block.split("/");
  if (isIP(value) !== isIP(address)) return false;
  const family = isIP(address) === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(address, Number(length), family);
  return list.check(value, family);
}

export function paramsOf(template: string, path: string): Record<string, string> | undefined {
  const source = template.replace(/\/\*(\w+)|:(\w+)|./g, (token, rest, name) => {
    if (rest) return `(?:/(?<${rest}>(?:(?!%2F).)*))?`;
    return name ? `(?<${name}>[^/]+?)` : quote(token);
  });
  const match = new RegExp(`^${source}$`).exec(path);
  if (!match) return undefined;
  const groups = Object.entries(match.groups ?? {});
  return Object.fromEntries(groups.map(([name, text]) => [name, decodeURIComponent(text ?? "")]));
}

export function naiveMatcher(pattern: object): (subject: object) => boolean {
  const ways = waysOf(pattern as Json);
  return (subject) => ways.some((atoms) => holdIn(atoms, subject));
}

export interface NaiveRoute {
  /** Fields with lists, on one level. `path` may have templates, and `name` topics. */
  pattern: Record<string, unknown[]>;
  value: number;
  priority: number;
}

const [LITERAL, MIXED, PARAMETER, END, REST, UNTESTED] = [0, 1, 2, 3, 4, 5];

function segmentsOf(item: unknown): number[] {
  const { template, topic } = isObject(item) ? (item as Record<string, string>) : ({} as Json);
  let kinds = typeof item === "string" ? [LITERAL] : [UNTESTED];
  if (typeof template === "string") {
    kinds = template.split("/").map((segment) => {
      if (segment.startsWith("*")) return REST;
      return /^:\w+$/.test(segment) ? PARAMETER : segment.includes(":") ? MIXED : LITERAL;
    });
  } else if (typeof topic === "string") {
    kinds = topic
      .split(".")
      .map((word) => (word === "#" ? REST : word === "*" ? PARAMETER : LITERAL));
  }
  return Array.from({ length: 10 }, (_, i) => kinds[i] ?? (kinds.includes(REST) ? END : LITERAL));
}

const inOrder = (a: number[], b: number[]) => a.map((n, i) => n - b[i]).find(Boolean) ?? 0;

/** The matches in rank order, found by giving each a list of numbers and sorting by it. */
export function naiveRanking(routes: NaiveRoute[], subject: Json) {
  const isUsed = (field: string, operator: string) =>
    routes.some(({ pattern }) =>
      pattern[field]?.some((item) => isObject(item) && operator in item),
    );
  const segmented = [isUsed("path", "template") && "path", isUsed("name", "topic") && "name"];

  const ranked = routes.flatMap(({ pattern, value, priority }, order) => {
    if (!naiveMatcher(pattern)(subject)) return [];
    // Of an array, the first value that passes counts.
    const valueAt = (field: string) =>
      listOf(subject[field]).find((one) => pattern[field].some((item) => passes(item, one)));
    const bestItem = (field: string) =>
      pattern[field]
        ?.filter((item) => passes(item, valueAt(field)))
        .sort((a, b) => inOrder(segmentsOf(a), segmentsOf(b)))[0];
    const lists = Object.values(pattern);
    const rank = [
      -priority,
      ...segmented.flatMap((field) => (field ? segmentsOf(bestItem(field)) : [])),
      -lists.length,
      lists.flat().length - lists.length,
      order,
    ];
    const template = (bestItem("path") as Json | undefined)?.template as string | undefined;
    return [{ rank, value, params: template ? paramsOf(template, valueAt("path") as string) : {} }];
  });
  return ranked
    .sort((a, b) => inOrder(a.rank, b.rank))
    .filter(({ value }, i) => ranked.findIndex((other) => other.value === value) === i)
    .map(({ value, params }) => ({ value, params }));
}
