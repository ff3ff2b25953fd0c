// Finds the queue sources of an entry's apps, and the one that has a queue.
import type { FlexibleApp, Problem } from "flexible-core";
import type { QueueSource, QueueStatus } from "flexible-core/messaging";
import { Failure } from "../failure";
import { hasMethods } from "../inspection/entry";
import { problemsIn } from "../inspection/thrown";
import { problemOf } from "./problems";
import type { QueueAnswer, QueueReport } from "./protocol";

const METHODS = ["queues", "deadLetters", "replay", "discard"] as const;

export type NamedApp = readonly [name: string, app: FlexibleApp];

export interface AppSource {
  readonly owner: NamedApp;
  readonly source: Pick<QueueSource, (typeof METHODS)[number]>;
}

export interface FoundQueue extends AppSource {
  readonly status: QueueStatus;
}

/** An app of an older flexible-core does not list its sources. */
export function sourcesOf(app: Partial<FlexibleApp>): readonly unknown[] {
  return app.sources ?? [];
}

/** Each source once. They are known by their methods, so that any broker's will do. */
export function queueSources(apps: readonly NamedApp[]): AppSource[] {
  const found = new Map<unknown, AppSource>();
  for (const owner of apps) {
    for (const source of sourcesOf(owner[1])) {
      if (found.has(source) || !hasMethods(source, METHODS)) continue;
      found.set(source, { owner, source: source as AppSource["source"] });
    }
  }
  if (found.size > 0) return [...found.values()];

  const outdated = apps.filter(([, app]) => !app.sources);
  if (outdated.length > 0) {
    throw new Failure({
      code: "outdated_core",
      message: `The flexible-core of ${namesOf(outdated)} is too old to show its queues.`,
      remedy: "Upgrade the project's Flexible packages to the version of this command.",
    });
  }
  throw new Failure({
    code: "no_queue_source",
    message: `There is no queue source in ${namesOf(apps)}.`,
    remedy: "Export the app that has one, such as an AmqpModule, in addEventSource.",
  });
}

/** A broker that is away does not hide the queues of the others. */
export async function countQueues(sources: readonly AppSource[]): Promise<QueueAnswer> {
  const queues: QueueReport[] = [];
  const problems: Problem[] = [];
  for (const { owner, source } of sources) {
    try {
      queues.push(...(await source.queues()).map((status) => ({ app: owner[0], ...status })));
    } catch (thrown) {
      problems.push(problemOf(thrown));
    }
  }
  return { queues, problems };
}

export async function findQueue(sources: readonly AppSource[], name: string): Promise<FoundQueue> {
  const all: FoundQueue[] = [];
  const faults: unknown[] = [];
  for (const each of sources) {
    try {
      all.push(...(await each.source.queues()).map((status) => ({ ...each, status })));
    } catch (thrown) {
      if (sources.length === 1 || (await mayHave(each, name))) throw thrown;
      faults.push(thrown);
    }
  }
  const found = all.filter(({ status }) => status.name === name);
  if (found.length === 1) return found[0]!;

  if (found.length === 0) {
    const names = [...new Set(all.map(({ status }) => JSON.stringify(status.name)))].join(", ");
    if (!names && faults.length > 0) throw faults[0];
    throw new Failure({
      code: "unknown_queue",
      message: `No source has a queue called ${JSON.stringify(name)}.`,
      remedy: names ? `Name one of ${names}.` : "Give the source a queue, with withQueue.",
    });
  }
  const owners = [...new Set(found.map(({ owner }) => owner))];
  throw new Failure({
    code: "ambiguous_queue",
    message: `${found.length} sources have a queue called ${JSON.stringify(name)}, in ${namesOf(owners)}.`,
    remedy:
      owners.length === found.length
        ? "Choose the app with --app."
        : "Export an app that has only one of these sources, and choose it with --app.",
  });
}

/** For a source whose broker is away. It refuses a queue that is not its own before it connects. */
async function mayHave({ source }: AppSource, name: string): Promise<boolean> {
  try {
    for await (const letter of source.deadLetters(name, {}, { limit: 1 })) void letter;
    return true;
  } catch (thrown) {
    return problemsIn(thrown)[0]?.code !== "invalid_option";
  }
}

function namesOf(apps: readonly NamedApp[]): string {
  return `the app${apps.length === 1 ? "" : "s"} ${apps.map(([name]) => name).join(", ")}`;
}
