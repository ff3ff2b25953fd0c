import { EXIT, Failure } from "../failure";
import { operate } from "../queues/operate";
import type { QueueReport } from "../queues/protocol";
import { counted, Output, type Part } from "../terminal/output";
import type { ReportOptions } from "./inspecting";

const COUNTS = ["waiting", "retrying", "delayed", "dead", "consumers"] as const;
type Count = (typeof COUNTS)[number];

export async function queues(entry: string, options: ReportOptions, out: Output): Promise<number> {
  const { queues = [], problems = [] } = await operate(entry, { ask: "queues" }, options, { out });
  const [error] = problems;
  if (error && queues.length === 0) throw new Failure(error);

  if (options.json) out.json({ queues, error });
  else {
    if (queues.length === 0) out.line("No source has a queue.");
    [...new Set(queues.map(({ app }) => app))].forEach((app, at) => {
      const own = queues.filter((queue) => queue.app === app);
      if (at > 0) out.line();
      out.line(["bold", app], ": ", counted(own.length, "queue"));
      const counts = COUNTS.filter(
        (name) => name !== "delayed" || own.some((queue) => queue.delayed !== undefined),
      );
      const heads = ["queue", ...counts].map((head): Part => ["dim", head.toUpperCase()]);
      out.table([heads, ...own.map((queue) => rowOf(queue, counts))]);
    });
    new Output(process.stderr).problems(problems);
  }
  return error ? EXIT.failed : EXIT.ok;
}

function rowOf(queue: QueueReport, counts: readonly Count[]): Part[] {
  const cells = counts.map((name): Part => {
    const text = String(queue[name] ?? "-");
    return name === "dead" && queue.dead > 0 ? ["red", text] : text;
  });
  return [["cyan", queue.name], ...cells];
}
