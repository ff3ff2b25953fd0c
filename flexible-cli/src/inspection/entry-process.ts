import { fork, type ChildProcess } from "node:child_process";
import { realpathSync, statSync } from "node:fs";
import path from "node:path";
import { Failure } from "../failure";
import type { FailureReply } from "./protocol";

export interface EntryOptions {
  /** The name of the one export to look at. */
  readonly app?: string;
  /** In seconds. */
  readonly timeout: number;
}

interface Job {
  /** The file that the process runs. */
  readonly script: string;
  readonly question: object;
  /** Keeps the terminal's Ctrl-C from the process, so that the command decides how it ends. */
  readonly detached?: boolean;
}

/**
 * The process in which an entry is loaded. So whatever the entry prints, leaves open or does to its
 * process, the command's output and exit code stay its own.
 */
export class EntryProcess<Reply extends object> {
  private readonly child: ChildProcess;
  private readonly timer: NodeJS.Timeout;
  private readonly inbox: (Reply | FailureReply | Error)[] = [];
  private wake: (() => void) | undefined;

  constructor(entry: string, { script, question, detached }: Job, { app, timeout }: EntryOptions) {
    const inquiry = { ...question, entry: entryFile(entry), app };
    const giveUp = (message: string, remedy: string): void =>
      this.receive({ failure: { code: "invalid_entry", message: `${entry} ${message}`, remedy } });

    this.child = fork(script, {
      execArgv: ["--enable-source-maps"],
      stdio: ["ignore", process.stderr.fd, process.stderr.fd, "ipc"],
      // On Windows, a detached process would open a window.
      detached: detached && process.platform !== "win32",
    });
    this.timer = setTimeout(
      () =>
        giveUp(
          `gave no answer within ${timeout} s.`,
          "Let it wait for nothing as it loads, or raise --timeout.",
        ),
      timeout * 1000,
    );
    this.child.on("error", (error) => this.receive(error));
    this.child.on("close", (code, signal) =>
      giveUp(
        `ended its process (${signal ?? `exit code ${code}`}).`,
        "An entry only builds apps and exports them.",
      ),
    );
    // The entry may send messages too, as it would to a process manager.
    this.child.on("message", (message: { flexibleReply?: Reply } | null) => {
      if (message?.flexibleReply) this.receive(message.flexibleReply);
    });
    this.send(inquiry);
  }

  /** The next reply. Throws if that is a failure, if the time is up or if the process has ended. */
  async next(): Promise<Reply> {
    if (this.inbox.length === 0) await new Promise<void>((resolve) => (this.wake = resolve));
    const reply = this.inbox.shift()!;
    if (reply instanceof Error) throw reply;
    if ("failure" in reply) throw new Failure(reply.failure, reply.detail);
    return reply;
  }

  send(message: object): void {
    // If the process has gone, `next` says so.
    this.child.send(message, () => {});
  }

  liftTimeout(): void {
    clearTimeout(this.timer);
  }

  end(): void {
    this.liftTimeout();
    // The entry may have caught the gentler signals.
    this.child.kill("SIGKILL");
  }

  private receive(reply: Reply | FailureReply | Error): void {
    this.inbox.push(reply);
    this.wake?.();
  }
}

function entryFile(entry: string): string {
  const file = path.resolve(entry);
  if (/\.([cm]?[jt]s|tsx)$/.test(file) && statSync(file, { throwIfNoEntry: false })?.isFile()) {
    return realpathSync(file);
  }
  throw new Failure({
    code: "invalid_entry",
    message: `There is no JavaScript or TypeScript file at ${file}.`,
    remedy: "Name the file that exports the app, such as src/app.ts.",
  });
}
