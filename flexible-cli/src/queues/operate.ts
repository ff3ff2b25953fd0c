// The command's side of a job on queues: it follows the replies, and decides how the job ends.
import { constants } from "node:os";
import path from "node:path";
import { EXIT, Failure } from "../failure";
import { EntryProcess, type EntryOptions } from "../inspection/entry-process";
import { counted, type Output } from "../terminal/output";
import { ProgressLine } from "../terminal/progress-line";
import type { LetterReport, Order, QueueAnswer, QueueQuestion, QueueReply } from "./protocol";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** After a signal, a reader that takes no more output keeps the command alive only this long. */
const LAST_OUTPUT_MS = 1000;

const NOT_CONFIRMED = {
  code: "not_confirmed",
  message: "The answer was not yes, so nothing was discarded.",
};

export interface Follower {
  readonly out: Output;
  letter?(letter: LetterReport): void;
  /** Whether to go on with this many letters. `signal` aborts if the answer is no longer needed. */
  confirm?(count: number, signal: AbortSignal): Promise<boolean>;
}

/** Runs the job in a process that loads the entry. Throws `interrupted` after a signal. */
export async function operate(
  entry: string,
  question: QueueQuestion,
  options: EntryOptions,
  follower: Follower,
): Promise<QueueAnswer> {
  const script = path.join(__dirname, "operator.js");
  const child = new EntryProcess<QueueReply>(entry, { script, question, detached: true }, options);
  return new Operation(child, question.ask, follower).run();
}

class Operation {
  private readonly progress = new ProgressLine(process.stderr);
  private readonly stopping = new AbortController();
  private phase: "idle" | "reading" | "changing" = "idle";
  private changed = 0;
  private signal: NodeJS.Signals | undefined;

  constructor(
    private readonly child: EntryProcess<QueueReply>,
    private readonly ask: QueueQuestion["ask"],
    private readonly follower: Follower,
  ) {}

  async run(): Promise<QueueAnswer> {
    const interrupt = (signal: NodeJS.Signals): void => this.interrupt(signal);
    for (const signal of SIGNALS) process.on(signal, interrupt);
    // A reader such as `head` has left.
    const unwatch = this.follower.out.onClose(() => this.stop());
    let answer: QueueAnswer | undefined;
    try {
      answer = await this.follow();
      if (!this.signal) return answer;
    } catch (error) {
      if (!this.signal) throw error;
    } finally {
      this.child.end();
      this.progress.clear();
      unwatch();
      for (const signal of SIGNALS) process.off(signal, interrupt);
    }
    setTimeout(() => process.exit(), LAST_OUTPUT_MS).unref();
    throw this.interruption(this.signal, answer?.count);
  }

  private async follow(): Promise<QueueAnswer> {
    const { child, follower, progress } = this;
    const { signal } = this.stopping;
    for (;;) {
      const reply = await child.next();
      switch (reply.is) {
        case "loaded":
          child.liftTimeout();
          break;
        case "reading":
        case "changing":
          this.phase = reply.is;
          break;
        case "progress": {
          const { read, matched, total } = reply.tally;
          const isChanging = this.phase === "changing";
          if (isChanging) this.changed = matched;
          const verb = isChanging ? `${this.ask}ed` : "matched";
          if (signal.aborted) break;
          progress.show(`${read} of ${Math.max(read, total)} read, ${matched} ${verb}`);
          break;
        }
        case "letter":
          if (signal.aborted) break;
          if (follower.out.isTerminal) progress.clear();
          follower.letter?.(reply.letter);
          break;
        case "waiting":
          await follower.out.drained(signal);
          this.order("continue");
          break;
        case "counted":
          this.phase = "idle";
          progress.clear();
          if (signal.aborted || !(await follower.confirm?.(reply.count, signal))) {
            throw new Failure(NOT_CONFIRMED, undefined, EXIT.negative);
          }
          this.order("continue");
          break;
        case "done":
          return reply.answer;
      }
    }
  }

  /** Work on letters is asked to stop. At any other time, or at a second signal, the process is ended. */
  private interrupt(signal: NodeJS.Signals): void {
    const isOrderly = this.phase !== "idle" && !this.signal;
    this.signal ??= signal;
    this.stop();
    if (!isOrderly) return this.child.end();
    const doing = this.phase === "reading" ? "Giving the letters back" : "Finishing this batch";
    this.progress.showNow(`${doing}. Press Ctrl-C again to stop at once.`);
  }

  private stop(): void {
    this.stopping.abort();
    this.order("stop");
  }

  private order(flexibleOrder: Order["flexibleOrder"]): void {
    this.child.send({ flexibleOrder } satisfies Order);
  }

  /** @param count - What the source has answered, if it has ended in an orderly way. */
  private interruption(signal: NodeJS.Signals, count: number | undefined): Failure {
    const isCut = count === undefined;
    const letters = `${isCut ? "about " : ""}${counted(count ?? this.changed, "dead letter")}`;
    const untouched = this.ask === "sql" ? "" : " No dead letter was replayed or discarded.";
    const mayRepeat = isCut && this.ask === "replay";
    const words =
      this.phase === "changing"
        ? {
            message: `The ${this.ask} was interrupted after ${letters}.`,
            remedy: `Run it again for the rest.${mayRepeat ? " A few messages may then come twice." : ""}`,
          }
        : { message: `The command was interrupted.${untouched}` };
    return new Failure(
      { code: "interrupted", ...words },
      undefined,
      128 + constants.signals[signal],
    );
  }
}
