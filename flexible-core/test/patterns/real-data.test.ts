import { expect } from "chai";
import { PatternTree, type Pattern } from "flexible-core";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { skipForLackOf } from "../../../test/services";
import { naiveMatcher } from "./naive-matcher";

describe("the verdicts of AWS Event Ruler", () => {
  const file = join(__dirname, "../../../../shared/data/pattern-cases.json");
  let reference: { events: object[]; cases: { pattern: Pattern; matches: number[] }[] };

  before(function () {
    if (existsSync(file)) return void (reference = JSON.parse(readFileSync(file, "utf8")));
    skipForLackOf(this, `${file} is absent.`);
  });

  it("all hold, with every pattern in one tree", () => {
    const tree = new PatternTree<number[]>();
    const found = reference.cases.map((): number[] => []);
    reference.cases.forEach(({ pattern }, i) => tree.add(pattern, found[i]));
    reference.events.forEach((event, e) => tree.match(event).forEach(({ value }) => value.push(e)));

    expect(found).to.deep.equal(reference.cases.map(({ matches }) => matches));
  });

  it("hold for the naive matcher, by which the tree is judged", () => {
    for (const { pattern, matches } of reference.cases) {
      const isMatch = naiveMatcher(pattern);
      expect(reference.events.flatMap((event, e) => (isMatch(event) ? [e] : []))).to.deep.equal(
        matches,
      );
    }
  });
});

describe("the GitHub REST API", () => {
  it("has each route reached by a request made from its template, with the right params", async () => {
    const folder = dirname(require.resolve("@octokit/plugin-rest-endpoint-methods"));
    const { default: scopes } = await import(join(folder, "generated/endpoints.js"));
    const lines = Object.values<Record<string, string[]>>(scopes)
      .flatMap((scope) => Object.values(scope))
      .map(([line]) =>
        line
          .replace(/\{\?.*/, "")
          .replace(/\{(.+?)\}/g, (_, name) => `:${name.replaceAll("-", "_")}`),
      );
    const routes = [...new Set(lines)];
    const tree = new PatternTree<string>();
    for (const route of routes) {
      const [method, template] = route.split(" ");
      tree.add({ eventType: "http", routeData: { method, path: [{ template }] } }, route);
    }

    expect(routes.length).to.be.above(1000);
    for (const route of routes) {
      const params: Record<string, string> = {};
      const [method, path] = route
        .replace(/:(\w+)/g, (_, name) => (params[name] = `my-${name}`))
        .split(" ");
      const subject = { eventType: "http", routeData: { method, path } };
      const outline = (other: string) => other.replace(/:\w+/g, ":");
      // A few routes differ only in their parameters' names. The one added first wins.
      const first = routes.find((other) => outline(other) === outline(route));

      expect(tree.best(subject)?.value).to.equal(first);
      expect(tree.match(subject)).to.deep.include({ value: route, params });
      if (first === route) expect(tree.best(subject)?.params).to.deep.equal(params);
    }
  });
});
