import type { Pattern } from "flexible-core";
import { Failure, messageOf } from "../failure";
import { problemOf } from "./problems";

const FIELDS = [
  "name",
  "id",
  "key",
  "headers",
  "data",
  "attempts",
  "error",
  "failedAt",
  "succeeded",
];
const SHAPE = `Write JSON, and quote it for your shell: --match '{"error":{"code":"timeout"}}'.`;

/** The pattern that was given to `--match`. Without one, all letters match. */
export async function readMatch(text: string | undefined): Promise<Pattern> {
  if (text === undefined) return {};
  // An unset shell variable must not select every letter.
  if (text.trim() === "") refuse("is empty.", SHAPE);
  // Node reads arguments as UTF-8, and puts this character for bytes that are not.
  if (text.includes("\uFFFD")) {
    refuse("is not valid UTF-8.", "Use UTF-8, or write such characters as \\u escapes.");
  }
  let pattern: Pattern;
  try {
    // `trim` also drops the byte-order mark of a pattern that came from a file.
    pattern = JSON.parse(text.trim()) as Pattern;
  } catch (error) {
    refuse(`is not JSON: ${messageOf(error)}`, SHAPE);
  }

  // Loaded late, so that the other commands start without core.
  const { PatternTree } = await import("flexible-core");
  try {
    new PatternTree().add(pattern, true);
  } catch (thrown) {
    throw new Failure(problemOf(thrown));
  }
  checkFields(pattern);
  checkNumbers(pattern);
  return pattern;
}

/** A misspelt field would match no letter, or with `exists: false` all of them. */
function checkFields(pattern: object): void {
  for (const [field, test] of Object.entries(pattern)) {
    if (field === "$or" || field === "$and") (test as object[]).forEach(checkFields);
    else if (!FIELDS.includes(field)) {
      refuse(
        `tests ${JSON.stringify(field)}, which is no field of a dead letter to match on.`,
        `Use ${FIELDS.join(", ")}. Nest what is inside them, as in {"error":{"code":"timeout"}}.`,
      );
    }
  }
}

/** A 64-bit id is rounded, here and in the data, so it would also match the ids next to it. */
function checkNumbers(test: unknown): void {
  if (Number.isInteger(test) && !Number.isSafeInteger(test)) {
    refuse(
      "has a number that is too large to compare exactly, so it would match other numbers too.",
      "Match on another field, such as the id of the letter.",
    );
  }
  if (typeof test !== "object" || test === null) return;
  for (const [key, member] of Object.entries(test)) {
    const isRange = key === "numeric" && Array.isArray(member) && /^[<>]/.test(String(member[0]));
    if (!isRange) checkNumbers(member);
  }
}

function refuse(fault: string, remedy: string): never {
  throw new Failure({ code: "invalid_pattern", message: `--match ${fault}`, remedy });
}
