import { expect } from "chai";
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { exists, ROOT } from "./repository";

/** Loads a program, and prints the warnings of each app that it creates. No app is started. */
const PROBE = `
const { FlexibleApp } = require("flexible-core");
const builder = Object.getPrototypeOf(FlexibleApp.builder());
const { createApp } = builder;
const apps = [];
builder.createApp = function () {
  apps.push(createApp.call(this));
  return apps.at(-1);
};
FlexibleApp.prototype.run = () => new Promise(() => {});
process.once("beforeExit", async () => {
  console.log(JSON.stringify(await Promise.all(apps.map((app) => app.warnings()))));
});
require(process.argv[1]);`;

const examples = readdirSync(join(ROOT, "examples"))
  .flatMap((name) => [`${name}/main`, `${name}/handler`])
  .filter((entry) => exists(`examples/${entry}.ts`))
  .map((entry) => `examples/dist/${entry}.js`);

describe("the programs in this repository", () => {
  for (const entry of [...examples, "flexible-example-app/dist/app.js"]) {
    it(`${entry} has no warnings`, async () => {
      const args = ["-e", PROBE, join(ROOT, entry)];
      const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: ROOT });
      const byApp: unknown[][] = JSON.parse(stdout.trim().split("\n").at(-1));
      expect(byApp).not.to.be.empty;
      expect(byApp.flat()).to.eql([]);
    });
  }
});
