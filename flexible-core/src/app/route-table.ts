import type { FlexibleContainer } from "../container";
import type { FlexibleEvent, PipelineDefinition } from "../contracts";
import { AppSteps } from "../dispatch/app-steps";
import type { Route, Routes } from "../dispatch/route";
import { preview } from "../errors";
import { patternKey, PatternTree, type FlexibleRouter } from "../patterns";
import {
  Alternatives,
  describePattern,
  explainMisses,
  FilterIndex,
  type Explanation,
  type IndexedTarget,
} from "../routing";
import type { Blueprint } from "./blueprint";
import { checkSteps, compileRoute } from "./compile-route";
import type { ProblemList } from "./problem-list";

/** An app's routes, checked and indexed. */
export class RouteTable implements Routes {
  readonly index: FilterIndex<Route>;
  readonly alternatives: Alternatives;

  private constructor(
    readonly routes: readonly Route[],
    readonly appSteps: AppSteps,
    router: FlexibleRouter<IndexedTarget<Route>> = new PatternTree(),
  ) {
    this.index = new FilterIndex(router);
    const patterns = routes.flatMap(({ choices }) => choices.map(({ pattern }) => pattern));
    this.alternatives = new Alternatives(router, patterns);
  }

  /** Builds what can be built, and adds what cannot to `problems`. */
  static async build(
    blueprint: Blueprint,
    container: FlexibleContainer,
    problems: ProblemList,
  ): Promise<RouteTable> {
    // An async module may still be registering.
    await problems.settled();
    const appSteps = appStepsOf(blueprint, problems);
    const definitions = await gather(blueprint, container, problems);
    const routes = definitions.flatMap((definition, index) => {
      const place = `Route ${index + 1}`;
      return (
        problems.attempt(() => compileRoute(definition, place, appSteps.always, problems), place) ??
        []
      );
    });
    findDuplicates(routes, problems);

    const router = blueprint.router && withFollowedAdd(blueprint.router, problems);
    const table = new RouteTable(routes, appSteps, router);
    for (const route of routes) {
      problems.attempt(() => table.index.add(route.choices, route, route.priority), route.name);
    }
    await problems.settled();
    return table;
  }

  async explain(event: FlexibleEvent): Promise<Explanation> {
    const matched = new Set((await this.index.all(event)).map(({ value }) => value.target));
    const others = this.routes.filter((route) => !matched.has(route));
    return { matched: [...matched].map(({ name }) => name), missed: explainMisses(others, event) };
  }
}

/** The user's router, whose `add` may return a promise. */
function withFollowedAdd(
  router: FlexibleRouter<unknown>,
  problems: ProblemList,
): FlexibleRouter<IndexedTarget<Route>> {
  // The cast is safe: a router returns what was added, and only the table adds to it.
  const typed = router as FlexibleRouter<IndexedTarget<Route>>;
  return {
    add: (pattern, value, priority) =>
      problems.follow(typed.add(pattern, value, priority), value.target.name),
    match: (subject) => typed.match(subject),
    best: typed.best && ((subject) => typed.best!(subject)),
  };
}

function appStepsOf({ middleware }: Blueprint, problems: ProblemList): AppSteps {
  const appSteps = new AppSteps();
  for (const use of middleware) {
    const place = use.filterStack ? "useFor" : "use";
    problems.attempt(() => appSteps.add(use), place);
    if (use.filterStack || use.steps.length > 0)
      problems.attempt(() => checkSteps(use.steps), place);
  }
  return appSteps;
}

async function gather(
  { pipelines }: Blueprint,
  container: FlexibleContainer,
  problems: ProblemList,
): Promise<PipelineDefinition[]> {
  const lists: PipelineDefinition[][] = [];
  for (const part of pipelines) {
    if (!("createPipelineDefinitions" in part)) {
      lists.push([part]);
      continue;
    }
    try {
      const list = await part.createPipelineDefinitions(container, problems.add);
      if (!Array.isArray(list)) throw new TypeError(`It gave ${preview(list)}, not a list.`);
      lists.push(list);
    } catch (thrown) {
      problems.addThrown(thrown, part.constructor?.name);
    }
  }
  return lists.flat();
}

function findDuplicates(routes: readonly Route[], problems: ProblemList): void {
  const seen = new Map<string, { route: Route; label: () => string }>();
  for (const route of routes) {
    for (const { pattern, exclusive } of route.choices) {
      if (!exclusive) continue;
      const label = (): string => {
        const words = describePattern(pattern);
        return words === route.name ? words : `${words} (${route.name})`;
      };
      const key = `${route.priority} ${patternKey(pattern)}`;
      const first = seen.get(key);
      if (!first) seen.set(key, { route, label });
      else if (first.route !== route) {
        problems.add({
          code: "duplicate_route",
          message: `${first.label()} and ${label()} match the same events.`,
          remedy: "Change one of them, or give one a priority.",
        });
      }
    }
  }
}
