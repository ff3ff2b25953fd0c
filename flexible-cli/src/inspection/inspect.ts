import path from "node:path";
import { EntryProcess, type EntryOptions } from "./entry-process";
import type { AppReport, AppsReply, Question } from "./protocol";

/** Asks the apps of an entry, in a process of their own. */
export async function inspect(
  entry: string,
  question: Question,
  options: EntryOptions,
): Promise<readonly AppReport[]> {
  const script = path.join(__dirname, "inspector.js");
  const child = new EntryProcess<AppsReply>(entry, { script, question }, options);
  try {
    return (await child.next()).apps;
  } finally {
    child.end();
  }
}
