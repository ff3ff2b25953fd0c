import { exec } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { EXIT, Failure } from "../failure";
import { projectAt, resolveFrom } from "../project";
import { projectTemplate } from "../scaffolding/project-template";
import { shown, writeFiles } from "../scaffolding/write-files";
import type { Output } from "../terminal/output";

const PACKAGES = [
  "flexible-core",
  "flexible-decorators",
  "flexible-http",
  "flexible-sql",
  "flexible-cli",
];
/** What a folder can hold and still count as empty. */
const HARMLESS = [".git", ".DS_Store", "Thumbs.db", ".idea", ".vscode"];

export async function createProject(
  given: string,
  { json }: { json?: boolean },
  out: Output,
): Promise<number> {
  const folder = path.resolve(given);
  const isFree =
    !existsSync(folder) ||
    (statSync(folder).isDirectory() &&
      readdirSync(folder).every((name) => HARMLESS.includes(name)));
  if (!isFree) {
    throw new Failure({
      code: "file_exists",
      message: `${folder} is there already, and is not an empty folder.`,
      remedy: "Name a new folder, or an empty one.",
    });
  }

  const packed = await Promise.all(PACKAGES.map(pack));
  const files = writeFiles(folder, {
    ...projectTemplate(packageName(folder), new Map(packed.map(({ name, file }) => [name, file]))),
    ...Object.fromEntries(packed.map(({ file, bytes }) => [`vendor/${file}`, bytes])),
  });

  if (json) out.json({ files });
  else {
    const place = shown(folder);
    out.line("Made a project in ", ["bold", place], ". Next:");
    out.table([
      [`cd ${/^[\w./\\-]+$/.test(place) ? place : `"${place}"`}`],
      ["npm install"],
      ["npm test"],
      ["npm start"],
    ]);
  }
  return EXIT.ok;
}

function packageName(folder: string): string {
  const words = path
    .basename(folder)
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .match(/[a-z\d]+/g);
  const name = words?.join("-").slice(0, 100) ?? "app";
  return PACKAGES.includes(name) ? `${name}-app` : name;
}

/**
 * A tarball of a package that is installed beside this command. The packages of these names on npm
 * are someone else's, and a link would bring a second copy of tsyringe with it.
 */
async function pack(name: string): Promise<{ name: string; file: string; bytes: Buffer }> {
  const manifest = resolveFrom(__filename, `${name}/package.json`);
  const version = manifest && projectAt(path.dirname(manifest))?.manifest.version;
  const ours = projectAt(__dirname)?.manifest.version ?? "";
  const isBuilt = manifest && existsSync(path.join(path.dirname(manifest), "dist"));
  if (!isBuilt || parseInt(version ?? "") !== parseInt(ours)) {
    throw new Failure({
      code: "invalid_project",
      message: `A new project needs ${name} ${ours}, installed and built beside flexible-cli.`,
      remedy: "Run this command from Flexible's repository, or from a project that it has made.",
    });
  }

  const scratch = mkdtempSync(path.join(tmpdir(), "flexible-"));
  try {
    const options = {
      cwd: path.dirname(manifest),
      env: { ...process.env, npm_config_pack_destination: scratch, npm_config_dry_run: "false" },
    };
    // Through a shell, since on Windows npm is a batch file. The line holds nothing that a user wrote.
    const error = await new Promise<Error | null>((resolve) =>
      exec("npm pack --ignore-scripts --offline --loglevel=error", options, resolve),
    );
    const [file] = readdirSync(scratch);
    if (!error && file) return { name, file, bytes: readFileSync(path.join(scratch, file)) };
    throw new Failure(
      {
        code: "invalid_project",
        message: `npm could not pack ${name}.`,
        remedy: "Check that npm is on the PATH.",
      },
      error?.message.trim(),
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
