// npm run bench [suite[:rows] ...]

import { mkdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { bundleSize } from "./bundle-size";
import { container } from "./container/container";
import { dispatch } from "./dispatch/dispatch";
import type { Suite } from "./harness/suite";
import { http } from "./http/http";
import { rabbitmq } from "./rabbitmq/rabbitmq";
import { sql } from "./sql/sql";
import { startUp } from "./start-up/start-up";
import { adding } from "./tree/adding";
import { arrays } from "./tree/arrays";
import { content } from "./tree/content";
import { routes } from "./tree/routes";
import { scaling } from "./tree/scaling";
import { websocket } from "./websocket/websocket";

const SUITES: readonly Suite[] = [
  routes,
  scaling,
  arrays,
  content,
  adding,
  container,
  dispatch,
  http,
  websocket,
  rabbitmq,
  sql,
  startUp,
  bundleSize,
];
const RESULTS = join(__dirname, "..", "results");

async function main(requests: readonly string[]): Promise<void> {
  const chosen = requests.map((request) => {
    const [name, only = ""] = request.split(":");
    const suite = SUITES.find((each) => each.name === name);
    if (suite) return { suite, only };
    throw new Error(
      `There is no suite "${name}". Choose from: ${SUITES.map((s) => s.name).join(", ")}.`,
    );
  });
  const machine = `Node.js ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}`;
  console.log(
    `${machine}\nCosts are CPU time. Each figure is the median of its rounds (least–most).\n`,
  );
  mkdirSync(RESULTS, { recursive: true });
  for (const { suite, only } of chosen) {
    console.log(`## ${suite.title}\n`);
    const started = performance.now();
    const results = await suite.run(only);
    console.log(`(${suite.name}: ${Math.round((performance.now() - started) / 1_000)} s)\n`);
    if (only) continue;
    writeFileSync(
      join(RESULTS, `${suite.name}.json`),
      JSON.stringify({ machine, results }, null, 2),
    );
  }
}

const named = process.argv.slice(2);
main(named.length > 0 ? named : SUITES.map(({ name }) => name)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
