import { expect } from "chai";
import { Everything, Matches, PatternTree, TooLargeError, type Pattern } from "flexible-core";
import { errorOf, rejectionOf, runApp, valueOf } from "../running-app";
import { explainer } from "./inspecting";

const times = <T>(count: number, item: (i: number) => T): T[] =>
  Array.from({ length: count }, (_, i) => item(i));
const above = (bound: number) => [{ numeric: [">", bound] }];
const absent = [{ exists: false }];

function treeOf(patterns: readonly object[]): PatternTree<number> {
  const tree = new PatternTree<number>();
  patterns.forEach((pattern, i) => tree.add(pattern as Pattern, i));
  return tree;
}

/** Counts each read of a field or an element, at any depth. Each read gives a new proxy. */
function counting<T extends object>(subject: T): { subject: T; reads: () => number } {
  let reads = 0;
  const watch = (value: unknown): unknown =>
    typeof value === "object" && value !== null
      ? new Proxy(value, {
          get(target, key) {
            if (Object.hasOwn(target, key) && key !== "length") reads++;
            return watch(Reflect.get(target, key));
          },
        })
      : value;
  return { subject: watch(subject) as T, reads: () => reads };
}

const rule = (i: number) => ({ sku: `s${i}`, qty: above(5) });
/** Ten lines for each of `n` SKUs. Only the last line of each even SKU has over five pieces. */
const lines = (n: number) =>
  times(10 * n, (i) => ({ sku: `s${i % n}`, qty: i >= 9 * n && i % 2 === 0 ? 6 : 1 }));
const chunks = <T>(list: T[], size: number): T[][] =>
  times(list.length / size, (i) => list.slice(i * size, (i + 1) * size));
/** Many values that no pattern wants, and then one for each even pattern. */
const values = (n: number, value: (i: number) => unknown) => [
  ...times(9 * n, (i) => value(n + i)),
  ...times(n / 2, (i) => value(2 * i)),
];
const even = (n: number) => times(n / 2, (i) => 2 * i);
const all = (n: number) => times(n, (i) => i);
const none = () => [];
const each = (pattern: (i: number) => object) => (n: number) => times(n, pattern);

/** For a size `n`: about `n` tests, a subject of about `10 * n` elements, and what matches. */
type Shape = [(n: number) => object[], (n: number) => object, (n: number) => number[]];

const plain = (item: (i: number) => unknown, value: (i: number) => unknown): Shape => [
  each((i) => ({ a: [item(i)], b: [item(i)] })),
  (n) => ({ a: values(n, value), b: values(n, value) }),
  even,
];

const shapes: Record<string, Shape> = {
  "a rule for each SKU": [each((i) => ({ items: rule(i) })), (n) => ({ items: lines(n) }), even],
  "rules under data": [
    each((i) => ({ kind: "order", data: { items: rule(i) } })),
    (n) => ({ kind: "order", data: { items: lines(n) } }),
    even,
  ],
  "rules that decide whether data is read": [
    each((i) => ({ items: { sku: `s${i}`, qty: above(6) }, data: 1 })),
    (n) => ({ items: [...lines(n), { qty: 7 }], data: 1 }),
    none,
  ],
  "ten rules for each SKU": [
    each((i) => ({ items: { sku: `s${Math.floor(i / 10)}`, qty: above(6 + (i % 10)) } })),
    (n) => ({ items: [...lines(n), { qty: 99 }] }),
    none,
  ],
  "arrays inside the array": [
    each((i) => ({ items: rule(i) })),
    (n) => ({ items: [chunks(lines(n), 5)] }),
    even,
  ],
  "many short inner arrays": [
    each((i) => ({ orders: { items: rule(i) } })),
    (n) => ({ orders: chunks(lines(n), 5).map((items) => ({ items })) }),
    even,
  ],
  "a few long inner arrays": [
    each((i) => ({ orders: { open: true, items: rule(i) } })),
    (n) => ({ orders: chunks(lines(n), 5 * n).map((items) => ({ open: true, items })) }),
    even,
  ],
  "tests that hold in different inner elements": [
    each((i) => ({ orders: { $or: [{ items: { sku: "a", qty: above(i + 1) } }, { vip: i }] } })),
    (n) => ({ orders: times(5 * n, () => ({ items: [{ sku: "a", qty: 1 }, { qty: 1e9 }] })) }),
    none,
  ],
  "an $or in the element": [
    each((i) => ({ items: { qty: above(5), $or: [{ ean: i }, { sku: `s${i}` }] } })),
    (n) => ({ items: lines(n) }),
    even,
  ],
  "an $or beside the array": [
    each((i) => ({
      items: { qty: above(5) },
      $or: [{ items: { ean: i } }, { items: { sku: `s${i}` } }],
    })),
    (n) => ({ items: lines(n) }),
    even,
  ],
  "an $and": [
    each((i) => ({ $and: [{ items: { sku: "last" } }, { items: rule(i) }] })),
    (n) => ({ items: [...lines(n), { sku: "last" }] }),
    even,
  ],
  "one pattern with a long $or": [
    (n) => [{ orders: { items: { $or: times(n, (i) => rule(2 * i + 1)) } } }],
    (n) => ({ orders: chunks(lines(n), 5).map((items) => ({ items })) }),
    none,
  ],
  "one pattern with a long $and": [
    (n) => [{ $and: even(n).map((i) => ({ items: rule(i) })) }],
    (n) => ({ items: lines(n) }),
    () => [0],
  ],
  "one pattern with a long list": [
    (n) => [{ items: { qty: above(0), sku: times(n, (i) => ({ prefix: `t${i}` })) } }],
    (n) => ({ items: lines(n) }),
    none,
  ],
  "a missing field beside a test": [
    each((i) => ({ items: { sku: `s${i}`, qty: absent } })),
    (n) => ({ items: [...lines(n), ...even(n).map((i) => ({ sku: `s${i}` }))] }),
    even,
  ],
  "fields that the whole array lacks": [
    each((i) => ({ items: { [`f${i}`]: absent } })),
    (n) => ({ items: times(10 * n, (i) => ({ [`f${(2 * i + 1) % n}`]: 1 })) }),
    even,
  ],
  "a value or none": [
    each((i) => ({ items: { note: [`n${i}`, ...absent] } })),
    (n) => ({ items: [...lines(n), ...even(n).map((i) => ({ note: `n${i}` }))] }),
    even,
  ],
  "two broad tests, of which one always fails": [
    each((i) => ({ items: { a: above(i), b: above(i) } })),
    (n) => ({ items: [{ b: n }, ...times(10 * n, () => ({ a: n, b: 0 }))] }),
    none,
  ],
  "rare lists that share a value": [
    each((i) => ({ items: { sku: ["any", `s${i}`], qty: above(i + 5) } })),
    (n) => ({ items: [...times(10 * n, () => ({ sku: "any", qty: 1 })), { qty: 1e9 }] }),
    none,
  ],
  "a rare test of a field that holds an array": [
    each((i) => ({ items: rule(i) })),
    (n) => ({ items: lines(n).map(({ sku, qty }) => ({ sku: ["x", sku], qty })) }),
    even,
  ],
  "long lists of exact values, in few short inner arrays": [
    each((i) => ({ orders: { items: { sku: times(60, (j) => `s${i}-${j}`), qty: above(5) } } })),
    (n) => ({
      orders: chunks(lines(n), n / 4).map((items) => ({
        items: items.map(({ sku, qty }) => ({ sku: `${sku}-7`, qty })),
      })),
    }),
    even,
  ],
  "exact values": plain(String, String),
  prefixes: plain(
    (i) => ({ prefix: `${i}-` }),
    (i) => `${i}-a`,
  ),
  suffixes: plain(
    (i) => ({ suffix: `-${i}` }),
    (i) => `a-${i}`,
  ),
  wildcards: plain(
    (i) => ({ wildcard: `*-${i}-*` }),
    (i) => `a-${i}-b`,
  ),
  "values in any case": plain(
    (i) => ({ "equals-ignore-case": `a${i}` }),
    (i) => `A${i}`,
  ),
  addresses: plain(
    (i) => ({ cidr: `10.${i >> 8}.${i & 255}.0/24` }),
    (i) => `10.${i >> 8}.${i & 255}.1`,
  ),
  templates: plain(
    (i) => ({ template: `/:id/${i}` }),
    (i) => `/a/${i}`,
  ),
  topics: plain(
    (i) => ({ topic: `#.${i}.*` }),
    (i) => `a.${i}.b`,
  ),
  "ranges that most values are in": [
    each((i) => ({ a: above(i), b: above(i) })),
    (n) => ({ a: all(10 * n), b: all(10 * n) }),
    all,
  ],
  "anything-but": [
    each((i) => ({
      a: [{ "anything-but": { prefix: i % 2 ? ["x", "y", `${i}`] : ["x", `${i}`] } }],
    })),
    (n) => ({ a: times(10 * n, (i) => `${i < n ? "x" : "y"}${i}`) }),
    even,
  ],
};

describe("PatternTree with long arrays", () => {
  for (const [name, [patternsOf, subjectOf, expected]] of Object.entries(shapes)) {
    it(`reads in proportion to elements plus patterns: ${name}`, () => {
      const [few, many] = [100, 1000].map((n) => {
        const tree = treeOf(patternsOf(n));
        const { subject, reads } = counting(subjectOf(n));
        const found = tree.match(subject);

        expect(found.map(({ value }) => value).sort((a, b) => a - b)).to.deep.equal(expected(n));
        expect(tree.best(subject)).to.deep.equal(found[0]);
        return reads();
      });
      expect(many).to.be.at.most(15 * few);
    });
  }

  it("reads each line of an order a few times, with a rule for each of 200 SKUs", () => {
    let reads = 0;
    const items = lines(200).map(
      (line) => new Proxy(line, { get: (target, key) => (reads++, Reflect.get(target, key)) }),
    );
    expect(treeOf(times(200, (i) => ({ items: rule(i) }))).match({ items })).to.have.length(100);
    expect(reads).to.be.below(5 * items.length);
  });

  it("takes params from the first element that matches, and ranks by its template", () => {
    const n = 500;
    const path = (i: number) => [{ template: `/${i}/:id` }, { template: `/${i}/x/*rest` }];
    const tree = treeOf(times(n, (i) => ({ pages: { links: { ok: true, path: path(i) } } })));
    const links = (ok: boolean, end: (i: number) => string) => ({
      links: times(n, (i) => ({ ok, path: `/${i}/${end(i)}` })),
    });
    const { subject, reads } = counting({
      pages: [
        links(false, () => "early"),
        links(true, (i) => (i % 2 ? "x/a/b" : "first")),
        links(true, () => "late"),
      ],
    });

    expect(tree.match(subject)).to.deep.equal([
      ...even(n).map((i) => ({ value: i + 1, params: { rest: "a/b" } })),
      ...even(n).map((i) => ({ value: i, params: { id: "first" } })),
    ]);
    expect(reads()).to.be.below(100 * n);
  });

  it("ties a rare test to the other tests of its inner element, also for missing fields", () => {
    const n = 100;
    const tree = treeOf(
      times(n, (i) => ({ orders: { $or: [{ id: i }, { items: { sku: i, gift: absent } }] } })),
    );
    const orders = times(n, (i) => ({
      items: i % 2 ? [{ sku: i, gift: true }, {}] : [{ gift: true }, { sku: i }],
    }));
    expect(tree.match({ orders }).map(({ value }) => value)).to.deep.equal(even(n));
  });

  it("does not read data for rules whose tests hold in different elements", () => {
    const tree = treeOf(times(100, (i) => ({ items: rule(2 * i + 1), data: 1 })));
    const subject = {
      items: lines(200),
      get data(): never {
        throw new Error("read");
      },
    };
    expect([tree.match(subject), tree.best(subject)]).to.deep.equal([[], undefined]);
  });

  it("finds the guards of an event in the same way", async () => {
    const ran: number[] = [];
    const { send } = await runApp((builder) => {
      for (const i of all(200)) {
        builder.useFor(Matches({ data: { items: rule(i) } }), (_, next) => (ran.push(i), next()));
      }
      builder.addRoute(Everything(), () => "done");
    });
    const { subject, reads } = counting({ items: lines(200) });
    await send({ eventType: "order", data: subject });

    expect(ran).to.deep.equal(even(200));
    expect(reads()).to.be.below(30_000);
  });
});

describe("PatternTree's limit of work", () => {
  const broad = (n: number) => times(n, (i) => ({ data: { items: { a: above(i), b: above(i) } } }));
  /** Each element passes one test of every broad pattern, and fails the other. */
  const crossing = (count: number) =>
    times(count, (i) => (i % 2 ? { a: 1e9, b: 0 } : { a: 0, b: 1e9 }));

  it("refuses elements that each must be tested against each pattern, and names the array", () => {
    const tree = treeOf(broad(2000));
    for (const method of ["match", "best"] as const) {
      let reads = 0;
      class Line {
        constructor(private readonly passesA: boolean) {}
        get a() {
          reads++;
          return this.passesA ? 1e9 : 0;
        }
        get b() {
          return this.passesA ? 0 : 1e9;
        }
      }
      const items = times(20_000, (i) => new Line(i % 2 === 1));
      expect(() => tree[method]({ data: { items } })).to.throw(TooLargeError, '"data.items"');
      expect(reads).to.be.below(8_000_000);
    }
    expect(tree.match({ data: { items: [{ a: 1, b: 1 }] } })).to.have.length(1);
  });

  it("fails only the event that is past it, in an app", async () => {
    const { send } = await runApp((builder) => {
      for (const pattern of broad(1000)) builder.addRoute(Matches(pattern), () => "done");
    });

    expect(errorOf(await send({ data: { items: crossing(5000) } }))).to.be.instanceOf(
      TooLargeError,
    );
    expect(valueOf(await send({ data: { items: [{ a: 1, b: 1 }] } }))).to.equal("done");
  });

  it("lets the same shape pass while it is small", () => {
    const items = [...crossing(2000), { a: 2, b: 2 }];
    expect(treeOf(broad(1000)).match({ data: { items } })).to.have.length(2);
  });

  it("does not refuse for costly tests that their patterns never get to", () => {
    const patterns = times(2000, (i) => ({
      $or: [{ tags: i }, { items: { a: above(i), b: above(i) } }],
    }));
    const tree = treeOf([...patterns, { items: { a: 0, b: 1e9 } }]);
    const tags = all(2000);
    expect(tree.match({ tags, items: crossing(3000) })).to.have.length(2001);
  });

  it("grows with the subject, so that millions of values pass", () => {
    const a = new Array<number>(8_000_000).fill(0);
    a[a.length - 1] = 2;
    expect(treeOf(times(3, (i) => ({ a: above(i) }))).match({ a })).to.have.length(2);
  });

  it("lets a long array pass a few patterns whose short lists add up to many tests", () => {
    const prefixes = (start: string) => times(8, (i) => ({ prefix: `${start}-${i}-` }));
    const choice = (start: string) => ({
      $or: times(8, (i) => ({ sku: prefixes(`${start}-${i}`) })),
    });
    const items = [...times(100_000, (i) => ({ sku: `s${i}` })), { sku: "0-7-7-7-a" }];
    const nested = (i: number) => ({ items: { $or: times(8, (j) => choice(`${i}-${j}`)) } });

    for (const count of [1, 4]) {
      expect(treeOf(times(count, nested)).match({ items })).to.deep.equal([
        { value: 0, params: {} },
      ]);
    }
  });

  it("does not file long lists of exact values anew for each short inner array", () => {
    const both = { a: 1, b: 1 };
    const ids = (i: number) => times(5000, (j) => `${i}-${j}`);
    const tree = treeOf(
      times(6, (i) => ({ orders: { $and: [{ ids: ids(i) }, { x: both }, { y: both }] } })),
    );
    const [together, apart] = [[both], [{ a: 1 }, { b: 1 }]];
    const order = (x: object, y: object) => ({
      ids: [...times(40, String), ...times(6, (i) => `${i}-1`)],
      x,
      y,
    });
    const orders = times(100, (i) => (i % 2 ? order(together, apart) : order(apart, together)));

    // Filing reads nothing of the subject, so the writes to hash tables are counted instead.
    const { set } = Map.prototype;
    let writes = 0;
    Map.prototype.set = function (key, value) {
      writes++;
      return set.call(this, key, value);
    };
    try {
      expect(tree.match({ orders: [...orders, order(together, together)] })).to.have.length(6);
    } finally {
      Map.prototype.set = set;
    }
    expect(writes).to.be.below(200_000);
  });

  it("lets an order of 16 MiB pass", () => {
    const tree = treeOf(times(5000, (i) => ({ orders: { items: rule(i) } })));
    const orders = chunks(lines(60_000), 50).map((items) => ({ items }));
    expect(tree.match({ orders })).to.have.length(2500);
  });

  it("does not try again when a getter throws a TooLargeError of its own", () => {
    let reads = 0;
    const subject = {
      tags: all(50),
      get data(): never {
        reads++;
        throw new TooLargeError("The body is too large.");
      },
    };
    expect(() => treeOf([{ tags: 1, data: 1 }]).match(subject)).to.throw("The body");
    expect(reads).to.equal(1);
  });

  it("also bounds the search for the nearest element, in explain", async () => {
    const explain = explainer([{ items: { $or: times(1000, (i) => rule(2 * i + 1)) } }]);

    expect(await explain({ items: lines(10) })).to.have.length(1);
    expect(await rejectionOf(explain({ items: lines(1000) }))).to.be.instanceOf(TooLargeError);
  });
});
