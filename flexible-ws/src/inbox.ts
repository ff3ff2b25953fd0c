import { Allowance } from "./allowance";
import { BINARY, type RawFrame } from "./frame";
import type { Settings } from "./settings";
import type { Wire } from "./wire";

/**
 * Reading continues up to this size, so that a client which leaves during a slow handler is
 * noticed.
 */
const MOST_WAITING = 256;
/** Handlers that answer at once would otherwise keep every other client waiting through a burst. */
const MOST_IN_A_ROW = 128;

/**
 * The frames of one connection that wait for their turn. When they pile up it stops reading, and
 * TCP slows the client down.
 */
export class Inbox {
  private readonly frames: RawFrame[] = [];
  private readonly allowance: Allowance;
  private size = 0;
  private inARow = 0;
  private timer: NodeJS.Timeout | undefined = undefined;

  /** @param wake - Called when frames that were held back may start. */
  constructor(
    private readonly wire: Wire,
    private readonly limits: Settings["limits"],
    private readonly wake: () => void,
  ) {
    this.allowance = new Allowance(limits.rate);
  }

  get isEmpty(): boolean {
    return this.frames.length === 0;
  }

  add(frame: RawFrame): void {
    this.size += sizeOf(frame);
    if (this.frames.push(frame) > MOST_WAITING || this.size > this.limits.frame) this.wire.pause();
  }

  /** The next frame, unless there is none, or it must wait for other clients or the rate limit. */
  next(): RawFrame | undefined {
    if (this.isEmpty || this.timer || this.inARow === MOST_IN_A_ROW) return undefined;
    const wait = this.allowance.take();
    if (wait > 0) {
      this.timer = setTimeout(() => {
        this.timer = undefined;
        this.wake();
      }, wait);
      return undefined;
    }
    const frame = this.frames.shift()!;
    this.size -= sizeOf(frame);
    if (this.isEmpty) this.wire.resume();
    if (++this.inARow === MOST_IN_A_ROW) {
      setImmediate(() => {
        this.inARow = 0;
        this.wake();
      });
    }
    return frame;
  }

  /** Takes out every frame, whatever the rate. */
  clear(): RawFrame[] {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.size = 0;
    return this.frames.splice(0);
  }
}

function sizeOf(frame: RawFrame): number {
  return frame === BINARY ? 0 : frame.length;
}
