// The process in which an entry is loaded. It answers one inquiry, and is then ended.
import path from "node:path";
import type { FlexibleApp, FlexibleEvent, Problem } from "flexible-core";
import { appsIn, forbidRunning, loadEntry } from "./entry";
import { eventOf } from "./event";
import type { AppReport, Inquiry, MissReport, Reply, RouteReport } from "./protocol";
import { entryFailure, problemsIn } from "./thrown";
import { toJson } from "./to-json";

function reply(flexibleReply: Reply): void {
  process.send?.({ flexibleReply });
}

function fail(thrown: unknown, entry: string): void {
  reply(entryFailure(thrown, entry));
}

/** The problems of a `ConfigurationError`, from whichever copy of flexible-core. Throws any other. */
function problemsOf(thrown: unknown): readonly Problem[] {
  const problems = problemsIn(thrown);
  if (problems.length > 0) return problems;
  throw thrown;
}

async function answer(inquiry: Inquiry): Promise<AppReport[]> {
  const { entry } = inquiry;
  const event = inquiry.ask === "explain" ? await eventOf(inquiry.event, entry) : undefined;
  forbidRunning(entry, (failure) => fail(failure, entry));

  let exported: unknown;
  try {
    exported = await loadEntry(entry);
  } catch (thrown) {
    // A bad option is refused when it is given, before there is an app to check.
    return [{ name: path.basename(entry), problems: problemsOf(thrown) }];
  }

  const reports: AppReport[] = [];
  for (const [name, app] of appsIn(exported, entry, inquiry.app)) {
    const warned = inquiry.ask === "check" && { warnings: await warningsOf(app) };
    try {
      if (inquiry.ask === "check") await app.check();
      reports.push({
        name,
        problems: [],
        ...warned,
        ...(await (event ? explain(app, event) : routesOf(app))),
      });
    } catch (thrown) {
      reports.push({ name, problems: problemsOf(thrown), ...warned });
    }
  }
  return reports;
}

/** The entry may use a flexible-core that has no warnings. */
async function warningsOf(app: Partial<FlexibleApp>): Promise<readonly Problem[]> {
  return (await app.warnings?.()) ?? [];
}

async function routesOf(app: FlexibleApp): Promise<Partial<AppReport>> {
  const routes = (await app.routes()).map(({ name, pattern, meta }) =>
    toJson({ name, pattern, meta }),
  );
  return { routes: routes as unknown as RouteReport[] };
}

async function explain(app: FlexibleApp, event: FlexibleEvent): Promise<Partial<AppReport>> {
  const { matched, missed } = await app.explain(event);
  return {
    matched,
    missed: missed.map((miss) => toJson(miss) as unknown as MissReport),
    delivery: event.delivery ?? "all",
  };
}

process.once("message", (inquiry: Inquiry) => {
  process.on("uncaughtException", (thrown) => fail(thrown, inquiry.entry));
  answer(inquiry).then(
    (apps) => reply({ apps }),
    (thrown: unknown) => fail(thrown, inquiry.entry),
  );
});
// If the command is killed, what the entry left open must not keep this process alive.
process.on("disconnect", () => process.exit());
