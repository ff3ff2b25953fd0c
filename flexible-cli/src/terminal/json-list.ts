import type { Output } from "./output";

/** Prints one JSON object with a list of any length in it, an item to a line, as the items come. */
export class JsonList {
  /** The last item. Its line is printed when it is known whether a comma follows. */
  private held: string | undefined;

  /** @param head - The fields before the list, which is called `name`. */
  constructor(
    private readonly out: Output,
    private readonly head: object,
    private readonly name: string,
  ) {}

  add(item: unknown): void {
    if (this.held === undefined) this.open();
    else this.out.line(`    ${this.held},`);
    this.held = JSON.stringify(item);
  }

  /** @param tail - The fields after the list. */
  end(tail: object): void {
    const { out, held } = this;
    if (held === undefined) return out.json({ ...this.head, [this.name]: [], ...tail });
    out.line(`    ${held}`);
    out.line("  ],");
    for (const line of linesOf(tail).slice(1)) out.line(line);
  }

  private open(): void {
    for (const line of linesOf({ ...this.head, [this.name]: [] }).slice(0, -2)) this.out.line(line);
    this.out.line(`  ${JSON.stringify(this.name)}: [`);
  }
}

function linesOf(fields: object): string[] {
  return JSON.stringify(fields, undefined, 2).split("\n");
}
