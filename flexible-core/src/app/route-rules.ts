import { isThenable } from "../checks/values";
import type { RouteRule } from "../contracts";
import type { Route } from "../dispatch/route";
import { preview } from "../errors";
import { isProblem, type ProblemList } from "./problem-list";

/** Asks each rule of `checkRoutes` about each route, one at a time. */
export async function applyRules(
  rules: readonly RouteRule[],
  routes: readonly Route[],
  problems: ProblemList,
): Promise<void> {
  for (const { name, description } of routes) {
    for (const rule of rules) {
      try {
        const given = rule(description);
        const verdict: unknown = isThenable(given) ? await given : given;
        if (isProblem(verdict)) problems.add(verdict);
        else if (typeof verdict === "string" || verdict) {
          const words =
            typeof verdict === "string"
              ? verdict
              : `A rule gave ${preview(verdict)}. Return a message, a problem or nothing.`;
          problems.add({ code: "route_rule", message: `${name}: ${words}` });
        }
      } catch (thrown) {
        problems.addThrown(thrown, name);
      }
    }
  }
}
