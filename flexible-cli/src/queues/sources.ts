// Finds the queue sources of an entry's apps, and the one that has a queue.
import type { FlexibleApp, Problem } from "flexible-core";
import type { QueueSource, QueueStatus } from "flexible-core/messaging";
import { Failure } from "../failure";
import { hasMethods } from "../inspection/entry";
import { problemOf } from "./problems";
import type { QueueAnswer, QueueReport } from "./protocol";

const METHODS = ["queues", "deadLetters", "replay", "discard"] as const;

export type NamedApp = readonly [name: string, app: FlexibleApp];

export interface AppSource {
  readonly owner: NamedApp;
  readonly source: Pick<QueueSource, (typeof METHODS)[number]> &
    Partial<Pick<QueueSource, "queueNames">>;
}

export interface FoundQueue extends AppSource {
  readonly status: QueueStatus;
}

/** An app of an older flexible-core does not list its sources. */
export function sourcesOf(app: Partial<FlexibleApp>): readonly unknown[] {
  return app.sources ?? [];
}

/** Each source that has these methods, once, with the first app that has it. */
export function sourcesWith<Source>(
  apps: readonly NamedApp[],
  methods: readonly (keyof Source & string)[],
): { owner: NamedApp; source: Source }[] {
  const found = new Map<unknown, { owner: NamedApp; source: Source }>();
  for (const owner of apps) {
    for (const source of sourcesOf(owner[1])) {
      if (found.has(source) || !hasMethods(source, methods)) continue;
      found.set(source, { owner, source: source as Source });
    }
  }
  return [...found.values()];
}

/** They are known by their methods, so that any broker's will do. */
export function queueSources(apps: readonly NamedApp[]): AppSource[] {
  const found = sourcesWith<AppSource["source"]>(apps, METHODS);
  if (found.length > 0) return found;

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
  const found: FoundQueue[] = [];
  const known = new Set<string>();
  for (const each of sources) {
    const { queueNames } = each.source;
    // A source that lacks the queue is not asked, so its broker may be away.
    const statuses = queueNames?.includes(name) === false ? [] : await each.source.queues();
    for (const other of queueNames ?? statuses.map((status) => status.name)) known.add(other);
    const status = statuses.find((status) => status.name === name);
    if (status) found.push({ ...each, status });
  }
  if (found.length === 1) return found[0]!;

  if (found.length === 0) {
    const names = [...known].map((other) => JSON.stringify(other)).join(", ");
    throw new Failure({
      code: "unknown_queue",
      message: `No source has a queue called ${JSON.stringify(name)}.`,
      remedy: names ? `Name one of ${names}.` : "Give the source a queue, with withQueue.",
    });
  }
  throw new Failure({
    code: "ambiguous_queue",
    ...ambiguity(found, `sources have a queue called ${JSON.stringify(name)}`),
  });
}

/** Says that several sources fit, and how to choose one. `what` follows their number. */
export function ambiguity(
  found: readonly { owner: NamedApp }[],
  what: string,
): Omit<Problem, "code"> {
  const owners = [...new Set(found.map(({ owner }) => owner))];
  return {
    message: `${found.length} ${what}, in ${namesOf(owners)}.`,
    remedy:
      owners.length === found.length
        ? "Choose the app with --app."
        : "Export an app that has only one of these sources, and choose it with --app.",
  };
}

export function namesOf(apps: readonly NamedApp[]): string {
  return `the app${apps.length === 1 ? "" : "s"} ${apps.map(([name]) => name).join(", ")}`;
}
