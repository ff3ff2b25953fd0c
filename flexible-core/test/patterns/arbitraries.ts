// Patterns and subjects over so few names and letters that they often match and often collide.

import fc from "fast-check";

const some = <T>(item: fc.Arbitrary<T>, maxLength: number, minLength = 1) =>
  fc.array(item, { minLength, maxLength });
const joined = (parts: string[], separator: string, most: number, least = 1) =>
  some(fc.constantFrom(...parts), most, least).map((list) => list.join(separator));

const word = joined(["a", "b", "A", "*"], "", 3, 0);
const number = fc.constantFrom(-1, 0, 0.5, 1, 2, 3);
const value = fc.oneof(word, word, number, fc.constantFrom(true, false, null));
const address = fc.constantFrom(
  "10.0.0.1",
  "10.0.1.200",
  "11.0.0.1",
  "2001:db8::1",
  "2001:db9:0:0::",
  "10.0.0",
);
const ipv4 = joined(["0", "10", "129", "255"], ".", 4, 4);
const ipv6 = fc.oneof(joined(["0", "1", "a0F0"], ":", 8, 8), joined(["1", "a0F0"], "::", 2, 2));
const block = fc
  .oneof(fc.tuple(ipv4, fc.nat(32)), fc.tuple(ipv6, fc.nat(128)))
  .map((parts) => parts.join("/"));
const wildcard = joined(["a", "b", "*", "*", "\\*"], "", 5).filter((text) => !text.includes("**"));

export const path = joined(["a", "b", "a.b", "a-b.a", "ab", "%2F", "%25", ""], "/", 3).map(
  (text) => `/${text}`,
);
export const template = fc
  .tuple(joined(["a", "b", ":", ":", ":.:", "a:", ":b", ":-:.a"], "/", 3, 0), fc.boolean())
  .map(([segments, hasRest]) => {
    // A name runs on through letters, so a parameter before "b" is set off by a dot.
    const text = segments.replaceAll(":b", ":.b").replace(/:/g, (_, at) => `:p${at}`);
    return { template: hasRest ? `${text && "/"}${text}/*rest` : `/${text}` };
  });
export const name = joined(["a", "b", "ab"], ".", 4);
export const topic = joined(["a", "b", "*", "#"], ".", 4).map((text) => ({ topic: text }));

const one = (key: string, operand: fc.Arbitrary<unknown>) =>
  operand.map((item) => ({ [key]: item }));
const ignoringCase = one("equals-ignore-case", word);

export const item: fc.Arbitrary<unknown> = fc.oneof(
  { arbitrary: value, weight: 3 },
  { arbitrary: one("exists", fc.boolean()), weight: 3 },
  one("prefix", fc.oneof(word, ignoringCase)),
  one("suffix", fc.oneof(word, ignoringCase)),
  ignoringCase,
  one("wildcard", wildcard),
  one("numeric", fc.tuple(fc.constantFrom("=", "<", "<=", ">", ">="), number)),
  one(
    "numeric",
    fc
      .tuple(
        fc.constantFrom(">", ">="),
        number,
        fc.constantFrom("<", "<="),
        fc.integer({ min: 1, max: 3 }),
      )
      .map(([a, low, b, span]) => [a, low, b, low + span]),
  ),
  one(
    "cidr",
    fc.constantFrom("10.0.0.0/8", "10.0.1.128/25", "0.0.0.0/0", "2001:db8::/31", "2001:db8::1/128"),
  ),
  one("anything-but", fc.oneof(value, some(value, 3))),
  one(
    "anything-but",
    fc.oneof(
      one("prefix", some(word, 2)),
      one("suffix", word),
      ignoringCase,
      one("wildcard", wildcard),
    ),
  ),
  template,
  topic,
);

export const leaf = fc.oneof({ arbitrary: value, weight: 4 }, address, path, name);

const key = fc.constantFrom("a", "b", "data");
const plain = <T>(entries: [string, T][]) => Object.fromEntries(entries);

function patternOf(
  depth: number,
  list: fc.Arbitrary<unknown>,
): fc.Arbitrary<Record<string, unknown>> {
  const field = fc.tuple(key, list);
  if (depth === 0) return some(field, 2).map(plain);
  const inner = patternOf(depth - 1, list);
  const entry = fc.oneof(
    field,
    fc.tuple(key, inner),
    fc.tuple(key, inner),
    fc.tuple(fc.constantFrom("$or", "$or", "$and"), some(inner, 2)),
  );
  return some<[string, unknown]>(entry, 2).map(plain);
}

function subjectOf(
  depth: number,
  scalar: fc.Arbitrary<unknown>,
): fc.Arbitrary<Record<string, unknown>> {
  const inner = depth === 0 ? scalar : subjectOf(depth - 1, scalar);
  const element = fc.oneof(scalar, inner, inner);
  const content = fc.oneof(element, some(fc.oneof(element, element, some(element, 2, 0)), 3, 0));
  return some(fc.tuple(key, content), 4).map(plain);
}

const list = fc.oneof(value, some(item, 2), some(item, 3));
const fewLists = some(fc.constantFrom(0, 1, { exists: false }, { "anything-but": 0 }), 2);

const long = <T>(element: fc.Arbitrary<T>, minLength = 35, maxLength = 90) =>
  fc.array(element, { minLength, maxLength, size: "max" });
// With more values to choose from, the first element that matches may come late, or never.
const code = fc.nat(25);
const codes = some(
  fc.oneof(
    { arbitrary: code, weight: 6 },
    fc.constant({ exists: false }),
    one("anything-but", code),
    one("numeric", fc.tuple(fc.constantFrom("<", ">"), code)),
  ),
  2,
);
const optional = <T>(fields: Record<string, fc.Arbitrary<T>>) =>
  fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const line = optional({ x: code, y: code, z: fc.oneof(code, some(code, 2, 0)) });
const lineTests = some(fc.tuple(fc.constantFrom("x", "y", "z"), codes), 3).map(plain);
const lineRule = fc.oneof(
  { arbitrary: lineTests, weight: 5 },
  fc.tuple(lineTests, some(lineTests, 2)).map(([tests, $or]) => ({ ...tests, $or })),
  fc.record({ $or: long(lineTests, 9, 10) }),
);
const under = (name: string, rule: fc.Arbitrary<unknown>) =>
  fc.oneof(
    { arbitrary: one(name, rule), weight: 3 },
    fc.record({ $and: some(one(name, rule), 2) }),
    fc.record({ [name]: lineTests, $or: some(one(name, rule), 2) }),
  );
const orderRule = fc
  .tuple(optional({ x: codes }), under("lines", lineRule))
  .map(([own, inner]) => ({ ...own, ...inner }));
const order = (lines: fc.Arbitrary<unknown>) => fc.record({ x: code, lines });
const field = fc.nat(60).map(String);

/** Subjects with arrays so long that many patterns share a pass over them. */
export const longArrayFamilies = {
  "plain values": {
    pattern: fc.record({ a: some(item, 2), b: fc.oneof(codes, long(item, 9, 12)) }),
    subject: fc.record({ a: long(leaf), b: long(fc.oneof(code, some(code, 2, 0))) }),
  },
  objects: {
    pattern: fc.oneof(under("a", lineRule), under("data", lineRule)),
    subject: fc.record({ a: long(line), data: long(fc.oneof(line, code, some(line, 2, 0))) }),
  },
  "nested arrays": {
    pattern: one("a", orderRule),
    subject: fc.record({
      a: fc.oneof(long(order(fc.oneof(line, some(line, 3, 0)))), some(order(long(line)), 3)),
    }),
  },
  "many field names": {
    pattern: one("a", some(fc.tuple(field, fewLists), 2).map(plain)),
    subject: fc.record({ a: long(some(fc.tuple(field, fc.constantFrom(0, 1)), 2).map(plain)) }),
  },
  "tests that hold in different inner elements": {
    pattern: fc.record({
      a: fc.record({ id: above(), lines: fc.record({ x: fc.nat(1), y: fc.nat(1) }) }),
    }),
    subject: fc.record({
      a: long(fc.tuple(fc.integer({ min: 500, max: 900 }), fc.nat(300)), 200, 300).map((orders) =>
        orders.map(([id, n]) => ({
          id,
          lines: [{ x: [0, 1] }, { y: [0, 1] }, n < 4 ? { x: n & 1, y: n >> 1 } : {}],
        })),
      ),
    }),
  },
  "many inner arrays": {
    pattern: one(
      "a",
      fc.tuple(fc.nat(15), lineTests).map(([n, tests]) => ({ [`k${n}`]: tests })),
    ),
    subject: fc.record({
      a: long(fc.tuple(fc.nat(15), some(line, 3)).map(([n, lines]) => ({ [`k${n}`]: lines }))),
    }),
  },
  "broad tests that seldom hold together": {
    pattern: one("a", fc.record({ x: above(), y: above() })),
    subject: fc.record({
      a: long(fc.tuple(fc.nat(1000), fc.nat(40)), 300, 400).map((pairs) =>
        pairs.map(([x, extra]) => ({ x, y: 1000 - x + extra })),
      ),
    }),
  },
};

function above() {
  return fc.integer({ min: 400, max: 800 }).map((bound) => [{ numeric: [">", bound] }]);
}

/** Pairs of a pattern and a subject generator, each of which stresses another part of the tree. */
export const families = {
  "every operator on one field": {
    pattern: fc.record({ a: some(item, 2) }),
    subject: fc.record({ a: fc.oneof(leaf, leaf, some(leaf, 3, 0)) }),
  },
  templates: { pattern: fc.record({ a: some(template, 2) }), subject: fc.record({ a: path }) },
  topics: { pattern: fc.record({ a: some(topic, 2) }), subject: fc.record({ a: name }) },
  addresses: {
    pattern: fc.record({ a: some(one("cidr", block), 2) }),
    subject: fc.record({ a: fc.oneof(ipv4, ipv6) }),
  },
  wildcards: {
    pattern: fc.record({ a: some(one("wildcard", wildcard), 1) }),
    subject: fc.record({ a: joined(["a", "b", "*"], "", 6, 0) }),
  },
  "nested patterns": { pattern: patternOf(2, list), subject: subjectOf(2, leaf) },
  "arrays, $or and absence": {
    pattern: patternOf(3, fewLists),
    subject: subjectOf(3, fc.constantFrom(0, 1)),
  },
  "many field names": {
    pattern: some(fc.tuple(fc.nat(60).map(String), fewLists), 2).map(plain),
    subject: some(fc.tuple(fc.nat(60).map(String), fc.constantFrom(0, 1)), 50, 20).map(plain),
  },
};
