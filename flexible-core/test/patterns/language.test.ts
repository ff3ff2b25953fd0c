import { expect } from "chai";
import {
  ConfigurationError,
  Everything,
  Matches,
  PatternTree,
  type Pattern,
  type RouteMatch,
} from "flexible-core";
import { runApp } from "../running-app";

/** Matches in a tree of one, where the pattern is checked, and of many, where it is looked up. */
function found(pattern: Pattern, subject: object) {
  const [alone, indexed] = [1, 20].map((copies): RouteMatch<number> | undefined => {
    const tree = new PatternTree<number>();
    for (let i = 0; i < copies; i++) tree.add(pattern, i);
    return tree.best(subject);
  });
  expect(indexed).to.deep.equal(alone);
  return alone;
}

const matches = (pattern: Pattern, subject: object) => found(pattern, subject) !== undefined;
const paramsOf = (template: string, path: unknown) =>
  found({ path: [{ template }] }, { path })?.params;

describe("a template", () => {
  const cases: [string, unknown, object | undefined][] = [
    ["/", "/", {}],
    ["/*rest", "/", { rest: "" }],
    ["/private/*rest", "/private", { rest: "" }],
    ["/private/*rest", "/private/a/b", { rest: "a/b" }],
    ["/private/*rest", "/privateer", undefined],
    ["/private/*rest", "/private/a%2fb", undefined],
    ["/*rest", "/private%2Fx", undefined],
    ["/*rest", "/a%252Fb", { rest: "a%2Fb" }],
    ["/:id/*rest", "/a%2Fb/c", { id: "a/b", rest: "c" }],
    ["/:id", "/100%", { id: "100%" }],
    ["/:id", "/zürich", { id: "zürich" }],
    ["/:id", "/", undefined],
    ["/:id", ["x", "/7", "/8"], { id: "7" }],
    ["/:name.:type", "/a.tar.gz", { name: "a", type: "tar.gz" }],
    ["/:name.json", "/a.json.json", { name: "a.json" }],
    ["/:from...:to", "/...b", undefined],
    ["/v:version/x", "/v2/x", { version: "2" }],
    ["/jobs/:id\\:cancel", "/jobs/7:cancel", { id: "7" }],
    ["/at/12:30", "/at/12:30", {}],
    ["photos/:file", "photos/a.png", { file: "a.png" }],
    ["/:constructor", "/a", { constructor: "a" }],
  ];
  for (const [template, path, params] of cases) {
    it(`${template} on ${path} gives ${JSON.stringify(params)}`, () => {
      expect(paramsOf(template, path)).to.deep.equal(params);
    });
  }

  it("fills params from every template of an $and, and from the best branch of an $or", () => {
    const [tenant, user] = ["/:tenant/*rest", "/acme/users/:id"].map((template) => ({
      path: [{ template }],
    }));
    const subject = { path: "/acme/users/7" };

    expect(found({ $and: [tenant, user] }, subject)?.params).to.deep.equal({
      tenant: "acme",
      rest: "users/7",
      id: "7",
    });
    expect(found({ $or: [tenant, user] }, subject)?.params).to.deep.equal({ id: "7" });
  });

  it("fills params from the element that matched as a whole", () => {
    const links = [
      { rel: "self", href: "/1" },
      { rel: "next", href: "/2" },
    ];
    expect(
      found({ links: { href: [{ template: "/:page" }], rel: "next" } }, { links })?.params,
    ).to.deep.equal({ page: "2" });
  });

  it("of a guard lets no encoded slash or bad escape slip past", async () => {
    const guard = Matches({ path: [{ template: "/private/*rest" }] });
    // With one guard the pattern is checked, and with many it is looked up.
    const guarded = async (path: string) => {
      const seen = [];
      for (const copies of [1, 20]) {
        const { send } = await runApp((app) => {
          for (let i = 0; i < copies; i++) app.useFor(guard, ({ params }) => params);
          app.addRoute(Everything(), () => undefined);
        });
        seen.push((await send({ path }))[0].value);
      }
      expect(seen[1]).to.deep.equal(seen[0]);
      return seen[0];
    };

    expect(await guarded("/private/a%2Fb")).to.deep.equal({ rest: "a/b" });
    expect(await guarded("/private/%zz")).to.deep.equal({ rest: "%zz" });
    expect(await guarded("/public/a%2Fb")).to.be.undefined;
  });
});

describe("an operator", () => {
  const cases: [object, unknown[], unknown[]][] = [
    [
      { cidr: "192.0.2.0/24" },
      ["::ffff:192.0.2.1", "::FFFF:c000:201"],
      ["192.0.2.256", "192.0.2.01", "192.0.2.1 ", "::192.0.2.1"],
    ],
    [{ cidr: "192.0.2.77/24" }, ["192.0.2.1"], []],
    [
      { cidr: "fe80::/10" },
      ["FE80::1%eth0", "febf:0:0:0:0:0:0:1"],
      ["fec0::", "fe80::1::1", "fe80:1", "fe80:::1"],
    ],
    [{ cidr: "::/0" }, ["::"], ["192.0.2.1", ""]],
    [{ numeric: ["<", 5, ">", -0] }, [Number.MIN_VALUE, 4.999999999999999], [0, 5, NaN]],
    [{ numeric: [">", -1] }, [-0.9999999999999999, Infinity], [-1, 1n]],
    [{ prefix: { "equals-ignore-case": "ΟΔΟΣ" } }, ["οδος", "ΟΔΟΣΑ"], ["οδο"]],
    [{ suffix: "😀" }, ["a😀"], ["😀a", "😁"]],
    [{ prefix: "" }, ["", "a"], [1]],
    [{ wildcard: "a*a" }, ["aa", "a\na"], ["a"]],
    [{ wildcard: "\\\\*" }, ["\\a"], ["*"]],
    [{ "anything-but": { prefix: "a" } }, ["b", 5, 1n], ["ab", undefined]],
    [{ topic: "#.a.#" }, ["a", "x.a.y.z"], ["aa", "x.y"]],
  ];
  for (const [operator, hits, misses] of cases) {
    it(`${JSON.stringify(operator)} holds at its edges`, () => {
      expect([...hits, ...misses].filter((a) => matches({ a: [operator] }, { a }))).to.deep.equal(
        hits,
      );
    });
  }
});

describe("fields under an array", () => {
  const absent = [{ exists: false }];
  const items = [{ sku: "a", gift: true }, { sku: "b" }];

  it("lack a field in the element that their siblings matched", () => {
    expect(matches({ items: { sku: "b", gift: absent } }, { items })).to.be.true;
    expect(matches({ items: { sku: "a", gift: absent } }, { items })).to.be.false;
  });

  it("lack a field in every element if they have no sibling", () => {
    expect(matches({ items: { gift: absent } }, { items })).to.be.false;
    expect(matches({ items: { note: absent } }, { items })).to.be.true;
  });

  it("may match different elements in different parts of an $and", () => {
    expect(matches({ $and: [{ items: { sku: "a" } }, { items: { sku: "b" } }] }, { items })).to.be
      .true;
    expect(matches({ items: { $and: [{ sku: "a" }, { sku: "b" }] } }, { items })).to.be.false;
  });
});

describe("a key", () => {
  it("with a dot in it is one key", () => {
    expect(matches({ "a.b": 1 }, { "a.b": 1 })).to.be.true;
    expect(matches({ "a.b": 1 }, { a: { b: 1 } })).to.be.false;
  });

  it("of Object.prototype names a field only if the subject has its own", () => {
    for (const text of [
      '{ "__proto__": { "a": 1 } }',
      '{ "constructor": { "name": "Object" } }',
      '{ "toString": 1 }',
    ]) {
      expect(matches(JSON.parse(text), JSON.parse(text))).to.be.true;
      expect(matches(JSON.parse(text), {})).to.be.false;
    }
    expect(matches({ constructor: { name: "Order" } }, new (class Order {})())).to.be.false;
  });

  for (const key of ["admin", "method"]) {
    it(`such as ${key} is not supplied by a polluted Object.prototype`, () => {
      const tree = new PatternTree<string>();
      tree.add({ [key]: "yes" }, "route");
      Object.defineProperty(Object.prototype, key, {
        value: "yes",
        configurable: true,
        writable: true,
      });
      try {
        expect(tree.match({})).to.have.length(0);
        expect(tree.match(Object.create({ [key]: "yes" }))).to.have.length(1);
      } finally {
        Reflect.deleteProperty(Object.prototype, key);
      }
    });
  }
});

describe("a malformed pattern", () => {
  const cyclic: Record<string, unknown> = {};
  cyclic.a = cyclic;
  const entangled = (depth: number, key: string): object =>
    depth === 0
      ? { a: { [key]: 1 } }
      : {
          a: { $or: Array.from({ length: 40 }, (_, i) => ({ b: { [key]: i } })) },
          $or: [entangled(depth - 1, `${key}x`)],
        };

  const doubling = (depth: number): object =>
    depth === 0 ? { b: 1 } : { a: doubling(depth - 1), $or: [{ a: { c: 1 } }, { a: { d: 1 } }] };

  const cases: [unknown, string][] = [
    [null, "malformed: null is not an object"],
    [[{ a: 1 }], "is not an object"],
    [{ a: undefined }, "at a: undefined"],
    [{ a: { b: [] } }, "at a.b: []"],
    [{ a: NaN }, "at a: NaN"],
    [{ a: /x/ }, "at a:"],
    [{ a: new Date(0) }, "at a:"],
    [{ a: [1, [2]] }, "at a[1]:"],
    [{ a: [{ startsWith: "x" }] }, 'at a[0]: {"startsWith":"x"}'],
    [{ a: [{ prefix: "x", suffix: "y" }] }, "at a[0]:"],
    [{ a: [{ prefix: 5 }] }, "prefix is 5"],
    [{ a: [{ prefix: { wildcard: "x" } }] }, "at a[0]:"],
    [{ a: [{ exists: "yes" }] }, 'exists is "yes"'],
    [{ a: [{ numeric: [">", "5"] }] }, "numeric is"],
    [{ a: [{ numeric: [">", 1, ">", 2] }] }, "numeric is"],
    [{ a: [{ numeric: [">", 5, "<=", 5] }] }, "no number"],
    [{ a: [{ cidr: "192.0.2.0/33" }] }, "not a block"],
    [{ a: [{ cidr: "192.0.2.0" }] }, "not a block"],
    [{ a: [{ wildcard: "a**" }] }, "two stars"],
    [{ a: [{ wildcard: "a\\b" }] }, "backslash"],
    [{ a: [{ wildcard: "*a".repeat(33) }] }, "33 parameters or wildcards"],
    [{ a: [{ "anything-but": [] }] }, "empty list"],
    [{ a: [{ "anything-but": { numeric: [">", 1] } }] }, "at a[0]:"],
    [{ a: [{ template: "/*rest/a" }] }, "last segment"],
    [{ a: [{ template: "/files/*" }] }, "have a name"],
    [{ a: [{ template: "/:" }] }, "no name"],
    [{ a: [{ template: "/:a:b" }] }, "nothing separates"],
    [{ a: [{ template: "/:a/:a" }] }, '"a" is taken'],
    [{ a: [{ template: "/:id?" }] }, "never optional"],
    [{ a: [{ topic: "order*" }] }, "part of a word"],
    [{ $or: [] }, "at $or:"],
    [{ $and: { a: 1 } }, "at $and:"],
    [{ data: { $or: [{ a: 1 }, 5] } }, "at data.$or[1]: 5"],
    [cyclic, "more than 32 deep"],
    [entangled(4, "k"), "1000 combinations"],
    [doubling(25), "nested $or lists"],
  ];
  for (const [pattern, words] of cases) {
    it(`is refused, saying ${words}`, () => {
      const tree = new PatternTree<number>();
      expect(() => tree.add(pattern as Pattern, 1))
        .to.throw(ConfigurationError, words)
        .with.nested.property("problems[0].code", "invalid_pattern");
      expect(tree.size).to.equal(0);
    });
  }

  it("is refused with a priority that is no number", () => {
    expect(() => new PatternTree().add({}, 1, NaN)).to.throw(ConfigurationError, "priority");
  });
});
