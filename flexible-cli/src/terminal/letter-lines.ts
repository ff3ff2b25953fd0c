import type { Forecast, LetterReport, Reach } from "../queues/protocol";
import { counted, cut, type Output, type Part } from "./output";

const LONGEST = 200;

/** Prints a dead letter, or in a dry run what would become of it. */
export function printLetter(letter: LetterReport, out: Output): void {
  const { name, id, key, attempts, failedAt, error, replay } = letter;
  const time = failedAt === undefined ? undefined : new Date(failedAt).toJSON();
  const notes = [id && `id ${id}`, key && `key ${key}`, counted(attempts, "attempt"), time];
  out.line(["bold", cut(name, LONGEST)], "  ", ["dim", cut(notes.filter(Boolean).join(", "), 600)]);
  out.table([
    [["red", "error"], cut(`${error.code}: ${error.message}`, LONGEST)],
    ...(replay ? forecastRows(replay) : contentRows(letter)),
  ]);
  out.line();
}

function contentRows({ headers, data, rawBody, succeeded = [] }: LetterReport): Part[][] {
  const isText = "text" in rawBody;
  const rows: [string, string][] = [
    ["succeeded", succeeded.join(", ")],
    ["headers", JSON.stringify(headers).replace(/^{}$/, "")],
    // Not the data, in which a number of 64 bits is rounded.
    ["body", isText ? rawBody.text.replace(/\r?\n[\t ]*/g, " ") : binaryWords(rawBody.base64)],
    ["data", isText || data === undefined ? "" : JSON.stringify(data)],
  ];
  return rows
    .filter(([, text]) => text !== "")
    .map(([label, text]) => [["dim", label], cut(text, LONGEST)]);
}

function binaryWords(base64: string): string {
  return `${counted(Buffer.byteLength(base64, "base64"), "byte")}, in base64: ${base64}`;
}

function forecastRows({ outcome, error = "", apps }: Forecast): Part[][] {
  if (outcome === "matched") return apps.flatMap(reachRows);
  if (outcome === "relayed") return [[["green", "goes"], "to the relay's publisher"]];
  const reasons = {
    unmatched: "no route matches",
    unreadable: "the body cannot be read",
    failed: cut(`matching it fails: ${error}`, LONGEST),
  };
  return [[["yellow", "stuck"], reasons[outcome]]];
}

function reachRows({ app, ifForwarded, runs, skipped, maybeSkipped }: Reach): Part[][] {
  const where = ifForwarded ? ` in ${app}, if forwarded` : "";
  const rowsOf = (label: Part, names: readonly string[], why = ""): Part[][] =>
    names.map((name) => [label, name + where + why]);
  const rows = [
    ...rowsOf(["green", "runs"], runs),
    ...rowsOf(["dim", "skips"], skipped, " (already succeeded)"),
    ...rowsOf(["yellow", "may skip"], maybeSkipped, " (a listener of this name has succeeded)"),
  ];
  return rows.length > 0 ? rows : rowsOf(["yellow", "misses"], ["every route"]);
}
