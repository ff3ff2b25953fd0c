import { expect } from "chai";
import { build } from "esbuild";
import { execFileSync } from "node:child_process";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import ts from "typescript";

const ROOT = join(__dirname, "../../..");

const PROGRAM = `
  import { DummyEventSource, Everything, FlexibleApp, tracing } from "flexible-core";
  import { sourceConformance } from "flexible-core/testing";
  async function main() {
    const source = new DummyEventSource();
    await FlexibleApp.builder().addEventSource(source).addRoute(Everything(), () => typeof sourceConformance).createApp().run();
    const responses = await source.generateEvent({ eventType: "ping" });
    try {
      tracing({ startSpan: () => ({ spanContext: () => ({ traceId: "", spanId: "" }) }) });
    } catch (error) {
      console.log(JSON.stringify(responses) + String(error));
    }
  }
  void main();
`;
const OUTPUT = /^\[{"ok":true,"value":"function"}\].*cannot load @opentelemetry\/api.*Install/s;

describe("an app without @opentelemetry/api", () => {
  let project: string;

  before(() => {
    project = mkdtempSync(join(tmpdir(), "flexible-no-otel-"));
    const modules = join(project, "node_modules");
    mkdirSync(modules);
    // A copy, since from a link Node.js would find the repository's own packages.
    for (const part of ["package.json", "dist"]) {
      cpSync(join(ROOT, "flexible-core", part), join(modules, "flexible-core", part), {
        recursive: true,
      });
    }
    for (const name of ["tsyringe", "reflect-metadata", "pino", "iconv-lite"]) {
      symlinkSync(join(ROOT, "node_modules", name), join(modules, name), "junction");
    }
    writeFileSync(join(project, "main.mts"), PROGRAM);
    writeFileSync(join(project, "main.mjs"), PROGRAM);
  });

  after(() => rmSync(project, { recursive: true, force: true }));

  const run = (file: string) =>
    execFileSync(process.execPath, [file], { cwd: project, encoding: "utf8" });

  it("runs, and is told what to install if it calls tracing", () => {
    expect(run("main.mjs")).to.match(OUTPUT);
  });

  it("type-checks, with the package's declarations checked too", function () {
    this.timeout(120_000);
    const program = ts.createProgram([join(project, "main.mts")], {
      strict: true,
      module: ts.ModuleKind.Node20,
      lib: ["lib.es2023.d.ts", "lib.esnext.disposable.d.ts", "lib.dom.d.ts"],
      skipDefaultLibCheck: true,
      types: [],
    });
    const problems = ts.getPreEmitDiagnostics(program);
    expect(
      problems.map(
        ({ file, messageText }) =>
          `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
      ),
    ).to.eql([]);
  });

  async function bundle(platform: "node" | "browser"): Promise<string> {
    const outfile = join(project, `${platform}.cjs`);
    const { warnings } = await build({
      entryPoints: [join(project, "main.mjs")],
      bundle: true,
      platform,
      outfile,
      logLevel: "silent",
    });
    expect(warnings).to.eql([]);
    return outfile;
  }

  it("bundles for Node.js", async () => {
    expect(run(await bundle("node"))).to.match(OUTPUT);
  });

  it("bundles for a runtime without Node.js, and runs there", async () => {
    const code = readFileSync(await bundle("browser"), "utf8");
    const output = await new Promise((log) =>
      runInNewContext(code, { console: { log }, setTimeout, clearTimeout, queueMicrotask, crypto }),
    );
    expect(output).to.match(OUTPUT);
  });
});
