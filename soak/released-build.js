const { execFileSync } = require("node:child_process");
const path = require("node:path");
const { buildSync } = require("esbuild");

const RELEASE = "92ddf48";
const root = path.join(__dirname, "..");

/** False in a copy without the project's history. */
function hasRelease() {
  try {
    execFileSync("git", ["cat-file", "-e", RELEASE], { cwd: root, stdio: "ignore" });
    return true;
  } catch {
    return false;
  }
}

/** Builds the release's flexible-core and flexible-amqp into one file in `folder`, and returns its path. */
function buildRelease(folder) {
  const sources = ["flexible-core/src", "flexible-amqp/src"];
  const input = execFileSync("git", ["archive", RELEASE, ...sources], {
    cwd: root,
    maxBuffer: 2 ** 26,
  });
  execFileSync("tar", ["-x", "-C", folder], { input });
  const outfile = path.join(folder, "release.js");
  buildSync({
    stdin: {
      contents: sources.map((each) => `export * from "./${each}";`).join(""),
      resolveDir: folder,
    },
    alias: {
      "flexible-core": path.join(folder, "flexible-core/src"),
      "#json-logger": path.join(folder, "flexible-core/src/logging/json-logger.portable.ts"),
    },
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    nodePaths: [path.join(root, "node_modules")],
    bundle: true,
    platform: "node",
    outfile,
  });
  return outfile;
}

module.exports = { buildRelease, hasRelease };
