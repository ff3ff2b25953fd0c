// Finds the SQL source of an entry's apps, and does the job of a `sql` command on it.
import type { SqlModule } from "flexible-sql";
import { Failure } from "../failure";
import { hasMethods } from "../inspection/entry";
import { problemOf } from "./problems";
import type { QueueAnswer, SqlQuestion } from "./protocol";
import { ambiguity, namesOf, sourcesWith, type FoundQueue, type NamedApp } from "./sources";

const METHODS = ["schema", "bindings", "unbind"] as const;
const RELAY_QUEUE = /^flexible\.relay(?:\.|$)/;

type SqlSource = Pick<SqlModule, (typeof METHODS)[number]>;

export async function askSql(
  apps: readonly NamedApp[],
  question: SqlQuestion,
): Promise<QueueAnswer> {
  const source = sqlSource(apps);
  try {
    switch (question.action) {
      case "schema":
        return { schema: source.schema() };
      case "bindings":
        return { bindings: await source.bindings() };
      case "unbind":
        return { unbound: await source.unbind(question.queue, question.topic) };
    }
  } catch (thrown) {
    throw new Failure(problemOf(thrown, "database"));
  }
}

/** The messages of this queue go to another publisher, and never to the app's routes. */
export function isRelayQueue({ source, status }: FoundQueue): boolean {
  return RELAY_QUEUE.test(status.name) && hasMethods(source, METHODS);
}

function sqlSource(apps: readonly NamedApp[]): SqlSource {
  const found = sourcesWith<SqlSource>(apps, METHODS);
  if (found.length === 1) return found[0]!.source;
  if (found.length > 1) {
    throw new Failure({ code: "ambiguous_source", ...ambiguity(found, "SQL sources were found") });
  }
  throw new Failure({
    code: "no_sql_source",
    message: `There is no SQL source in ${namesOf(apps)}.`,
    remedy: "Export the app that has an SqlModule in addEventSource.",
  });
}
