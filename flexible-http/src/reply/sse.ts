import {
  badOption,
  checkKeys,
  checkWholeNumber,
  isError,
  isStream,
  LONGEST_TIMER,
  readStream,
  resultToJson,
  type StreamReader,
} from "flexible-core/source";
import { invalidReply } from "./response";

/** A server-sent event with more than data. */
export interface SseMessage {
  /** A string is sent as it is, and anything else as JSON. */
  readonly data: unknown;
  /** The name that the client listens for. The default is `message`. */
  readonly event?: string;
  /** Comes back as `Last-Event-ID` when the client reconnects. */
  readonly id?: string | number;
  /** Milliseconds that the client waits before it reconnects. */
  readonly retry?: number;
}

export interface SseOptions {
  /**
   * After this many milliseconds of silence, a comment is sent so that proxies stay open. The
   * default is 15,000. With 0, none is sent.
   */
  readonly heartbeat?: number;
}

const MESSAGE_KEYS = ["data", "event", "id", "retry"];

/**
 * A result that is sent as server-sent events. An item is an {@link SseMessage}, or else the data
 * of one. The iterable is closed when the client leaves or the source stops.
 *
 * @example
 * builder.addRoute(HttpGet("/prices"), ({ event }) => sse(on(ticker, "price", { signal: event.signal })));
 */
export function sse(
  items: AsyncIterable<unknown> | Iterable<unknown>,
  options: SseOptions = {},
): AsyncIterable<string> {
  if (!isStream(items) && !(typeof items === "object" && Symbol.iterator in Object(items))) {
    throw badOption(
      "sse",
      items,
      "Give it an iterable, such as the result of calling an async generator.",
    );
  }
  checkKeys("sse", options, ["heartbeat"]);
  const heartbeat = checkWholeNumber("The heartbeat of sse", options.heartbeat ?? 15_000, {
    min: 0,
    unit: "milliseconds",
  });
  return new EventStream(items, Math.min(heartbeat, LONGEST_TIMER));
}

type Frame = IteratorResult<string, undefined>;

export class EventStream implements AsyncIterableIterator<string> {
  readonly #items: StreamReader;
  readonly #heartbeat: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isPulling = false;
  /** What the items gave while a heartbeat was on its way, and nobody was waiting. */
  #early: Promise<Frame> | undefined;
  #deliver: ((frame: Promise<Frame> | Frame) => void) | undefined;

  constructor(items: object, heartbeat: number) {
    this.#items = readStream(items);
    this.#heartbeat = heartbeat;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  // Racing the same pull against each heartbeat would keep every lost race in memory.
  next(): Promise<Frame> {
    const early = this.#early;
    this.#early = undefined;
    if (early) return early;
    if (!this.#isPulling) this.#pull();
    return new Promise((resolve) => {
      this.#deliver = resolve;
      if (this.#heartbeat > 0)
        this.#timer = setTimeout(() => this.#give({ value: ":\n\n" }), this.#heartbeat);
    });
  }

  async return(): Promise<Frame> {
    const end = { done: true, value: undefined } as const;
    this.#give(end);
    this.#items.close();
    return end;
  }

  #pull(): void {
    this.#isPulling = true;
    const frame = this.#items
      .next()
      .then(({ done, value }): Frame =>
        done ? { done, value: undefined } : { value: format(value) },
      );
    const arrive = (): void => {
      this.#isPulling = false;
      if (this.#deliver) this.#give(frame);
      else this.#early = frame;
    };
    frame.then(arrive, arrive);
  }

  #give(frame: Promise<Frame> | Frame): void {
    clearTimeout(this.#timer);
    this.#deliver?.(frame);
    this.#deliver = undefined;
  }
}

function format(item: unknown): string {
  if (isError(item)) throw item;
  const { data, event, id, retry }: SseMessage = isMessage(item) ? item : { data: item };
  const lines = (typeof data === "string" ? data : resultToJson(data ?? null)).split(/\r\n|\r|\n/);
  const head = field("event", event) + field("id", id) + field("retry", retry);
  return `${head}${lines.map((line) => `data: ${line}\n`).join("")}\n`;
}

function isMessage(item: unknown): item is SseMessage {
  return (
    typeof item === "object" &&
    item !== null &&
    "data" in item &&
    Object.keys(item).every((key) => MESSAGE_KEYS.includes(key))
  );
}

function field(name: string, value: string | number | undefined): string {
  if (value === undefined) return "";
  if (/[\r\n\0]/.test(String(value)))
    throw invalidReply(`The ${name} of a server-sent event must be one line.`);
  return `${name}: ${value}\n`;
}
