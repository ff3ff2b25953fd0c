import { createInterface } from "node:readline";
import { escaped } from "./output";

export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** Asks on standard error. Anything but "y" or "yes" is no, and so is the end of the input. */
export async function askYesOrNo(question: string, signal: AbortSignal): Promise<boolean> {
  process.stderr.write(`${escaped(question)} [y/N] `);
  // The terminal edits the line itself, so Ctrl-C stays a signal.
  const lines = createInterface({ input: process.stdin, terminal: false, signal });
  const answer = await new Promise<string | undefined>((resolve) => {
    lines.once("line", resolve).once("close", () => resolve(undefined));
  });
  lines.close();
  if (answer === undefined) process.stderr.write("\n");
  return /^\s*y(es)?\s*$/i.test(answer ?? "");
}
