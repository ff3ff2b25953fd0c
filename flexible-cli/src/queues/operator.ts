// The process in which an entry is loaded for a queue command. It does one job, and is then ended.
import type { DeadLetter, DeadLetterOptions } from "flexible-core/messaging";
import { Failure } from "../failure";
import { appsIn, forbidRunning, loadEntry } from "../inspection/entry";
import type { FailureReply } from "../inspection/protocol";
import { entryFailure, problemsIn } from "../inspection/thrown";
import { forecaster } from "./forecast";
import { reportOf } from "./letter-report";
import { problemOf, withoutPasswords } from "./problems";
import type { LetterQuestion, Order, QueueAnswer, QueueInquiry, QueueReply } from "./protocol";
import { countQueues, findQueue, queueSources, type FoundQueue, type NamedApp } from "./sources";
import { askSql } from "./sql-source";

/** After this many letters, or bytes of their bodies, it waits until the command has printed them. */
const WINDOW = { letters: 128, bytes: 2 ** 20 };

const stopping = new AbortController();
const { signal } = stopping;
let resume: (() => void) | undefined;
/** Settles when the driver has given back the letters that it holds. */
let working: Promise<unknown> = Promise.resolve();

function reply(flexibleReply: QueueReply | FailureReply): void {
  // With a callback, a command that has gone is no error.
  process.send?.({ flexibleReply }, () => {});
}

async function replyAndWait(message: QueueReply): Promise<void> {
  if (signal.aborted) return;
  reply(message);
  await new Promise<void>((resolve) => (resume = resolve));
}

function obey(order: Order["flexibleOrder"]): void {
  if (order === "stop") stopping.abort();
  resume?.();
}

function failEntry(thrown: unknown, entry: string): void {
  if (problemsIn(thrown).length > 0) return reply({ failure: problemOf(thrown) });
  const { failure, detail } = entryFailure(thrown, entry);
  reply({ failure: { ...failure, message: withoutPasswords(failure.message) }, detail });
}

async function answer(inquiry: QueueInquiry, exported: unknown): Promise<QueueAnswer> {
  const apps = appsIn(exported, inquiry.entry, inquiry.app);
  if (inquiry.ask === "sql") return askSql(apps, inquiry);
  const sources = queueSources(apps);
  if (inquiry.ask === "queues") return countQueues(sources);

  const found = await findQueue(sources, inquiry.queue);
  const { ask, queue, match, asksFirst } = inquiry;
  if (ask === "list" || ask === "dry-run") {
    return { count: await list(found, inquiry, appsIn(exported, inquiry.entry)) };
  }
  let { limit } = inquiry;
  if (asksFirst) {
    await checkDiscardable(found, inquiry);
    // Letters that arrive during the question are newer, so this limit leaves them alone.
    limit = await read(found, inquiry, () => {});
    if (limit > 0) await replyAndWait({ is: "counted", count: limit });
  }
  if (signal.aborted || limit === 0) return { count: 0 };
  reply({ is: "changing" });
  return { count: await (working = found.source[ask](queue, match, optionsFor(found, limit))) };
}

/**
 * Lets the source refuse the pattern before the user is asked. The call deletes nothing, even if
 * the source ignores the signal: no letter has the added field.
 */
async function checkDiscardable(
  { source }: FoundQueue,
  { queue, match }: LetterQuestion,
): Promise<void> {
  reply({ is: "reading" });
  const noLetter = { ...match, dryRun: true };
  try {
    await (working = source.discard(queue, noLetter, { signal: AbortSignal.abort() }));
  } catch (thrown) {
    const problem = problemOf(thrown);
    if (problem.code !== "invalid_option") throw thrown;
    // The source's message would quote the added field.
    throw new Failure({ ...problem, message: `discard refuses --match ${JSON.stringify(match)}.` });
  }
}

async function list(
  found: FoundQueue,
  question: LetterQuestion,
  apps: readonly NamedApp[],
): Promise<number> {
  const forecast = question.ask === "dry-run" ? await forecaster(found, apps) : undefined;
  let [letters, bytes] = [0, 0];
  return read(found, question, async (letter) => {
    reply({ is: "letter", letter: { ...reportOf(letter), replay: await forecast?.(letter) } });
    bytes += letter.rawBody.length;
    if (++letters < WINDOW.letters && bytes < WINDOW.bytes) return;
    letters = bytes = 0;
    await replyAndWait({ is: "waiting" });
  });
}

/** Visits each match until the command says stop, and resolves to their number. */
function read(
  found: FoundQueue,
  { queue, match, limit }: LetterQuestion,
  visit: (letter: DeadLetter) => Promise<void> | void,
): Promise<number> {
  const visitAll = async (): Promise<number> => {
    let count = 0;
    for await (const letter of found.source.deadLetters(queue, match, optionsFor(found, limit))) {
      if (!signal.aborted) await visit(letter);
      if (signal.aborted) break;
      count++;
    }
    return count;
  };
  reply({ is: "reading" });
  return (working = visitAll());
}

function optionsFor({ status }: FoundQueue, limit: number | undefined): DeadLetterOptions {
  return {
    limit,
    signal,
    onProgress: ({ read, matched }) =>
      reply({ is: "progress", tally: { read, matched, total: status.dead } }),
  };
}

process.once("message", (inquiry: QueueInquiry) => {
  const fail = (thrown: unknown): void => failEntry(thrown, inquiry.entry);
  process.on("uncaughtException", fail);
  process.on("message", ({ flexibleOrder }: Order) => obey(flexibleOrder));

  const load = async (): Promise<{ exported: unknown }> => {
    forbidRunning(inquiry.entry, fail);
    return { exported: await loadEntry(inquiry.entry) };
  };
  load().then(({ exported }) => {
    reply({ is: "loaded" });
    answer(inquiry, exported).then(
      (result) => reply({ is: "done", answer: result }),
      (thrown: unknown) => reply({ failure: problemOf(thrown) }),
    );
  }, fail);
});
// If the command is killed, the present call still ends in an orderly way, and no other begins.
process.on("disconnect", () => {
  obey("stop");
  const exit = (): never => process.exit();
  working.then(exit, exit);
});
