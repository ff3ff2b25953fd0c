import { FlexibleApp, PatternTree } from "flexible-core";

/**
 * Why each pattern misses `subject`, nearest first, as `app.explain` tells it. A route is named by
 * its pattern's index. A pattern that matches is listed with the field "filterEvent".
 */
export function explainer(patterns) {
  const builder = FlexibleApp.builder();
  for (const [index, staticRouting] of patterns.entries()) {
    const filterStack = [{ staticRouting, filterEvent: () => false }];
    builder.addPipeline({ name: `${index}`, filterStack, middlewareStack: [() => {}] });
  }
  const app = builder.createApp();
  return async (subject) => (await app.explain(subject)).missed;
}

export const isMatch = ({ field }) => field === "filterEvent";

/** Whether a tree takes two patterns for the same one. */
export function isSamePattern(a, b) {
  const tree = new PatternTree();
  tree.add(a, "value");
  return tree.delete(b, "value");
}
