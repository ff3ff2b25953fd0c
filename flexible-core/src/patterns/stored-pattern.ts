import type { Scope } from "./arrays/batch";
import { leavesOf, requirementsOf, type Condition, type Leaf } from "./condition";
import type { Bag } from "./lookup/bag";
import type { Clause, Indexed } from "./lookup/index-node";
import { operatorShape } from "./operator";
import { NONE } from "./parse-operator";
import { isSegmented, type Rank } from "./rank";
import { tieElements } from "./same-element";
import { ALL_LITERAL, SHAPELESS } from "./shape";
import { readPath } from "./subject";
import { fillParams, type Template } from "./template";
import { trace, type Hit } from "./verify";

/** A pattern that has matched a subject. Its rank depends on which items and branches matched. */
export interface MatchedPattern<R> extends Rank {
  readonly value: R;
  readonly condition: Condition;
  params(subject: object, scope: Scope): Record<string, string>;
}

/** A pattern in a tree. Its own rank is the best that any subject can give it. */
export class StoredPattern<R> implements MatchedPattern<R>, Indexed<StoredPattern<R>> {
  readonly value: R;
  readonly priority: number;
  readonly shapes: readonly Leaf[];
  readonly fields: number;
  readonly alternatives: number;
  readonly order: number;
  readonly condition: Condition;
  clauses: Bag<Clause<StoredPattern<R>>> = undefined;
  search = 0;
  /** The leaves whose shape or parameters depend on the item or branch that matches. */
  private readonly variable: readonly Leaf[];
  /** The only template with parameters, and its field. Kept at hand, since each request needs them. */
  private readonly template: Template | "several" | undefined;
  private readonly templatePath: readonly string[];

  constructor(asWritten: Condition, value: R, rank: Omit<Rank, "shapes">) {
    const shapes = leavesOf(asWritten).filter(({ shape }) => shape !== SHAPELESS);
    const required = new Set(requirementsOf(asWritten));
    const variable = shapes.filter((leaf) => !required.has(leaf) || !isUniform(leaf));
    this.value = value;
    this.priority = rank.priority;
    this.shapes = shapes.length > 0 ? shapes.slice() : NONE;
    this.fields = rank.fields;
    this.alternatives = rank.alternatives;
    this.order = rank.order;
    this.condition = tieElements(asWritten)!;
    this.variable = variable.length > 0 ? variable.slice() : NONE;
    const [first, second] = shapes.filter(hasParameters);
    this.template = second ? "several" : (first?.operators[0] as Template | undefined);
    this.templatePath = first?.field.path ?? NONE;
  }

  /** The pattern with the rank that it has for this subject, which it matches. */
  foundIn(subject: object, scope: Scope): MatchedPattern<R> {
    const { variable } = this;
    for (let i = 0; i < variable.length; i++) {
      if (isSegmented(variable[i]!.field))
        return new Traced(this, trace(this.condition, subject, scope));
    }
    return this;
  }

  params(subject: object, scope: Scope): Record<string, string> {
    const { template } = this;
    const params = {};
    if (template === undefined) return params;
    const path = readPath(subject, this.templatePath);
    if (typeof template === "string" || typeof path !== "string")
      return paramsOf(trace(this.condition, subject, scope));
    fillParams(template, path, params);
    return params;
  }
}

class Traced<R> implements MatchedPattern<R> {
  readonly value: R;
  readonly priority: number;
  readonly fields: number;
  readonly alternatives: number;
  readonly order: number;
  readonly condition: Condition;

  constructor(
    entry: StoredPattern<R>,
    readonly shapes: readonly Hit[],
  ) {
    this.value = entry.value;
    this.priority = entry.priority;
    this.fields = entry.fields;
    this.alternatives = entry.alternatives;
    this.order = entry.order;
    this.condition = entry.condition;
  }

  params(): Record<string, string> {
    return paramsOf(this.shapes);
  }
}

function paramsOf(hits: readonly Hit[]): Record<string, string> {
  const params = {};
  for (const { operator, text } of hits) {
    if (operator?.kind === "template") fillParams(operator, text, params);
  }
  return params;
}

/** Whether every item of the list gives the same shape and the same parameters. */
function isUniform({ values, operators, absent, shape }: Leaf): boolean {
  const listed = [...values];
  if (absent || listed.some((value) => typeof value !== "string")) return false;
  if (shape !== ALL_LITERAL) return operators.length === 1;
  return operators.every((operator) => operatorShape(operator) === ALL_LITERAL);
}

function hasParameters({ shape, operators }: Leaf): boolean {
  return shape !== ALL_LITERAL && operators[0]?.kind === "template";
}
