import { asBytes, joinBytes, toBytes } from "../bytes";
import { chunksOf, type Chunks } from "./chunks";
import { invalidReply } from "./response";

export const TEXT = "text/plain; charset=utf-8";
export const BYTES = "application/octet-stream";
const JSON_LINES = "application/x-ndjson";

export function toJson(value: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch (cause) {
    throw invalidReply(
      `The result cannot be sent as JSON. ${cause instanceof Error ? cause.message : ""}`,
      cause,
    );
  }
  if (text === undefined)
    throw invalidReply(`The result cannot be sent as JSON: it is of type ${typeof value}.`);
  return text;
}

/** The body of a streamed reply. A source reads it to its end, or cancels it. */
export class ReplyStream {
  /** Whether it is an event stream, which need never end: a source that stops may end it. */
  readonly isEndless: boolean;

  readonly #chunks: Chunks;
  readonly #length: number | undefined;
  readonly #onFailure: (error: unknown) => void;
  #sent = 0;
  #type = BYTES;
  #first: Uint8Array | undefined;
  #isOver = false;
  #wake: ((over: { done: true }) => void) | undefined;

  /** @internal */
  constructor(
    stream: object,
    isEndless: boolean,
    length: number | undefined,
    onFailure: (error: unknown) => void,
  ) {
    this.#chunks = chunksOf(stream);
    this.isEndless = isEndless;
    this.#length = length;
    this.#onFailure = onFailure;
  }

  /**
   * The next bytes, or `undefined` at the end or once cancelled. If it rejects, the failure has
   * been logged, and the source must end the reply so that the client can tell.
   */
  async read(): Promise<Uint8Array | undefined> {
    const first = this.#first;
    this.#first = undefined;
    if (first) return first;
    try {
      return await this.#pull();
    } catch (error) {
      this.cancel();
      this.#onFailure(error);
      throw error;
    }
  }

  /**
   * All the bytes, for a source that sends replies whole, or `undefined` once they pass `limit`.
   * A failure is not logged, since the source can still `refuse` the request with it.
   */
  async readAll(limit: number): Promise<Uint8Array | undefined> {
    const chunks: Uint8Array[] = [];
    let length = 0;
    try {
      for (let chunk = this.#first ?? (await this.#pull()); chunk; chunk = await this.#pull()) {
        if ((length += chunk.length) > limit) return undefined;
        // A stream may fill the same buffer again for its next chunk.
        chunks.push(new Uint8Array(chunk));
      }
      return joinBytes(chunks, length);
    } finally {
      this.cancel();
    }
  }

  /** Lets go of the stream. A `read` that is waiting gives `undefined`. */
  cancel(): void {
    this.#first = undefined;
    if (this.#isOver) return;
    this.#isOver = true;
    this.#wake?.({ done: true });
    this.#chunks.close();
  }

  /** @internal Waits for the first chunk, and resolves to the content type that suits it. */
  async start(): Promise<string> {
    try {
      this.#first = await this.#pull();
    } catch (error) {
      this.cancel();
      throw error;
    }
    return this.#type;
  }

  async #pull(): Promise<Uint8Array | undefined> {
    while (!this.#isOver) {
      const { done, value } = await new Promise<Awaited<ReturnType<Chunks["next"]>>>(
        (resolve, reject) => {
          this.#wake = resolve;
          this.#chunks.next().then(resolve, reject);
        },
      );
      if (this.#isOver) break;
      if (done) {
        this.#isOver = true;
        if (this.#sent < (this.#length ?? 0)) throw this.#wrongLength("fewer");
        break;
      }
      const bytes = this.#encode(value);
      if ((this.#sent += bytes.length) > (this.#length ?? Infinity))
        throw this.#wrongLength("more");
      if (bytes.length === 0) continue;
      // The last byte completes the reply, so it is held back until the stream has ended without an
      // error.
      if (this.#sent === this.#length) await this.#pull();
      return bytes;
    }
    return undefined;
  }

  #encode(chunk: unknown): Uint8Array {
    const bytes = asBytes(chunk);
    if (bytes) return bytes;
    const isText = typeof chunk === "string";
    this.#type = isText ? TEXT : JSON_LINES;
    return toBytes(isText ? chunk : `${toJson(chunk)}\n`);
  }

  #wrongLength(how: string): Error {
    return invalidReply(`The stream has ${how} bytes than its Content-Length of ${this.#length}.`);
  }
}
