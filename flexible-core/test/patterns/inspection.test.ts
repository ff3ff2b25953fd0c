import { expect } from "chai";
import { ConfigurationError, Matches, PatternTree, type Pattern } from "flexible-core";
import { errorOf, runApp } from "../running-app";
import { explainer, isSamePattern } from "./inspecting";

const path = (template: string): Pattern => ({ path: [{ template }] });

describe("checking a pattern", () => {
  const checkPattern = (pattern) => new PatternTree().add(pattern, true);

  it("throws for a malformed pattern only", () => {
    expect(() => checkPattern({ a: [] })).to.throw(ConfigurationError, "at a");
    expect(() => checkPattern({ a: {} })).not.to.throw();
  });
});

describe("the identity of a pattern", () => {
  const same: [Pattern, Pattern][] = [
    [path("/:a/*b"), path("/:x/*y")],
    [path("/a"), { path: "/a" }],
    [
      { a: [1, 2], b: { c: 1, d: 1 } },
      { b: { d: [1], c: 1 }, a: [2, 1, 1] },
    ],
    [{ $or: [{ a: 1 }, { b: 1 }] }, { $or: [{ b: 1 }, { a: 1 }] }],
    [{ $and: [{ a: 1 }, { b: 1 }] }, { a: 1, b: 1 }],
    [{ a: [{ "anything-but": [1, 2] }] }, { a: [{ "anything-but": [2, 1] }] }],
  ];
  for (const [a, b] of same) {
    it(`is the same for ${JSON.stringify(a)} and ${JSON.stringify(b)}`, () => {
      expect(isSamePattern(a, b)).to.equal(true);
    });
  }

  it("differs for patterns that match differently", () => {
    const patterns: Pattern[] = [
      {},
      { a: 1 },
      { a: "1" },
      { a: [1, 2] },
      { a: "1,2" },
      { a: { b: 1 } },
      { "a.b": 1 },
      { a: 1, b: 1 },
      { $or: [{ a: 1 }, { b: 1 }] },
      { a: [{ prefix: "1" }] },
      { a: [{ suffix: "1" }] },
      { a: [{ "equals-ignore-case": "1" }] },
      { a: [{ exists: true }] },
      { a: [{ exists: false }] },
      { a: [{ numeric: [">", 1] }] },
      { a: [{ numeric: [">=", 1] }] },
      path("/:a"),
      path("/*a"),
      path("/\\:a"),
      path("/:a/*b"),
    ];
    for (const one of patterns)
      expect(patterns.filter((other) => isSamePattern(one, other))).to.deep.equal([one]);
  });
});

describe("the alternatives of an event without a route", () => {
  it("are the exact values of a field, through $or and $and", async () => {
    const method = (list: Pattern[string]) => ({ routeData: { method: list } });
    const pattern = {
      method: "no",
      $and: [{ $or: [method(["GET", "HEAD"]), method(["GET", null, { prefix: "P" }])] }],
    };

    const { send } = await runApp((app) => app.addRoute(Matches(pattern), () => {}));
    const error = errorOf(await send({ delivery: "one", method: "no" }));

    expect(error.alternatives("routeData", "method")).to.deep.equal(["GET", "HEAD", null]);
  });
});

describe("the explanation of a miss", () => {
  const missOf = async (pattern, subject) => {
    const [{ field, expected, actual }] = await explainer([pattern])(subject);
    return { field, expected, actual };
  };
  const nearestFirst = async (patterns, subject) =>
    (await explainer(patterns)(subject)).map(({ route }) => Number(route));

  it("names each field that fails, and counts those that pass", async () => {
    const pattern = { kind: "a", data: { total: [{ numeric: [">", 5] }], paid: true } };
    const subject = { kind: "a", data: { total: 3 } };

    expect([
      await missOf(pattern, subject),
      await missOf(pattern, { kind: "a", data: { total: 6 } }),
    ]).to.deep.equal([
      { field: "data.total", expected: [{ numeric: [">", 5] }], actual: 3 },
      { field: "data.paid", expected: true, actual: undefined },
    ]);
    const [passesNone, failsOne] = [{ data: pattern.data }, { data: { paid: true } }];
    expect(await nearestFirst([passesNone, pattern, failsOne], subject)).to.deep.equal([2, 1, 0]);
  });

  it("reports on the nearest branch and the nearest element", async () => {
    const pattern = { $or: [{ a: 1, b: 1 }, { items: { sku: "x", qty: 2 } }] };
    const miss = await missOf(pattern, { items: [{ sku: "y" }, { sku: "x", qty: 1 }] });

    expect(miss).to.deep.equal({ field: "items.qty", expected: 2, actual: 1 });
  });

  it("finds a path the closer, the more segments agree", async () => {
    // Ties keep the order of adding, so each of these has to be strictly nearer than the one before.
    const patterns = ["/about", "/teams/:id/likes", "/users/:id/likes", "/users/:id/posts"].map(
      path,
    );
    const subject = { path: "/users/7/post" };
    expect(await nearestFirst(patterns, subject)).to.deep.equal([3, 2, 1, 0]);

    const unrelated = { other: 1 };
    expect(await nearestFirst([unrelated, patterns[0]], subject)).to.deep.equal([0, 1]);
  });
});
