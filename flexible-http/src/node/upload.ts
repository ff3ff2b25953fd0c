import { CancelledError } from "flexible-core";
import { ignore } from "flexible-core/source";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { joinBytes, NO_BYTES } from "../bytes";
import { within } from "../endpoint";
import { bodyTooLarge } from "../request/limits";

/** The body of a request on its way in. */
export class Upload {
  /** How often the server's clock has ticked while it waited for the client. */
  private ticks = 0;
  private isAwaited = false;
  private hasArrived = false;
  private isAbandoned = false;
  private reason: Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  /**
   * @param length - As declared; `NaN` for a chunked body.
   * @param toInvite - The response, if the client waits for `100 Continue`.
   */
  constructor(
    private readonly request: IncomingMessage,
    readonly length: number,
    private toInvite: ServerResponse | undefined,
  ) {}

  /** Whether the client has sent all of it. */
  get isComplete(): boolean {
    return this.hasArrived || this.request.complete;
  }

  /** Counts a tick of the clock. Returns for how many ticks the server has waited for the client. */
  tick(): number {
    return this.isAwaited ? ++this.ticks : 0;
  }

  /** Calls back once with the whole body or an error, or never if the client leaves. */
  readAll(limit: number, done: (body: Uint8Array | Error) => void): void {
    const { request, length } = this;
    let chunks: Uint8Array[] | undefined;
    let size = 0;
    const finish = (body: Uint8Array | Error): void => {
      // The request outlives its reply on an idle connection, and must not keep the body with it.
      request.off("data", take);
      chunks = undefined;
      this.isAwaited = false;
      this.hasArrived = !(body instanceof Error);
      done(body);
    };
    const take = (chunk: Uint8Array): void => {
      if (!this.isAwaited) return;
      // Most bodies come in one chunk, and need neither a copy nor the wait for "end".
      if (chunk.length === length) return finish(chunk);
      if ((size += chunk.length) > limit) return finish(bodyTooLarge(limit));
      (chunks ??= []).push(chunk);
      if (size === length) finish(joinBytes(chunks, size));
    };
    this.beginToWait();
    request.on("data", take);
    if (Number.isNaN(length)) {
      request.once(
        "end",
        () => this.isAwaited && finish(chunks ? joinBytes(chunks, size) : NO_BYTES),
      );
    }
  }

  /**
   * The body as a separate stream for the handler. Destroying it leaves the connection open for the
   * reply. A client that waits for `100 Continue` gets it at the first read.
   */
  static streamOf(upload: Upload | undefined, limit: number): Readable {
    const { Readable } = process.getBuiltinModule("node:stream");
    const stream = Readable.from(within(upload?.chunks() ?? [], limit), { objectMode: false });
    // A client that hangs up must not end the process of a handler that only calls `pipe`.
    return stream.on("error", ignore);
  }

  /**
   * The rest of the body is not wanted. Node.js throws it away, so a handler that keeps reading
   * gets an error instead of a stream that seems complete.
   */
  abandon(reason?: Error): void {
    this.isAwaited = false;
    this.isAbandoned = true;
    this.reason ??= reason;
    this.wake?.();
  }

  /** Throws away what is still to come, and calls back at its end or after `ms`. */
  drain(ms: number, done: () => void): void {
    const { request } = this;
    // A client that has closed its side sends no more.
    if (request.socket.readableEnded || request.socket.destroyed) return done();
    const finish = (): void => {
      clearTimeout(timer);
      request.off("end", finish);
      request.socket.off("end", finish).off("close", finish);
      done();
    };
    const timer = setTimeout(finish, ms);
    request.on("end", finish);
    request.socket.on("end", finish).on("close", finish);
    request.removeAllListeners("readable").on("data", ignore).resume();
  }

  private beginToWait(): void {
    this.isAwaited = true;
    this.ticks = 0;
    if (this.toInvite?.headersSent === false) this.toInvite.writeContinue();
    this.toInvite = undefined;
  }

  private async *chunks(): AsyncGenerator<Uint8Array> {
    const { request } = this;
    const wake = (): void => this.wake?.();
    this.throwIfAbandoned();
    request.on("readable", wake).on("end", wake).on("close", wake);
    while (!request.readableEnded) {
      this.throwIfAbandoned();
      if (request.destroyed)
        throw new CancelledError("The client left before it had sent the whole body.");
      const chunk = request.read() as Uint8Array | null;
      if (chunk) {
        yield chunk;
        continue;
      }
      this.beginToWait();
      await new Promise<void>((resolve) => (this.wake = resolve));
      this.isAwaited = false;
    }
    this.throwIfAbandoned();
  }

  private throwIfAbandoned(): void {
    if (!this.isAbandoned) return;
    throw (
      this.reason ??
      new CancelledError("The reply was sent before the request's body had been read.")
    );
  }
}
