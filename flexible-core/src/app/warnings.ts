import type { FlexibleContainer, Need } from "../container";
import type { AppOutline, FlexibleEventSource } from "../contracts";
import type { Route } from "../dispatch/route";
import { preview, toError, type Problem } from "../errors";
import type { Blueprint } from "./blueprint";
import { parameterWarnings, syntaxWarnings } from "./path-warnings";
import { isProblem } from "./problem-list";

const added = new WeakSet<FlexibleEventSource>();

/** Records that an app has these sources, for `AppOutline.hasApp`. */
export function noteSources(sources: readonly FlexibleEventSource[]): void {
  for (const source of sources) added.add(source);
}

/** All the warnings of an app, each once. It never rejects, since a warning must not stop a start. */
export async function findWarnings(
  { sources, pipelines, middleware }: Blueprint,
  container: FlexibleContainer,
  routes: readonly Route[],
  needs: readonly Need[],
): Promise<readonly Problem[]> {
  const outline: AppOutline = {
    routes: routes.map(({ description }) => description),
    sources,
    container,
    hasApp: (source) => added.has(source),
  };
  const frameworks = pipelines.filter((part) => "createPipelineDefinitions" in part);
  const lists = await Promise.all([
    ask("The check of paths", () => syntaxWarnings(routes, middleware, sources)),
    ask("The check of parameters", () => parameterWarnings(routes, sources)),
    ask("The check of services", () => container.resolver.warnings(needs)),
    ...[...new Set([...frameworks, ...sources])].map((part) =>
      ask(`${part.constructor?.name}.findWarnings`, () => part.findWarnings?.(outline) ?? []),
    ),
  ]);
  return [...new Map(lists.flat().map((each) => [keyOf(each), each])).values()];
}

export function keyOf({ code, message }: Problem): string {
  return `${code} ${message}`;
}

async function ask(who: string, find: () => unknown): Promise<readonly Problem[]> {
  try {
    const found = await find();
    if (Array.isArray(found) && found.every(isProblem)) return found;
    throw new TypeError(`It gave ${preview(found)}, not a list of { code, message }.`);
  } catch (thrown) {
    const message = `${who} failed: ${toError(thrown).message}`;
    return [{ code: "setup_failed", message, remedy: "Fix it: it may be hiding warnings." }];
  }
}
