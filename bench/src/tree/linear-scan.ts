import type { Pattern } from "flexible-core";
import { BestMatch } from "../../../flexible-core/dist/patterns/collectors";
import { parsePattern } from "../../../flexible-core/dist/patterns/parse-pattern";
import { tieElements } from "../../../flexible-core/dist/patterns/same-element";
import { verify } from "../../../flexible-core/dist/patterns/verify";

/** The tree without its index: the same parser and tests, applied to one pattern after another. */
export function linearScan(patterns: readonly Pattern[]): (subject: object) => number[] {
  const conditions = patterns.map((pattern) => tieElements(parsePattern(pattern))!);
  return (subject) => {
    const found: number[] = [];
    // It collects nothing here, and only keeps the account of the subject's arrays.
    const scope = new BestMatch(subject);
    for (let i = 0; i < conditions.length; i++)
      if (verify(conditions[i]!, subject, scope)) found.push(i);
    return found;
  };
}
