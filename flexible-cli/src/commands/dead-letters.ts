// The commands on the dead letters of a queue: list, replay and discard.
import { EXIT, Failure } from "../failure";
import { readMatch } from "../queues/match";
import { operate } from "../queues/operate";
import type { LetterQuestion, LetterReport } from "../queues/protocol";
import { JsonList } from "../terminal/json-list";
import { printLetter } from "../terminal/letter-lines";
import { counted, type Output } from "../terminal/output";
import { askYesOrNo, canAsk } from "../terminal/question";
import type { ReportOptions } from "./inspecting";

export interface LetterOptions extends ReportOptions {
  readonly match?: string;
  readonly limit?: number;
}

export interface ReplayOptions extends LetterOptions {
  readonly dryRun?: boolean;
}

export interface DiscardOptions extends LetterOptions {
  readonly yes?: boolean;
}

export async function list(
  entry: string,
  queue: string,
  options: LetterOptions,
  out: Output,
): Promise<number> {
  return show(entry, await questionOf("list", queue, options), options, out);
}

export async function replay(
  entry: string,
  queue: string,
  options: ReplayOptions,
  out: Output,
): Promise<number> {
  const question = await questionOf(options.dryRun ? "dry-run" : "replay", queue, options);
  return (options.dryRun ? show : change)(entry, question, options, out);
}

export async function discard(
  entry: string,
  queue: string,
  options: DiscardOptions,
  out: Output,
): Promise<number> {
  const question = await questionOf("discard", queue, options);
  if (!options.yes && !canAsk()) {
    throw new Failure({
      code: "not_confirmed",
      message: "discard deletes for good, and there is no terminal on which to ask first.",
      remedy: "Check the letters with dead-letters list, and then add --yes.",
    });
  }
  return change(entry, { ...question, asksFirst: !options.yes }, options, out);
}

async function questionOf(
  ask: LetterQuestion["ask"],
  queue: string,
  { match, limit }: LetterOptions,
): Promise<LetterQuestion> {
  return { ask, queue, match: await readMatch(match), limit };
}

/** Prints each letter as it comes, and keeps none. */
async function show(
  entry: string,
  question: LetterQuestion,
  options: LetterOptions,
  out: Output,
): Promise<number> {
  const { ask, queue } = question;
  const json = options.json ? new JsonList(out, { queue }, "letters") : undefined;
  let [count, stuck] = [0, 0];
  const letter = (report: LetterReport): void => {
    count++;
    if (report.replay && !["matched", "relayed"].includes(report.replay.outcome)) stuck++;
    if (json) json.add(report);
    else printLetter(report, out);
  };
  try {
    await operate(entry, question, options, { out, letter });
  } catch (error) {
    if (!json || count === 0 || !(error instanceof Failure)) throw error;
    // The document has begun, so the error becomes a part of it.
    json.end({ count, error: { ...error.problem, detail: error.detail } });
    return error.exitCode;
  }

  const letters = `${counted(count, "dead letter")}${limitNote(count, options)}`;
  if (json) json.end(ask === "list" ? { count } : { count, stuck });
  else if (ask === "list") out.line(["bold", queue], ": ", letters);
  else {
    const warning = stuck > 0 ? `, and ${stuck} would reach no listener` : "";
    out.line(["bold", queue], `: ${letters} would be replayed${warning}. Nothing was changed.`);
  }
  return stuck > 0 ? EXIT.negative : EXIT.ok;
}

async function change(
  entry: string,
  question: LetterQuestion,
  options: LetterOptions,
  out: Output,
): Promise<number> {
  const { ask, queue } = question;
  const confirm = (count: number, signal: AbortSignal): Promise<boolean> =>
    askYesOrNo(`Discard ${counted(count, "dead letter")} of ${queue} for good?`, signal);
  const { count = 0 } = await operate(entry, question, options, { out, confirm });

  const done = `${ask}ed`;
  if (options.json) out.json({ queue, [done]: count });
  else {
    const letters = counted(count, "dead letter");
    out.line(["bold", queue], `: ${letters} ${done}${limitNote(count, options)}`);
  }
  return EXIT.ok;
}

function limitNote(count: number, { limit }: LetterOptions): string {
  return count === limit ? " (the limit)" : "";
}
