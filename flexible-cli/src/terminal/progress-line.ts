/** A run that ends sooner shows no progress. */
const QUIET_MS = 500;
const REDRAW_MS = 100;
const ERASE_LINE = "\r\x1b[K";

/** One line that is drawn over itself. It writes nothing unless the stream is a terminal. */
export class ProgressLine {
  private nextDraw: number | undefined;
  private isShown = false;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  show(text: string): void {
    this.nextDraw ??= performance.now() + QUIET_MS;
    if (performance.now() >= this.nextDraw) this.showNow(text);
  }

  showNow(text: string): void {
    const { stream } = this;
    if (!stream.isTTY || process.env.TERM === "dumb") return;
    // A line that wraps cannot be erased. The cursor goes back, for a reader that prints here too.
    stream.write(`${ERASE_LINE}${text.slice(0, (stream.columns || 80) - 1)}\r`);
    this.nextDraw = performance.now() + REDRAW_MS;
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) this.stream.write(ERASE_LINE);
    this.isShown = false;
  }
}
