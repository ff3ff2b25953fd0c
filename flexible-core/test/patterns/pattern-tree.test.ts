import { expect } from "chai";
import { PatternTree, type Pattern } from "flexible-core";
import { Readable } from "node:stream";
import { explainer, isMatch } from "./inspecting";

function treeOf(routes: Record<string, Pattern>): PatternTree<string> {
  const tree = new PatternTree<string>();
  for (const [value, pattern] of Object.entries(routes)) tree.add(pattern, value);
  return tree;
}

function repeated(count: number, pattern: (i: number) => Pattern): PatternTree<string> {
  return treeOf(Object.fromEntries(Array.from({ length: count }, (_, i) => [`p${i}`, pattern(i)])));
}

const valuesOf = (tree: PatternTree<string>, subject: object) =>
  tree.match(subject).map(({ value }) => value);
const get = (template: string, more = {}): Pattern => ({
  eventType: "http",
  routeData: { method: ["GET", "HEAD"], path: [{ template }], ...more },
});
const request = (path: string, more = {}) => ({
  eventType: "http",
  routeData: { method: "GET", path, ...more },
});

class LazyEvent {
  reads = 0;
  constructor(
    fields: object,
    private readonly payload: unknown = {},
  ) {
    Object.assign(this, fields);
  }
  get data() {
    this.reads++;
    return this.payload;
  }
}

describe("PatternTree's rank", () => {
  it("lets /users/me win though /users/:id came first", () => {
    const tree = treeOf({ byId: get("/users/:id"), me: get("/users/me") });
    expect(valuesOf(tree, request("/users/me"))).to.deep.equal(["me", "byId"]);
  });

  it("finds /a/:x/d though /a/b/c begins alike", () => {
    const tree = treeOf({ first: get("/a/b/c"), second: get("/a/:x/d") });
    expect(tree.best(request("/a/b/d"))).to.deep.equal({ value: "second", params: { x: "b" } });
  });

  it("tells handlers of one path apart by a header or query value, with the plain one as fallback", () => {
    const tree = treeOf({
      plain: get("/a"),
      header: get("/a", { headers: { version: "2" } }),
      query: get("/a", { query: { as: "csv" } }),
    });
    const best = (more: object) => tree.best(request("/a", more))?.value;

    expect(best({ headers: { version: "2" } })).to.equal("header");
    expect(best({ query: { as: "csv" } })).to.equal("query");
    expect(best({ headers: { version: "3" } })).to.equal("plain");
  });

  it("ranks an $or by the branch that matched", () => {
    const tree = treeOf({ either: { $or: [get("/a/b"), get("/*rest")] }, two: get("/:x/:y") });

    expect(valuesOf(tree, request("/a/b"))).to.deep.equal(["either", "two"]);
    expect(valuesOf(tree, request("/c/d"))).to.deep.equal(["two", "either"]);
  });

  it("counts a field once, however often it is tested", () => {
    const tree = treeOf({
      twice: { $and: [{ a: [{ prefix: "x" }] }, { a: [{ suffix: "y" }] }] },
      either: { $or: [{ a: "xy" }, { b: 1 }, { c: 1 }] },
      two: { a: [{ prefix: "x" }], b: 1 },
    });
    expect(valuesOf(tree, { a: "xy", b: 1 })).to.deep.equal(["two", "twice", "either"]);
  });

  it("compares templates before topics, whatever the order of adding", () => {
    const routes = Object.entries<Pattern>({
      exactPath: { path: "/a" },
      template: { path: [{ template: "/:x" }], b: 1 },
      exactName: { name: "a" },
      topic: { name: [{ topic: "*" }], b: 1 },
      neither: { b: 1, c: 1, d: 1 },
    });
    for (let turn = 0; turn < routes.length; turn++) {
      const tree = treeOf(
        Object.fromEntries([...routes.slice(turn), ...routes.slice(0, turn)].reverse()),
      );
      expect(valuesOf(tree, { path: "/a", name: "a", b: 1, c: 1, d: 1 })).to.deep.equal(
        routes.map(([value]) => value),
      );
    }
  });
});

describe("PatternTree's delete", () => {
  it("undoes one add of an equal pattern with that value", () => {
    const tree = treeOf({ a: { x: [1, 2], path: [{ template: "/:id" }] } });
    tree.add({ x: [1, 2], path: [{ template: "/:id" }] }, "a");
    const equal = { path: [{ template: "/:name" }], x: [2, 1] };

    expect([
      tree.delete(equal, "b"),
      tree.delete({ x: 1 }, "a"),
      tree.delete(equal, "a"),
    ]).to.deep.equal([false, false, true]);
    expect(valuesOf(tree, { x: 1, path: "/7" })).to.deep.equal(["a"]);
    expect([tree.delete(equal, "a"), tree.delete(equal, "a"), tree.size]).to.deep.equal([
      true,
      false,
      0,
    ]);
    expect(tree.match({ x: 1, path: "/7" })).to.be.empty;
  });

  it("is the only way to change what was added", () => {
    const list = ["a"];
    const tree = treeOf({ route: { list } });
    list[0] = "b";
    expect(valuesOf(tree, { list: "a" })).to.deep.equal(["route"]);
  });
});

describe("PatternTree and a subject's data", () => {
  it("is not read while every pattern on it fails elsewhere, whatever they are filed under", () => {
    const tree = repeated(200, (i) => ({ data: { id: i }, size: [{ numeric: [">", i] }] }));
    const [small, large] = [0, 500].map((size) => new LazyEvent({ size }, { id: 7 }));

    expect([valuesOf(tree, small), small.reads]).to.deep.equal([[], 0]);
    expect(valuesOf(tree, large)).to.deep.equal(["p7"]);
  });

  it("is not read by best for a pattern that can no longer win", () => {
    const tree = treeOf({ content: { ...get("/:any"), data: { a: 1 } }, literal: get("/a") });
    const event = new LazyEvent(request("/a"), { a: 1 });

    expect([tree.best(event)?.value, event.reads]).to.deep.equal(["literal", 0]);
    expect(valuesOf(tree, event)).to.deep.equal(["literal", "content"]);

    const urgent = { ...get("/:any"), data: { a: [1, 2] } };
    tree.add(urgent, "urgent", 1);
    expect(tree.best(event)?.value).to.equal("urgent");
    tree.delete(urgent, "urgent");
    event.reads = 0;
    expect([tree.best(event)?.value, event.reads]).to.deep.equal(["literal", 0]);
  });

  it("is not read for an $or that another branch settles, or whose branch on it has failed", () => {
    const tree = treeOf({ route: { $or: [{ kind: ["a", "b"], data: { n: 1 } }, { kind: "a" }] } });
    const [a, b, c] = ["a", "b", "c"].map((kind) => new LazyEvent({ kind }, { n: 1 }));

    expect([a, b, c].map((event) => valuesOf(tree, event))).to.deep.equal([
      ["route"],
      ["route"],
      [],
    ]);
    expect([a.reads, c.reads]).to.deep.equal([0, 0]);
  });

  it("is not looked into if it is bytes, nor consumed if it is a stream", () => {
    const tree = repeated(100, (i) => ({ data: { [i || "length"]: [{ exists: true }] } }));
    const stream = Readable.from(["a"]);

    expect(tree.match({ data: Buffer.alloc(1 << 20) })).to.be.empty;
    expect(tree.match({ data: stream })).to.be.empty;
    expect(stream.read()).to.equal("a");
  });

  it("may itself use the tree", () => {
    const tree = repeated(20, (i) => ({ kind: "a", data: { n: [i, i + 1] } }));
    const subject = {
      kind: "a",
      get data() {
        return { n: tree.match({ kind: "a", data: { n: 3 } }).length + 1 };
      },
    };
    expect(valuesOf(tree, subject)).to.deep.equal(["p2", "p3"]);
  });
});

describe("PatternTree among many patterns", () => {
  /** How often a subject is asked for a field: a measure of work that needs no clock. */
  function readsFor(tree: PatternTree<string>, subject: object): number {
    let reads = 0;
    const counted = new Proxy(subject, {
      get: (target, key) => (reads++, Reflect.get(target, key)),
    });
    expect(valuesOf(tree, counted)).to.deep.equal(["p7"]);
    return reads;
  }

  const broad = (i: number) => [{ numeric: [">", -i] }];
  const families: Record<string, [(i: number) => Pattern, object]> = {
    "a shared first test": [
      (i) => ({ kind: "a", id: [{ prefix: `${i}-` }] }),
      { kind: "a", id: "7-" },
    ],
    "many field names": [(i) => ({ kind: "a", [`f${i}`]: 1 }), { kind: "a", f7: 1 }],
    "a broad range first": [
      (i) => ({ a: broad(i), b: [{ numeric: [">=", i, "<", i + 1] }] }),
      { a: 1, b: 7 },
    ],
    "a broad list first": [(i) => ({ a: ["x", i], b: [{ suffix: `-${i}` }] }), { a: "x", b: "-7" }],
    "anything-but": [
      (i) => ({ a: [{ "anything-but": i }], b: [{ wildcard: `*-${i}-*` }] }),
      { a: "x", b: "-7-" },
    ],
    "a shared range in a list": [
      (i) => ({ a: [...broad(0), `${i}`], b: [{ wildcard: `*-${i}-*` }, `x${i}`] }),
      { a: 1, b: "-7-" },
    ],
    "a shared absence": [
      (i) => ({ [`f${i}`]: [{ exists: false }], [i === 7 ? "b" : "a"]: [{ exists: false }] }),
      { a: 1 },
    ],
    "the last $or": [
      (i) => ({ $and: [{ $or: [{ a: broad(i) }, { b: 1 }] }, { $or: [{ c: i }, { d: i }] }] }),
      { a: 1, d: 7 },
    ],
    "data alone": [(i) => ({ a: broad(i), data: i }), { a: 1, data: 7 }],
  };
  for (const [family, [pattern, subject]] of Object.entries(families)) {
    it(`checks only a few of 2,000: ${family}`, () => {
      expect(readsFor(repeated(2000, pattern), subject)).to.be.below(60);
    });
  }

  it("does not go through all the patterns on data that a match has outranked", () => {
    const tree = new PatternTree<string>();
    for (let i = 0; i < 5000; i++) tree.add({ a: broad(i), b: broad(i), data: i }, "one value");
    tree.add({ a: 1 }, "one value", 1);

    for (const method of ["best", "match"] as const) {
      let reads = 0;
      const subject = new Proxy(
        { a: 1, b: 1, data: 7 },
        { get: (target, key) => (reads++, Reflect.get(target, key)) },
      );
      expect([tree[method](subject)].flat()).to.deep.equal([{ value: "one value", params: {} }]);
      expect(reads, method).to.be.below(300);
    }
  });

  // Were the best of them sought anew after each delete, this would take the square of their number.
  it("goes on matching while patterns on data are deleted, the best first", () => {
    const count = 40_000;
    const tree = new PatternTree<number>();
    tree.add({ kind: "a" }, -1);
    for (let i = 0; i < count; i++) tree.add({ kind: "a", data: i }, i);

    let right = 0;
    for (let i = 1; i < count; i++) {
      tree.delete({ kind: "a", data: i - 1 }, i - 1);
      if (tree.best({ kind: "a", data: i })?.value === i) right++;
    }
    expect(right).to.equal(count - 1);
  });

  it("stops reading data again once few patterns on it are left, and none can win", () => {
    const tree = repeated(200, (i) => ({ kind: "a", data: i }));
    const urgent = { kind: "a", data: -1 };
    tree.add({ kind: "a" }, "plain", 1);
    tree.add(urgent, "urgent", 2);
    expect(tree.best({ kind: "a", data: -1 })?.value).to.equal("urgent");

    tree.delete(urgent, "urgent");
    for (let i = 0; i < 100; i++) tree.delete({ kind: "a", data: i }, `p${i}`);
    const event = new LazyEvent({ kind: "a" }, 150);
    expect([tree.best(event)?.value, event.reads]).to.deep.equal(["plain", 0]);
  });

  it("finds a field that joins, or outlasts, the only one that patterns tested", () => {
    const tree = repeated(10, (i) => ({ a: i }));
    tree.add({ b: 1 }, "other");
    expect(valuesOf(tree, { a: 7, b: 1 })).to.deep.equal(["p7", "other"]);

    for (let i = 0; i < 10; i++) tree.delete({ a: i }, `p${i}`);
    expect(valuesOf(tree, { a: 7, b: 1 })).to.deep.equal(["other"]);

    tree.delete({ b: 1 }, "other");
    tree.add({ a: 7 }, "again");
    expect(valuesOf(tree, { a: 7, b: 1 })).to.deep.equal(["again"]);
  });

  it("tells apart prefixes that begin with any of many characters, as they come and go", () => {
    const initial = (i: number) => String.fromCharCode(i * 32 + (i % 3));
    const pattern = (i: number) => ({ a: [{ prefix: initial(i) }] });
    const tree = repeated(300, pattern);
    for (let i = 0; i < 300; i += 2) tree.delete(pattern(i), `p${i}`);

    for (let i = 0; i < 300; i++) {
      expect(valuesOf(tree, { a: `${initial(i)}!` })).to.deep.equal(i % 2 ? [`p${i}`] : []);
    }
  });

  it("keeps apart so many tests that some share a hash", () => {
    const count = 100_000;
    const tree = new PatternTree<number>();
    for (let i = 0; i < count; i++) tree.add({ a: i }, i);

    let right = 0;
    for (let i = 0; i < count; i++) if (tree.best({ a: i })?.value === i) right++;
    expect(right).to.equal(count);
  }).timeout(60_000);

  it("finds getters and null-prototype fields among many field names", () => {
    const tree = repeated(100, (i) => ({ [`f${i}`]: 1 }));
    const instance = new (class {
      get f7() {
        return 1;
      }
    })();

    expect(valuesOf(tree, instance)).to.deep.equal(["p7"]);
    expect(valuesOf(tree, Object.assign(Object.create(null), { f8: 1 }))).to.deep.equal(["p8"]);
  });

  it("does not multiply lists or $or out", () => {
    const twenty = Array.from({ length: 20 }, (_, i) => i);
    const lists = Object.fromEntries(twenty.map((i) => [`f${i}`, twenty]));
    const $and = twenty.map((i) => ({ $or: twenty.map((n) => ({ [`f${i}`]: n })) }));
    const subject = Object.fromEntries(twenty.map((i) => [`f${i}`, i]));

    expect(repeated(10, () => lists).match(subject)).to.have.length(10);
    expect(repeated(10, () => ({ $and })).match(subject)).to.have.length(10);
  });
});

// Each of these would take years, or overflow the stack, if it were handled naively.
describe("PatternTree with an awkward subject", () => {
  const never = async (list: Pattern[string], a: unknown) => {
    for (const count of [1, 10])
      expect(repeated(count, () => ({ a: list })).match({ a })).to.be.empty;
    expect((await explainer([{ a: list }])({ a })).map(isMatch)).to.deep.equal([false]);
  };

  it("does not backtrack in a wildcard, a template or a topic", async () => {
    const parameters = Array.from({ length: 30 }, (_, i) => `:p${i}`).join("-");
    await never([{ wildcard: `${"*a".repeat(30)}*b` }], "a".repeat(20_000));
    await never([{ template: `/${parameters}/b` }], `/${"-".repeat(20_000)}/c`);
    await never([{ topic: `${"#.a.".repeat(30)}b` }], "a.".repeat(10_000));
  });

  it("finds a wildcard's patterns once, however often its text stands in a string", () => {
    const tree = repeated(5000, (i) => ({ a: [{ wildcard: "*a*" }, i] }));
    expect(tree.match({ a: "a".repeat(4_000_000) })).to.have.length(5000);
  });

  it("takes arrays that are very deep, or hold themselves", async () => {
    let deep: unknown[] = [1];
    for (let i = 0; i < 100_000; i++) deep = [deep];
    const cyclic: unknown[] = [1];
    cyclic.push(cyclic, [cyclic]);

    for (const a of [deep, cyclic]) {
      await never(2, a);
      expect(treeOf({ route: { a: 1 } }).match({ a })).to.have.length(1);
    }
  });

  it("takes objects that lead back to their own array", async () => {
    const array: object[] = [];
    for (let i = 0; i < 10; i++) array.push({ a: array });
    let pattern: Pattern = { b: 1 };
    for (let i = 0; i < 30; i++) pattern = { a: pattern };

    await never(pattern, array);
  });
});
