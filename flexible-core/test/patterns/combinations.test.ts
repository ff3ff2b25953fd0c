import { expect } from "chai";
import { ConfigurationError, PatternTree, type Pattern } from "flexible-core";

const or = (count: number, branch: (i: number) => object) => ({
  $or: Array.from({ length: count }, (_, i) => branch(i)),
});
const add = (pattern: object) => {
  const tree = new PatternTree<string>();
  tree.add(pattern as Pattern, "route");
  return tree;
};

/** Ways to nest a list of `n` branches and a list of `m`, so that they make `n * m` combinations. */
const nestings: Record<string, (n: number, m: number) => object> = {
  "both test an inner object": (n, m) => ({
    ...or(n, (x) => ({ o: { p: { x } } })),
    o: or(m, (y) => ({ p: { y } })),
  }),
  "both test plain fields": (n, m) => ({
    ...or(n, (x) => ({ o: { x } })),
    o: or(m, (y) => ({ y })),
  }),
  "the inner list lies deeper": (n, m) => ({
    ...or(n, (x) => ({ o: { x } })),
    o: { p: { q: or(m, (y) => ({ y })) } },
  }),
  "the inner list is in an $and": (n, m) => ({
    ...or(n, (x) => ({ o: { x } })),
    o: { $and: [or(m, (y) => ({ y }))] },
  }),
  "both are in an $and": (n, m) => ({
    $and: [{ ...or(n, (x) => ({ o: { x } })), o: or(m, (y) => ({ y })) }],
  }),
  "both are in a branch": (n, m) => ({
    $or: [{ z: 1 }, { ...or(n, (x) => ({ o: { x } })), o: or(m, (y) => ({ y })) }],
  }),
  "they meet only once an outer list is taken apart": (n, m) => ({
    $or: [{ o: or(n, (x) => ({ p: { x } })) }],
    o: or(m, (y) => ({ p: { y } })),
  }),
};

describe("the limit of 1,000 combinations of $or lists", () => {
  for (const [name, nesting] of Object.entries(nestings)) {
    it(`refuses more, and accepts as many, where ${name}`, () => {
      for (const [n, m] of [
        [7, 143],
        [300, 300],
        [2, 5000],
        [1000, 1000],
      ]) {
        expect(() => add(nesting(n, m))).to.throw(ConfigurationError, "1000 combinations");
      }
      expect(add(nesting(25, 40)).size).to.equal(1);
    });
  }

  it("counts three lists as their product", () => {
    const three = (last: number) => ({
      ...or(10, (x) => ({ o: { p: { x } } })),
      o: { ...or(10, (y) => ({ p: { y } })), p: or(last, (z) => ({ z })) },
    });
    expect(add(three(10)).match({ o: { p: [{ x: 1, y: 2, z: 3 }] } })).to.have.length(1);
    expect(() => add(three(11))).to.throw(ConfigurationError, "1000 combinations");
  });

  it("does not count lists that do not multiply", () => {
    const patterns = [
      { o: { z: 1 }, ...or(2000, (x) => ({ o: { x } })) },
      { a: or(2000, (x) => ({ x })), b: or(2000, (y) => ({ y })) },
      { o: { z: 1 }, ...or(100, (x) => ({ o: { x, ...or(100, (y) => ({ y })) } })) },
      or(300, () => nestings["both test plain fields"](2, 2)),
    ];
    for (const pattern of patterns) expect(add(pattern).size).to.equal(1);
  });
});
