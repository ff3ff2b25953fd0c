import { itemCount, leavesOf, requirementsOf, type Condition, type Field } from "./condition";
import { SHAPELESS } from "./shape";

export interface FieldShape {
  readonly field: Field;
  readonly shape: string;
}

/** What decides a match's place among the others. */
export interface Rank {
  readonly priority: number;
  readonly shapes: readonly FieldShape[];
  readonly fields: number;
  readonly alternatives: number;
  readonly order: number;
}

/** Negative if `a` comes first. */
export function compareRanks(a: Rank, b: Rank): number {
  if (a.priority !== b.priority) return a.priority > b.priority ? -1 : 1;
  return (
    compareShapes(a.shapes, b.shapes) ||
    b.fields - a.fields ||
    a.alternatives - b.alternatives ||
    a.order - b.order
  );
}

/**
 * Whether segments count on this field, which is so if any pattern of the tree has a template or a
 * topic there. It is decided for the whole tree, because deciding for each pair could make the
 * ranking circular.
 */
export function isSegmented(field: Field): boolean {
  return field.templates > 0 || field.topics > 0;
}

/** The first segmented field on which the two differ decides. */
export function compareShapes(a: readonly FieldShape[], b: readonly FieldShape[]): number {
  const winOfA = firstWin(a, b);
  const winOfB = firstWin(b, a);
  if (winOfA && winOfB) return precedes(winOfA, winOfB) ? -1 : 1;
  return winOfA ? -1 : winOfB ? 1 : 0;
}

function firstWin(own: readonly FieldShape[], other: readonly FieldShape[]): Field | undefined {
  let first: Field | undefined;
  for (const { field, shape } of own) {
    if (!isSegmented(field) || shape >= bestShapeAt(field, other)) continue;
    if (!first || precedes(field, first)) first = field;
  }
  return first;
}

function bestShapeAt(wanted: Field, shapes: readonly FieldShape[]): string {
  let best = SHAPELESS;
  for (const { field, shape } of shapes) if (field === wanted && shape < best) best = shape;
  return best;
}

/** The envelope before `data`, then fields with templates before those with topics, then by name. */
function precedes(a: Field, b: Field): boolean {
  const tier = ({ path, templates }: Field): number =>
    (path[0] === "data" ? 2 : 0) + (templates > 0 ? 0 : 1);
  return tier(a) === tier(b) ? a.id < b.id : tier(a) < tier(b);
}

/** How many distinct fields a pattern constrains. An `$or` counts as the branch that adds fewest. */
export function countFields(root: Condition): number {
  const distinct = new Set(leavesOf(root).map(({ field }) => field));
  return Math.min(distinct.size, countNewFields(root, new Set()));
}

function countNewFields(condition: Condition, counted: Set<Field>): number {
  const requirements = requirementsOf(condition);
  const added: Field[] = [];
  for (const part of requirements) {
    if (part.kind !== "leaf" || counted.has(part.field)) continue;
    counted.add(part.field);
    added.push(part.field);
  }
  let count = added.length;
  for (const part of requirements) {
    if (part.kind === "leaf") continue;
    count += part.parts.reduce(
      (least, branch) => Math.min(least, countNewFields(branch, counted)),
      Infinity,
    );
  }
  for (const field of added) counted.delete(field);
  return count;
}

/** The items of every list and the branches of every `$or`, beyond the first of each. */
export function countAlternatives(condition: Condition): number {
  if (condition.kind === "leaf") return itemCount(condition) - 1;
  const own = condition.kind === "any" ? condition.parts.length - 1 : 0;
  return condition.parts.reduce((sum, part) => sum + countAlternatives(part), own);
}
