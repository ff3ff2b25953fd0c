import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { FlexibleApp } from "flexible-core";
import { Failure } from "../failure";
import { isEsModule, resolveFrom } from "../project";
import { isTypeScript } from "./compiler";
import { enableTypeScript } from "./typescript-loader";

const SPLIT =
  "Export the app from a file that does not run it: an app.ts beside the main.ts that does.";

/** What the entry exports. */
export async function loadEntry(entry: string): Promise<unknown> {
  if (isTypeScript(entry)) enableTypeScript(entry);
  return isEsModule(entry) ? import(pathToFileURL(entry).href) : createRequire(entry)(entry);
}

/** Stops an entry that runs its app before that opens a port or a database. */
export function forbidRunning(entry: string, onRun: (failure: Failure) => void): void {
  const file = resolveFrom(entry, "flexible-core");
  if (!file) return;
  const core = createRequire(entry)(file) as Partial<typeof import("flexible-core")>;
  if (!core.FlexibleApp) return;
  core.FlexibleApp.prototype.run = () => {
    const message = `${path.relative("", entry)} runs an app as it loads.`;
    onRun(new Failure({ code: "invalid_entry", message, remedy: SPLIT }));
    return new Promise(() => {});
  };
}

/** The apps among the exports, or in an exported plain object or list, each under one name. */
export function appsIn(exported: unknown, entry: string, only?: string): [string, FlexibleApp][] {
  const top: [string, unknown][] = [...membersOf(exported), ["default", exported]];
  // A name that the author chose tells more than "default".
  top.sort(([a], [b]) => Number(a === "default") - Number(b === "default"));
  const nested = top.flatMap(([outer, value]) =>
    membersOf(value).map(([key, member]): [string, unknown] => [
      outer === "default" ? key : `${outer}.${key}`,
      member,
    ]),
  );
  const named = [...top, ...nested].filter((each): each is [string, FlexibleApp] => isApp(each[1]));
  const apps = named.filter(([, app], at) => named.findIndex((each) => each[1] === app) === at);

  const file = path.relative("", entry);
  if (apps.length === 0) {
    throw new Failure({
      code: "invalid_entry",
      message: `${file} exports no app.`,
      remedy:
        "Export what createApp() returns: not its builder, and not a function or promise that gives it.",
    });
  }
  if (only === undefined) return apps;
  const chosen = named.find(([name]) => name === only);
  if (chosen) return [chosen];
  throw new Failure({
    code: "invalid_option",
    message: `${file} exports no app called ${only}.`,
    remedy: `It has ${apps.map(([name]) => name).join(", ")}.`,
  });
}

function membersOf(value: unknown): [string, unknown][] {
  if (typeof value !== "object" || value === null) return [];
  const isPlain =
    Array.isArray(value) || [null, Object.prototype].includes(Reflect.getPrototypeOf(value));
  return isPlain ? Object.entries(value) : [];
}

/** By its methods, since a bundle or another installation has a `FlexibleApp` class of its own. */
function isApp(value: unknown): value is FlexibleApp {
  return hasMethods(value, ["check", "routes", "explain"]);
}

export function hasMethods(value: unknown, methods: readonly string[]): boolean {
  const members = Object(value) as Record<string, unknown>;
  return methods.every((method) => typeof members[method] === "function");
}
