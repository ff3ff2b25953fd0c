import {
  ignore,
  isError,
  readStream,
  resultToJson,
  settlesWithin,
  type StreamReader,
} from "flexible-core/source";
import { asBytes, joinBytes, NO_BYTES, toBytes } from "../bytes";
import { isEncoded } from "./content-coding";
import { invalidReply } from "./response";

export const TEXT = "text/plain; charset=utf-8";
export const BYTES = "application/octet-stream";
const JSON_LINES = "application/x-ndjson";

/**
 * How long the headers of an event stream wait for its first item. A stream that fails in this time
 * still gets an error reply, and the client of a quiet stream hardly notices the wait.
 */
const FIRST_EVENT_MS = 100;

/** @internal */
export interface StreamOptions {
  readonly isEndless?: boolean;
  /** The declared `Content-Length`. */
  readonly length?: number;
  /** The declared `Content-Encoding`. */
  readonly coding?: string;
  /** Is told of a failure after the headers have gone. */
  readonly onFailure?: (error: unknown) => void;
}

/** The body of a streamed reply. A source reads it to its end, or cancels it. */
export class ReplyStream {
  /** Whether it is an event stream, which need never end: a source that stops may end it. */
  readonly isEndless: boolean;

  readonly #chunks: StreamReader;
  #length: number | undefined;
  readonly #onFailure: (error: unknown) => void;
  #sent = 0;
  #type = BYTES;
  /** The declared coding, until the first bytes have been compared with it. */
  #coding: string | undefined;
  #isDecoded = false;
  #first: Promise<Uint8Array | undefined> | undefined;
  #isOver = false;
  #wake: ((over: { done: true }) => void) | undefined;

  /** @internal */
  constructor(
    stream: object,
    { isEndless = false, length, coding, onFailure = ignore }: StreamOptions,
  ) {
    this.#chunks = readStream(stream);
    this.isEndless = isEndless;
    this.#length = length;
    this.#coding = coding;
    this.#onFailure = onFailure;
  }

  /**
   * The next bytes, or `undefined` at the end or once cancelled. If it rejects, the failure has
   * been logged, and the source must end the reply so that the client can tell.
   */
  async read(): Promise<Uint8Array | undefined> {
    const first = this.#first;
    this.#first = undefined;
    try {
      return await (first ?? this.#pull());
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
      for (let chunk = await (this.#first ?? this.#pull()); chunk; chunk = await this.#pull()) {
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

  /** @internal Waits for the first chunk, and makes the headers agree with it. */
  async start(headers: Record<string, string | string[]>): Promise<void> {
    const first = (this.#first = this.#pull());
    if (this.isEndless && !(await settlesWithin(first, FIRST_EVENT_MS))) return;
    try {
      await first;
    } catch (error) {
      this.cancel();
      throw error;
    }
    headers["content-type"] ??= this.#type;
    if (!this.#isDecoded) return;
    delete headers["content-encoding"];
    delete headers["content-length"];
  }

  async #pull(): Promise<Uint8Array | undefined> {
    while (!this.#isOver) {
      const { done, value } = await new Promise<Awaited<ReturnType<StreamReader["next"]>>>(
        (resolve, reject) => {
          this.#wake = resolve;
          this.#chunks.next().then(resolve, reject);
        },
      );
      if (this.#isOver) break;
      if (done) {
        this.#isOver = true;
        if (this.#coding !== undefined) this.#checkCoding(NO_BYTES, this.#coding);
        if (this.#sent < (this.#length ?? 0)) throw this.#wrongLength("fewer");
        break;
      }
      const bytes = this.#encode(value);
      if (this.#coding !== undefined && bytes.length > 0) this.#checkCoding(bytes, this.#coding);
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

  #checkCoding(first: Uint8Array, coding: string): void {
    this.#coding = undefined;
    this.#isDecoded = !isEncoded(first, coding);
    if (this.#isDecoded) this.#length = undefined;
  }

  #encode(chunk: unknown): Uint8Array {
    const bytes = asBytes(chunk);
    if (bytes) return bytes;
    if (isError(chunk)) throw chunk;
    const isText = typeof chunk === "string";
    this.#type = isText ? TEXT : JSON_LINES;
    return toBytes(isText ? chunk : `${resultToJson(chunk)}\n`);
  }

  #wrongLength(how: string): Error {
    return invalidReply(`The stream has ${how} bytes than its Content-Length of ${this.#length}.`);
  }
}
