export { WorkLimit } from "./arrays/work-limit";
export { compare, type Comparison, type FieldFailure } from "./compare";
export { checkPattern, literalsAt, patternKey } from "./inspect";
export type { FlexibleRouter, Pattern, PatternOperator, PatternValue, RouteMatch } from "./pattern";
export { createGuardTree, PatternTree } from "./pattern-tree";
