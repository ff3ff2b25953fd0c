// Uses the packages as a user would: from their tarballs, and from the last commit through git.
const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { createInterface } = require("node:readline");
const { pathToFileURL } = require("node:url");
const { WebSocket } = require("ws");
const { devDependencies, version } = require("../package.json");
const { peerDependencies: sqlPeers } = require("../flexible-sql/package.json");
const { entries, root, run } = require("./packages");

const program = /```ts\n([^]*?)```/.exec(fs.readFileSync(join(root, "README.md"), "utf8"))[1];
const compilerOptions = JSON.parse(
  /```json\n([^]*?)```/.exec(fs.readFileSync(join(root, "docs/getting-started.md"), "utf8"))[1],
).compilerOptions;

/** Fails unless an ES module sees every name that CommonJS does. */
const sameNames = `
import assert from "node:assert/strict";
import { createRequire } from "node:module";
for (const entry of ${JSON.stringify(entries.map(({ name }) => name))}) {
  const [imported, required] = [await import(entry), createRequire(import.meta.url)(entry)];
  assert.notDeepEqual(Object.keys(required), [], entry);
  for (const name of Object.keys(required)) assert.equal(imported[name], required[name], name);
}`;

/** Stores a message in SQLite, and prints its name when the listener gets it. */
const durable = `
const { Everything, FlexibleApp } = require("flexible-core");
const sql = require("flexible-sql").SqlModule.builder().withQueue("q", { bindings: "#" }).build();
let hear;
const heard = new Promise((resolve) => (hear = resolve));
const builder = FlexibleApp.builder().addEventSource(sql);
const app = builder.addRoute(Everything(), ({ event }) => hear(event.eventType)).createApp();
exports.app = app;
async function main() {
  setTimeout(() => process.exit(1), 60_000).unref();
  await app.run();
  await sql.publish("order.placed");
  console.log(await heard);
  await app.stop();
}
if (require.main === module) main();`;

/** The database libraries are optional peers: only a connection needs one. */
function trySql(project) {
  fs.writeFileSync(join(project, "durable.cjs"), durable);
  const sql = (action) =>
    run("npx", ["--no", "--", "flexible", "sql", action, "durable.cjs"], project);
  assert.match(sql("schema"), /CREATE TABLE/);
  assert.throws(() => sql("bindings"), /missing_library[^]*npm install libsql/);
  assert.throws(() => run("node", ["durable.cjs"], project), /missing_library/);

  // An exact version, since a shell on Windows would take the caret for an escape.
  run("npm", ["install", `libsql@${sqlPeers.libsql.replace("^", "")}`], project);
  assert.match(run("node", ["durable.cjs"], project), /^order\.placed$/m);
  assert.match(sql("bindings"), /^1 binding$/m);
}

async function tryProgram(project, file) {
  const child = spawn(process.execPath, [file], {
    cwd: project,
    env: { ...process.env, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 60_000,
  });
  const exited = once(child, "exit");
  try {
    let port;
    for await (const line of createInterface(child.stdout)) {
      if ((port = /port (\d+)/.exec(line)?.[1])) break;
    }
    assert.ok(port, `${file} did not start`);

    const post = async (order) => {
      const request = {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(order),
      };
      return (await fetch(`http://127.0.0.1:${port}/orders`, request)).json();
    };
    assert.deepEqual(await post({ total: 20 }), { accepted: 20 });
    assert.deepEqual(await post({ total: 5000 }), { held: 5000 });

    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    await once(socket, "open");
    socket.send(JSON.stringify({ id: 1, event: "order.place", data: { total: 5000 } }));
    assert.deepEqual(JSON.parse((await once(socket, "message"))[0]), {
      id: 1,
      data: { held: 5000 },
    });
  } finally {
    child.kill("SIGTERM");
  }
  assert.deepEqual(await exited, [0, null]);
}

async function tryInstall(label, specs) {
  const project = fs.mkdtempSync(join(tmpdir(), "flexible-user-"));
  const write = (name, text) => fs.writeFileSync(join(project, name), text);
  try {
    write("package.json", "{}");
    run("npm", ["install", ...specs], project);
    const tools = ["typescript", "@types/node"].map((name) => `${name}@${devDependencies[name]}`);
    run("npm", ["install", "--save-dev", ...tools], project);

    // The declarations are checked too, so that one which names a missing package shows here.
    write(
      "tsconfig.json",
      JSON.stringify({ compilerOptions: { ...compilerOptions, skipLibCheck: false } }),
    );
    fs.mkdirSync(join(project, "src"));
    for (const name of ["main.cts", "main.mts"]) write(`src/${name}`, program);
    write(
      "src/entries.mts",
      entries.map(({ name }, index) => `export * as e${index} from "${name}";`).join("\n"),
    );
    run("npx", ["--no", "tsc"], project);
    for (const name of ["dist/main.cjs", "dist/main.mjs"]) await tryProgram(project, name);

    write("same-names.mjs", sameNames);
    run("node", ["same-names.mjs"], project);
    assert.equal(run("npx", ["--no", "--", "flexible", "--version"], project).trim(), version);
    run("npx", ["--no", "--", "flexible", "new", "scaffolded"], project);
    trySql(project);
    console.log(`Installed from ${label}: the README's program, the command and SQLite work.`);
  } finally {
    fs.rmSync(project, { recursive: true, force: true });
  }
}

async function main() {
  const tarballs = run("node", ["scripts/pack.js"])
    .trim()
    .split(/\r?\n/)
    .map((name) => join(root, "release", name));
  for (const tarball of tarballs) {
    run("npx", ["--no", "--", "publint", "run", tarball, "--strict"]);
    run("npx", ["--no", "--", "attw", tarball]);
  }
  console.log(`publint and attw find nothing in ${tarballs.length} tarballs.`);

  await tryInstall("the tarballs", tarballs);
  await tryInstall("git", [`git+${pathToFileURL(root)}`]);
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
