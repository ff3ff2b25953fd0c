import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Constructor } from "flexible-core";
import { hasRoute } from "./controllers";
import { identityOf, isMarked, lineageOf, markedMethods } from "./marks";
import { Site, type Report } from "./site";

const SCRIPT = /\.[cm]?[jt]s$/;
const TEST_OR_DECLARATION = /\.(test|spec|d)\.[cm]?[jt]s$/;
const NAMED_AS_CONTROLLER = /controller\.[cm]?[jt]s$/i;

/** The controllers that the scripts below a folder export, in the order of their paths. */
export async function controllersIn(
  folder: string | URL,
  match: RegExp | undefined,
  report: Report,
): Promise<Constructor[]> {
  const root = String(folder).startsWith("file:")
    ? fileURLToPath(folder)
    : path.resolve(String(folder));
  const site = (file: string): Site => new Site(file, "controller", report);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
    site(root).fault(
      "There is no such folder.",
      "A relative path starts at the working directory: build it from __dirname.",
    );
    return [];
  }

  const found = new Set<Constructor>();
  let isExplained = false;
  for (const file of scriptsIn(root, new Set())) {
    // `search`, unlike `test`, keeps no position between calls.
    if (match && path.relative(root, file).replaceAll(path.sep, "/").search(match) < 0) continue;
    try {
      const classes = exportsOf(await load(file)).filter(handlesEvents);
      for (const Class of classes) found.add(Class);
      if (classes.length > 0 || !NAMED_AS_CONTROLLER.test(file)) continue;
      site(file).fault(
        "It exports no controller.",
        "Export the class, and put @Controller() on it.",
      );
    } catch (thrown) {
      site(file).threw(thrown);
    }
    isExplained = true;
  }
  if (found.size === 0 && !isExplained) {
    site(root).fault(
      "No script in it exports a controller.",
      "Name the folder of the compiled controllers.",
    );
  }

  // A class with routes and no `@Controller` is either a base of others or a mistake to report.
  const bases = new Set([...found].flatMap((Class) => lineageOf(Class).slice(0, -1)));
  return [...found].filter(
    (Class) => isMarked(Class, "Controller") || !bases.has(identityOf(Class)),
  );
}

function scriptsIn(folder: string, visited: Set<string>): string[] {
  const real = realpathSync(folder);
  if (visited.has(real)) return [];
  visited.add(real);

  const names = readdirSync(folder).sort();
  return names.flatMap((name) => {
    if (name.startsWith(".") || name === "node_modules") return [];
    const file = path.join(folder, name);
    if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) return scriptsIn(file, visited);
    // Beside its own output, a source would give each controller twice.
    const isCompiled = name.endsWith("ts") && names.includes(name.replace(/ts$/, "js"));
    return SCRIPT.test(name) && !TEST_OR_DECLARATION.test(name) && !isCompiled ? [file] : [];
  });
}

/** Loads a file as the program's own imports would, so that its classes exist only once. */
async function load(file: string): Promise<unknown> {
  return isEsModule(file) ? import(pathToFileURL(file).href) : createRequire(file)(file);
}

function isEsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  for (let at = file; at !== path.dirname(at); at = path.dirname(at)) {
    const manifest = path.join(path.dirname(at), "package.json");
    if (!existsSync(manifest)) continue;
    const text = readFileSync(manifest, "utf8").replace(/^\uFEFF/, "");
    return (JSON.parse(text) as { type?: string }).type === "module";
  }
  return false;
}

function exportsOf(loaded: unknown): unknown[] {
  return [loaded, ...Object.values(Object(loaded) as Record<string, unknown>)];
}

function handlesEvents(value: unknown): value is Constructor {
  if (typeof value !== "function") return false;
  return isMarked(value, "Controller") || markedMethods(value).some((key) => hasRoute(value, key));
}
