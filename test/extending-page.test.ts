import { expect } from "chai";
import { transformSync } from "esbuild";
import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import { read } from "./repository";

const load = createRequire(__filename);

/** Runs the page's one snippet that has `words`, with mocha in the place of `node:test`. */
function runSnippet(words: string, declared: object = {}) {
  const snippets = [...read("docs/extending.md").matchAll(/^```ts\n(.*?)^```/gms)]
    .map(([, code]) => code)
    .filter((code) => code.includes(words));
  expect(snippets, words).to.have.length(1);

  const { code } = transformSync(snippets[0], { loader: "ts", format: "cjs" });
  const module = { exports: {} };
  const scope = {
    ...declared,
    module,
    require: (id: string) => (id === "node:test" ? { test: it } : load(id)),
  };
  compileFunction(code, Object.keys(scope))(...Object.values(scope));
  return module.exports;
}

describe("the manual's source, under the manual's driver", () => {
  runSnippet("sourceConformance({", runSnippet("export class UdpSource"));
});

describe("the manual's queue driver, under the kit", () => {
  runSnippet("queueConformance(", runSnippet("export function memoryDriver"));
});
