import { expect } from "chai";
import fc from "fast-check";
import { PatternTree, type Pattern } from "flexible-core";
import { explainer, isMatch, isSamePattern } from "./inspecting";
import * as arbitraries from "./arbitraries";
import { naiveMatcher, naiveRanking } from "./naive-matcher";

const settings = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 15) };
const many = <T>(item: fc.Arbitrary<T>, maxLength: number) =>
  fc.array(item, { minLength: 1, maxLength, size: "max" });
const ascending = (a: number, b: number) => a - b;

describe("PatternTree beside a naive matcher", () => {
  for (const [family, generators] of Object.entries(arbitraries.families)) {
    const pattern = generators.pattern as fc.Arbitrary<Pattern>;
    const subjects = many(generators.subject as fc.Arbitrary<object>, 20);

    it(`finds the same through adds and deletes: ${family}`, () => {
      let matches = 0;
      const property = fc.property(
        many(fc.tuple(pattern, fc.nat(2)), 150),
        subjects,
        (rows, subjects) => {
          const tree = new PatternTree<number>();
          const live = new Set<number>();
          const verdicts = rows.map(([row]) => subjects.map(naiveMatcher(row)));
          const change = (pick: (lot: number) => boolean) => {
            rows.forEach(([row, lot], i) => {
              if (!pick(lot)) return;
              if (live.delete(i)) return void expect(tree.delete(row, i)).to.be.true;
              tree.add(row, i);
              live.add(i);
            });
            expect(tree.size).to.equal(live.size);
            subjects.forEach((subject, s) => {
              const found = tree.match(subject);
              const expected = [...live].filter((i) => verdicts[i][s]).sort(ascending);
              expect(found.map(({ value }) => value).sort(ascending)).to.deep.equal(expected);
              expect(tree.best(subject)).to.deep.equal(found[0]);
              matches += found.length;
            });
          };
          change(() => true);
          change((lot) => lot > 0);
          change((lot) => lot < 2);
          change((lot) => lot === 1);
        },
      );
      fc.assert(property, settings);
      expect(matches).to.be.above(100);
    });

    it(`names a failure exactly when there is no match: ${family}`, async () => {
      const property = fc.asyncProperty(many(pattern, 10), subjects, async (patterns, subjects) => {
        for (const one of patterns) {
          const passed = (await Promise.all(subjects.map(explainer([one])))).flat().map(isMatch);
          expect(passed).to.deep.equal(subjects.map(naiveMatcher(one)));
        }
      });
      await fc.assert(property, settings);
    });
  }

  for (const [family, generators] of Object.entries(arbitraries.longArrayFamilies)) {
    it(`finds the same in long arrays: ${family}`, () => {
      const outcomes = { matches: 0, misses: 0 };
      const property = fc.property(
        fc.array(generators.pattern as fc.Arbitrary<Pattern>, { minLength: 40, maxLength: 80 }),
        many(generators.subject as fc.Arbitrary<object>, 3),
        (patterns, subjects) => {
          const tree = new PatternTree<number>();
          patterns.forEach((pattern, i) => tree.add(pattern, i));
          const matchers = patterns.map(naiveMatcher);
          for (const subject of subjects) {
            const found = tree.match(subject);
            const expected = [...patterns.keys()].filter((i) => matchers[i](subject));
            expect(found.map(({ value }) => value).sort(ascending)).to.deep.equal(expected);
            expect(tree.best(subject)).to.deep.equal(found[0]);
            outcomes.matches += found.length;
            outcomes.misses += patterns.length - found.length;
          }
        },
      );
      fc.assert(property, settings);
      expect(Math.min(outcomes.matches, outcomes.misses)).to.be.above(100);
    });
  }

  it("ranks alike, with the same params, also after deletes", () => {
    const { path, template, name, topic, item } = arbitraries;
    const list = (items: fc.Arbitrary<unknown>) =>
      fc.uniqueArray(items, {
        minLength: 1,
        maxLength: 2,
        comparator: (a, b) => isSamePattern({ a: [a] }, { a: [b] }),
      });
    const pattern = fc.record(
      {
        path: list(fc.oneof(template, template, path, fc.constant({ prefix: "/a" }))),
        name: list(fc.oneof(topic, topic, name)),
        method: list(fc.constantFrom("GET", "PUT", { exists: true })),
        data: list(item.filter((one) => !/template|topic/.test(JSON.stringify(one)))),
      },
      { requiredKeys: [] },
    );
    const route = fc.record({
      pattern,
      value: fc.nat(60),
      priority: fc.constantFrom(0, 0, 0, 1, -1),
    });
    const oneOrMany = (text: fc.Arbitrary<string>) =>
      fc.oneof(text, text, fc.array(text, { minLength: 35, maxLength: 40 }));
    const subject = fc.record({
      path: oneOrMany(path),
      name: oneOrMany(name),
      method: fc.constantFrom("GET", "PUT"),
      data: arbitraries.leaf,
    });

    const property = fc.property(many(route, 80), many(subject, 10), (all, subjects) => {
      const tree = new PatternTree<number>();
      const routes = [...all];
      for (const { pattern, value, priority } of routes)
        tree.add(pattern as Pattern, value, priority);
      while (routes.length > 0) {
        for (const one of subjects) {
          const expected = naiveRanking(routes, one);
          expect(tree.match(one)).to.deep.equal(expected);
          expect(tree.best(one)).to.deep.equal(expected[0]);
        }
        const latest = routes.splice(routes.length >> 1).reverse();
        for (const { pattern, value } of latest) tree.delete(pattern as Pattern, value);
      }
    });
    fc.assert(property, { ...settings, numRuns: settings.numRuns * 4 });
  });
});
