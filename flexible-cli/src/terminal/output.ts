import { once } from "node:events";
import { styleText } from "node:util";
import type { Problem } from "flexible-core";

type Style = "bold" | "dim" | "red" | "green" | "yellow" | "cyan";

/** Text, or text with a style. */
export type Part = string | readonly [Style, string];

/** Control characters, line separators, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** The text with each of these characters written as JSON would escape it. */
export function escaped(text: string, chars: RegExp = UNPRINTABLE): string {
  return text.replace(chars, (char) =>
    char.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`),
  );
}

const textOf = (part: Part): string => escaped(typeof part === "string" ? part : part[1]);

/** Writes lines in which no name or value can move the cursor, or start a line of its own. */
export class Output {
  private readonly hasColour: boolean;

  constructor(private readonly stream: NodeJS.WriteStream) {
    this.hasColour = stream.isTTY === true && stream.hasColors();
  }

  get isTerminal(): boolean {
    return this.stream.isTTY === true;
  }

  /** Resolves when the reader has caught up or has left, or when `signal` aborts. */
  async drained(signal: AbortSignal): Promise<void> {
    if (this.stream.writableNeedDrain) await once(this.stream, "drain", { signal }).catch(() => {});
  }

  /** Calls `listener` when a write finds that the reader has left. Returns how to stop that. */
  onClose(listener: () => void): () => void {
    this.stream.on("error", listener);
    return () => this.stream.off("error", listener);
  }

  line(...parts: Part[]): void {
    const painted = parts.map((part) =>
      this.hasColour && typeof part !== "string"
        ? styleText(part[0], textOf(part), { validateStream: false })
        : textOf(part),
    );
    this.stream.write(`${painted.join("").trimEnd()}\n`);
  }

  /** Indented rows, in columns as wide as their contents. */
  table(rows: readonly (readonly Part[])[]): void {
    const widths: number[] = [];
    for (const row of rows) {
      row.forEach(
        (cell, column) => (widths[column] = Math.max(widths[column] ?? 0, textOf(cell).length)),
      );
    }
    for (const row of rows) {
      this.line(
        ...row.flatMap((cell, column) => [
          "  ",
          cell,
          " ".repeat(widths[column]! - textOf(cell).length),
        ]),
      );
    }
  }

  problems(problems: readonly Problem[], style: Style = "red"): void {
    this.table(
      problems.flatMap(({ code, message, remedy }): Part[][] => [
        ...message.split(/\r?\n/).map((line, at): Part[] => [[style, at === 0 ? code : ""], line]),
        ...(remedy ? [["", ["dim", remedy]] satisfies Part[]] : []),
      ]),
    );
  }

  json(value: unknown): void {
    // JSON has no line break inside a string, and reads these escapes back as they were.
    for (const line of JSON.stringify(value, undefined, 2).split("\n")) this.line(line);
  }
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** The text, or its first `longest` characters and an ellipsis. */
export function cut(text: string, longest: number): string {
  const chars = [...text.slice(0, 2 * longest + 1)];
  return chars.length > longest ? `${chars.slice(0, longest).join("")}…` : text;
}
