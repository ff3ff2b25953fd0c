// Reads what an entry has thrown. It may come from another copy of flexible-core.
import path from "node:path";
import type { Problem } from "flexible-core";
import { messageOf, type Failure } from "../failure";
import type { FailureReply } from "./protocol";

const OWN_CODE = path.dirname(__dirname);

export function entryFailure(thrown: unknown, entry: string): FailureReply {
  // The thread that compiles ES modules passes on the fields of an error, but not its class.
  const { problem, detail, stack } = Object(thrown) as Partial<Failure>;
  if (problem?.code) return { failure: problem, detail };
  const message = `${path.relative("", entry)} threw: ${messageOf(thrown)}`;
  const frames = String(stack)
    .split("\n")
    .filter((line) => /^\s+at /.test(line) && !line.includes(OWN_CODE) && !line.includes("node:"));
  return { failure: { code: "invalid_entry", message }, detail: frames.join("\n") || undefined };
}

/** The problems of a `ConfigurationError`. Any other error has none. */
export function problemsIn(thrown: unknown): readonly Problem[] {
  const { problems } = Object(thrown) as { problems?: unknown };
  return Array.isArray(problems) ? (problems as Problem[]) : [];
}
