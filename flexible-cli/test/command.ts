import { execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const ROOT = join(__dirname, "../..");
export const BIN = join(__dirname, "../bin/flexible.js");

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export function run(cwd: string, file: string, args: string[], input?: string): Promise<Outcome> {
  return new Promise((resolve) => {
    const child = execFile(file, args, { cwd, timeout: 240_000 }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin.end(input);
  });
}

/** Runs a shell line on a real pseudo-terminal. Types each answer once its cue is on the screen. */
export function onTerminal(cwd: string, line: string, ...answers: [RegExp, () => unknown][]) {
  const env = { ...process.env, SHELL: "/bin/sh", TERM: "xterm", NO_COLOR: "1" };
  const flexible = `'${process.execPath}' '${BIN}'`;
  const child = spawn("script", ["-qec", `exec ${flexible} ${line}`, "/dev/null"], { cwd, env });
  let screen = "";
  child.stdout.setEncoding("utf8").on("data", async (text) => {
    screen += text;
    if (answers[0]?.[0].test(screen)) child.stdin.write(await answers.shift()[1]());
  });
  return new Promise<{ code: number; screen: string }>((resolve, reject) =>
    child.on("error", reject).on("close", (code) => resolve({ code, screen })),
  );
}

/** A folder for the length of a suite. With `linked`, it sees the repository's packages. */
export function scratch({ linked = true } = {}) {
  const folder = {
    path: "",
    write(files: Record<string, string | Buffer>): void {
      for (const [name, contents] of Object.entries(files)) {
        mkdirSync(dirname(join(folder.path, name)), { recursive: true });
        writeFileSync(join(folder.path, name), contents);
      }
    },
    flexible: (...args: string[]) => run(folder.path, process.execPath, [BIN, ...args]),
    json: async (...args: string[]) =>
      JSON.parse((await folder.flexible(...args, "--json")).stdout),
  };
  before(() => {
    folder.path = realpathSync(mkdtempSync(join(tmpdir(), "flexible cli ")));
    if (linked)
      symlinkSync(join(ROOT, "node_modules"), join(folder.path, "node_modules"), "junction");
  });
  after(() => rmSync(folder.path, { recursive: true }));
  return folder;
}

export const PRELUDE = `const { FlexibleApp, IfEventIs, Everything, Matches } = require("flexible-core");
const { HttpGet, HttpPost, HttpModule } = require("flexible-http");
const route = (name, filter, meta) => ({ name, filterStack: [filter], middlewareStack: [() => process.exit(9)], meta });
const appOf = (...routes) => routes.reduce((builder, each) => builder.addPipeline(each), FlexibleApp.builder()).createApp();
`;
