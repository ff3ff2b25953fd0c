// The commands on an SQL source: schema, bindings and unbind.
import type { StoredBinding } from "flexible-sql";
import { EXIT } from "../failure";
import { operate } from "../queues/operate";
import { counted, type Output, type Part } from "../terminal/output";
import type { ReportOptions } from "./inspecting";

export async function schema(entry: string, options: ReportOptions, out: Output): Promise<number> {
  const { schema = "" } = await operate(entry, { ask: "sql", action: "schema" }, options, { out });
  if (options.json) out.json({ schema });
  else for (const line of schema.trimEnd().split("\n")) out.line(line);
  return EXIT.ok;
}

export async function bindings(
  entry: string,
  options: ReportOptions,
  out: Output,
): Promise<number> {
  const question = { ask: "sql", action: "bindings" } as const;
  const { bindings = [] } = await operate(entry, question, options, { out });
  if (options.json) out.json({ bindings });
  else if (bindings.length === 0) out.line("The database has no bindings.");
  else {
    const stale = bindings.filter(({ isStale }) => isStale).length;
    out.line(counted(bindings.length, "binding"), stale > 0 ? `, ${stale} stale` : "");
    const heads = ["QUEUE", "TOPIC", "LAST DECLARED"].map((head): Part => ["dim", head]);
    out.table([heads, ...bindings.map(rowOf)]);
  }
  return EXIT.ok;
}

export async function unbind(
  entry: string,
  binding: { readonly queue: string; readonly topic: string },
  options: ReportOptions,
  out: Output,
): Promise<number> {
  const question = { ask: "sql", action: "unbind", ...binding } as const;
  const { unbound = false } = await operate(entry, question, options, { out });
  const { queue, topic } = binding;
  if (options.json) out.json({ queue, topic, unbound });
  else if (unbound) out.line(["bold", queue], `: unbound from ${topic}. Messages that wait stay.`);
  else out.line(["bold", queue], `: no binding to ${topic} is stored. Nothing was changed.`);
  return unbound ? EXIT.ok : EXIT.negative;
}

function rowOf({ queue, topic, declaredAt, isStale }: StoredBinding): Part[] {
  const row: Part[] = [["cyan", queue], topic, new Date(declaredAt).toISOString()];
  return isStale ? [...row, ["yellow", "stale"]] : row;
}
