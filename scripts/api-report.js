// Compares each entry's public types with its report in api/, and that with the one in api/released.
// With --update, rewrites the reports. With --release, also makes them the released ones.
const { Extractor, ExtractorConfig } = require("@microsoft/api-extractor");
const {
  copyFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
} = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { breaksBetween } = require("./api-breaks");
const { entries, root } = require("./packages");

const update = process.argv.includes("--update");
const scratch = mkdtempSync(join(tmpdir(), "flexible-api-"));
const quiet = { default: { logLevel: "none" } };

for (const { name, folder, types } of entries) {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(folder, "package.json"),
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: types,
      newlineKind: "lf",
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            target: "ES2022",
            lib: ["ESNext"],
            module: "node16",
            types: ["node"],
            strict: true,
            skipLibCheck: true,
          },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: name.replace("/", "-"),
        reportFolder: join(root, "api"),
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: update,
    printApiReportDiff: !update,
    messageCallback: (message) =>
      (message.handled = message.logLevel === "info" || message.logLevel === "verbose"),
  });
  if (!succeeded) {
    console.error(`The public types of ${name} have changed. If that is meant, run "npm run api".`);
    process.exitCode = 1;
  }
}
rmSync(scratch, { recursive: true });

const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "");
const reports = entries.map(({ name }) => `${name.replace("/", "-")}.api.md`);
const released = join(root, "api", "released");
for (const report of readdirSync(released)) {
  const current = reports.includes(report) ? read(join(root, "api", report)) : "";
  for (const each of breaksBetween(read(join(released, report)), current)) {
    console.error(`${report}: ${each}, so a program written against the release could break.`);
    process.exitCode = 1;
  }
}
if (process.argv.includes("--release") && !process.exitCode) {
  for (const report of reports) copyFileSync(join(root, "api", report), join(released, report));
}
