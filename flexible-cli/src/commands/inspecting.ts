// The commands that ask an entry's apps a question: routes, check and explain.
import { EXIT, Failure } from "../failure";
import type { EntryOptions } from "../inspection/entry-process";
import { readEventFile } from "../inspection/event-file";
import { inspect } from "../inspection/inspect";
import type { AppReport, EventInput, RouteReport } from "../inspection/protocol";
import { counted, type Output, type Part } from "../terminal/output";
import { patternLines, testWords, valueWords } from "../terminal/pattern-words";

export interface ReportOptions extends EntryOptions {
  readonly json?: boolean;
}

export interface CheckOptions extends ReportOptions {
  /** Fail on warnings too. */
  readonly strict?: boolean;
}

export interface ExplainOptions extends ReportOptions {
  readonly header?: readonly string[];
  readonly data?: string;
  readonly misses: number;
}

export async function routes(entry: string, options: ReportOptions, out: Output): Promise<number> {
  const apps = await inspect(entry, { ask: "routes" }, options);
  return report(apps, options, out, ({ name, routes = [] }) => {
    out.line(["bold", name], ": ", counted(routes.length, "route"));
    const heads = ["PATTERN", "HANDLER", "META"].map((head): Part => ["dim", head]);
    if (routes.length > 0) out.table([heads, ...routes.flatMap(rowsOf)]);
  });
}

function rowsOf({ name, pattern, meta }: RouteReport): Part[][] {
  const notes = Object.entries(meta).map(([key, value]) => `${key}=${valueWords(value)}`);
  return patternLines(pattern).map((line, at) =>
    at === 0 ? [["cyan", line], name, notes.join(" ")] : [["cyan", `or ${line}`]],
  );
}

export async function check(entry: string, options: CheckOptions, out: Output): Promise<number> {
  const apps = await inspect(entry, { ask: "check" }, options);
  const shown = options.json
    ? apps.map(({ name, problems, warnings = [] }) => ({
        name,
        problems,
        ...(warnings.length > 0 && { warnings }),
      }))
    : apps;
  const exitCode = report(shown, options, out, ({ name, routes = [] }) => {
    out.line(["bold", name], ": ", counted(routes.length, "route"), ", ", ["green", "no problems"]);
  });
  const isWarned = apps.some(({ warnings = [] }) => warnings.length > 0);
  return options.strict && isWarned ? EXIT.negative : exitCode;
}

export async function explain(
  entry: string,
  given: string,
  options: ExplainOptions,
  out: Output,
): Promise<number> {
  const event = await eventInput(given, options);
  const apps = (await inspect(entry, { ask: "explain", event }, options)).map((app) => ({
    ...app,
    missed: app.missed?.slice(0, options.misses),
  }));

  const exitCode = report(apps, options, out, ({ name, matched = [], missed = [], delivery }) => {
    const count = `${counted(matched.length, "route")} ${matched.length === 1 ? "matches" : "match"}`;
    out.line(["bold", name], ": ", matched.length > 0 ? count : ["yellow", "no route matches"]);
    out.table([
      ...matched.map((route, at): Part[] => [
        delivery === "one" && at > 0 ? ["dim", "outranked"] : ["green", "runs"],
        route,
      ]),
      ...missed.map(({ route, field, expected, actual }): Part[] => [
        ["yellow", "misses"],
        route,
        `${field} is ${actual === undefined ? "missing" : valueWords(actual)}; expected ${testWords(expected)}`,
      ]),
    ]);
  });
  return apps.some(({ matched = [] }) => matched.length > 0) ? exitCode : EXIT.negative;
}

async function eventInput(
  given: string,
  { header = [], data }: ExplainOptions,
): Promise<EventInput> {
  const [, method, target] =
    /^\s*([a-z-]+)\s+((?:\/|https?:\/\/).*?)(?:\s+HTTP\/[\d.]+)?\s*$/is.exec(given) ?? [];
  if (method && target) {
    return {
      request: { method: method.toUpperCase(), target, headers: headersOf(header), body: data },
    };
  }
  if (header.length === 0 && data === undefined) return { json: await readEventFile(given) };
  throw new Failure({
    code: "invalid_option",
    message: '--header and --data go with a request, such as "POST /users".',
    remedy: "In an event file, write them under routeData.headers and data.",
  });
}

function headersOf(lines: readonly string[]): Record<string, string> {
  const headers = new Map<string, string>();
  for (const line of lines) {
    const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+):\s*(.*?)\s*$/.exec(line) ?? [];
    if (!name) {
      throw new Failure({
        code: "invalid_option",
        message: `${JSON.stringify(line)} is not a header.`,
        remedy: 'Write it as "name: value".',
      });
    }
    const earlier = headers.get(name.toLowerCase());
    headers.set(name.toLowerCase(), earlier === undefined ? value : `${earlier}, ${value}`);
  }
  return Object.fromEntries(headers);
}

/** Prints each app's problems, or else its answer, and then its warnings. Returns the exit code. */
function report(
  apps: readonly AppReport[],
  { json }: ReportOptions,
  out: Output,
  print: (app: AppReport) => void,
): number {
  if (json) out.json({ apps });
  for (const app of json ? [] : apps) {
    if (app !== apps[0]) out.line();
    if (app.problems.length === 0) print(app);
    else {
      out.line(["bold", app.name], ": ", ["red", counted(app.problems.length, "problem")]);
      out.problems(app.problems);
    }
    if (app.warnings?.length) {
      out.line(["bold", app.name], ": ", ["yellow", counted(app.warnings.length, "warning")]);
      out.problems(app.warnings, "yellow");
    }
  }
  return apps.some(({ problems }) => problems.length > 0) ? EXIT.negative : EXIT.ok;
}
