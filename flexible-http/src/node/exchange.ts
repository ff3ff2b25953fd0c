import { CancelledError, UnavailableError, type FlexibleResponse } from "flexible-core";
import type { IncomingMessage, ServerResponse } from "node:http";
import { toBytes } from "../bytes";
import type { HttpEndpoint } from "../endpoint";
import type { Reply } from "../reply/reply";
import { ReplyStream } from "../reply/reply-stream";
import { HttpEvent } from "../request/event";
import { inflate } from "../request/inflate";
import { bodyTooLarge } from "../request/limits";
import type { HttpHeaders, HttpRequest } from "../request/request";
import type { Connection } from "./connection";
import { CLOSE_DELAY_MS } from "./malformed";
import { Upload } from "./upload";

/**
 * The most bytes in one write, and between two turns of the event loop. Node.js only reports
 * complete writes, so a client that steadily reads one huge write would look stalled.
 */
const SLICE = 128 * 1024;

/** One request and its reply on `node:http`. It listens for nothing until it is asked to. */
export class Exchange implements HttpRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: HttpHeaders;
  readonly deadline = undefined;
  /** The body, if the request has one. */
  readonly upload: Upload | undefined;

  private stream: ReplyStream | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private ending: Promise<void> | undefined = undefined;
  private resolveEnding: (() => void) | undefined = undefined;
  private resumeWriting: (() => void) | undefined = undefined;
  /** Whether the last byte of the reply was handed over while the client was there. */
  private isSent = false;

  constructor(
    private readonly endpoint: HttpEndpoint,
    readonly connection: Connection,
    request: IncomingMessage,
    private readonly response: ServerResponse,
    expectsContinue: boolean,
  ) {
    const { headers } = request;
    // Node.js joins the values of every other repeated header.
    if (headers["set-cookie"] !== undefined)
      Object.assign(headers, { "set-cookie": headers["set-cookie"].join(", ") });
    this.method = request.method!;
    this.url = request.url!;
    this.headers = headers as HttpHeaders;
    const length =
      headers["transfer-encoding"] === undefined ? Number(headers["content-length"] ?? 0) : NaN;
    this.upload =
      length === 0
        ? undefined
        : new Upload(request, length, expectsContinue ? response : undefined);
  }

  get remoteAddress(): string | undefined {
    return this.connection.address;
  }

  get signal(): AbortSignal {
    if (this.controller === undefined) {
      this.controller = new AbortController();
      if (this.isOver) this.conclude();
      else void this.finished;
    }
    return this.controller.signal;
  }

  get finished(): Promise<void> {
    if (this.isOver) return this.ending ?? Promise.resolve();
    return (this.ending ??= new Promise((resolve) => {
      this.resolveEnding = resolve;
      this.connection.watch(this);
      this.response.once("close", () => this.conclude());
    }));
  }

  /** Whether the reply has left, or the client has. */
  get isOver(): boolean {
    return this.response.closed || this.connection.socket.destroyed;
  }

  /** Tells whatever waits that the exchange is over. */
  conclude(): void {
    this.connection.forget(this);
    if (!this.isSent) this.controller?.abort(new CancelledError());
    this.stream?.cancel();
    this.resumeWriting?.();
    this.resolveEnding?.();
  }

  start(): void {
    const testing = this.endpoint.testOrigin(this);
    if (testing === undefined) return this.open();
    // Meanwhile the client may have left, or the server may have refused the request.
    void testing.then(() => this.isOver || this.response.headersSent || this.open());
  }

  private open(): void {
    const event = this.endpoint.open(this);
    if (!(event instanceof HttpEvent)) this.send(event);
    else if (this.upload === undefined && this.endpoint.settings.streamed === undefined)
      this.dispatch(event);
    else this.receive(event);
  }

  /** Answers with an error of the source's own, or cuts the reply off if it has begun. */
  refuse(error: Error, status?: number): void {
    this.upload?.abandon(error);
    if (this.response.headersSent) return;
    this.stream?.cancel();
    this.connection.isClosing = true;
    this.send(this.endpoint.refuse(this, error, status));
  }

  /** An event stream would block a stop for ever, and its client reconnects by itself. */
  endEndlessStream(): void {
    if (!this.stream?.isEndless) return;
    this.stream.cancel();
    (this.controller ??= new AbortController()).abort(
      new UnavailableError("The server is stopping."),
    );
  }

  private receive(event: HttpEvent): void {
    const { endpoint, upload } = this;
    try {
      const streamLimit = endpoint.streamLimit(event);
      const limit = streamLimit ?? endpoint.settings.bodyLimit;
      if (upload && upload.length > limit) throw bodyTooLarge(limit);
      if (streamLimit !== undefined) HttpEvent.setStream(event, Upload.streamOf(upload, limit));
      else if (upload) return upload.readAll(limit, (body) => this.received(event, body));
    } catch (error) {
      return this.send(endpoint.refuse(this, error));
    }
    this.dispatch(event);
  }

  private received(
    event: HttpEvent,
    body: Uint8Array | Error,
    coding = this.headers["content-encoding"],
  ): void {
    if (body instanceof Error) return this.send(this.endpoint.refuse(this, body));
    if (coding) {
      const next = (outcome: Uint8Array | Error): void => this.received(event, outcome, "");
      return void inflate(body, coding, this.endpoint.settings.bodyLimit).then(next, next);
    }
    HttpEvent.setBody(event, body);
    this.dispatch(event);
  }

  private dispatch(event: HttpEvent): void {
    void this.endpoint.handler(event).then((responses) => this.respond(event, responses));
  }

  private respond(event: HttpEvent, responses: FlexibleResponse[]): void {
    const reply = this.endpoint.replyTo(event, responses);
    const { body } = reply;
    if (body instanceof ReplyStream) return void this.sendStream(event, reply, body);
    if (body === undefined || body.length <= SLICE) return this.send(reply);
    reply.body = new ReplyStream([body], {});
    void this.sendStream(event, reply, reply.body);
  }

  private send({ status, headers, body }: Reply): void {
    const { response, upload } = this;
    if (response.headersSent || !this.connection.socket.writable) return;
    upload?.abandon();
    const isStillSending = upload !== undefined && !upload.isComplete;
    if (isStillSending) this.connection.isClosing = true;
    this.writeHead(status, headers);
    this.isSent = true;
    // Node.js writes the headers in the encoding of a string body, and they must be in Latin-1.
    const isUnicode = typeof body === "string" && body.length !== Number(headers["content-length"]);
    const content = isUnicode ? toBytes(body) : body;
    if (!isStillSending) return void response.end(content, "latin1");

    // Closing on a client that is still sending resets the connection, and can lose the reply.
    if (content === undefined) response.flushHeaders();
    else response.write(content, "latin1");
    upload.drain(CLOSE_DELAY_MS, () => response.end());
  }

  private writeHead(status: number, headers: Reply["headers"]): void {
    const { connection } = this;
    if (connection.isClosing && connection.latest === this) headers.connection = "close";
    if (this.response.shouldKeepAlive && headers.connection === undefined)
      headers["keep-alive"] = connection.keepAlive;
    const length = headers["content-disposition"] && headers["content-length"];
    if (length) {
      // Node.js throws on a file name in Latin-1 if the length comes before it.
      delete headers["content-length"];
      headers["content-length"] = length;
    }
    this.response.writeHead(status, headers);
  }

  private async sendStream(event: HttpEvent, unstarted: Reply, stream: ReplyStream): Promise<void> {
    const { response, connection } = this;
    if (this.isOver || response.headersSent) return stream.cancel();
    this.stream = stream;
    void this.finished;
    if (connection.isClosing) this.endEndlessStream();

    const reply = await this.endpoint.startStream(event, unstarted, stream);
    if (reply.body !== stream) return this.send(reply);
    if (this.isOver || response.headersSent) return stream.cancel();

    this.writeHead(reply.status, reply.headers);
    // This sends the headers, as `flushHeaders` would, but not in UTF-8.
    if (stream.isEndless) response.write("", "latin1");
    try {
      await this.pump(stream);
    } catch {
      return this.cutOff();
    }
    if (this.isOver) return;
    this.isSent = true;
    this.upload?.abandon();
    if (this.upload && !this.upload.isComplete) {
      connection.isClosing = true;
      this.upload.drain(CLOSE_DELAY_MS, () => connection.closeWhenIdle());
    }
    response.end();
  }

  /** Writes a stream as fast as the client reads. It waits before a write, never after the last. */
  private async pump(stream: ReplyStream): Promise<void> {
    const { response } = this;
    response.on("drain", () => this.resumeWriting?.());
    let sinceTurn = 0;
    for (let chunk; (chunk = await stream.read());) {
      for (let at = 0; at < chunk.length; at += SLICE) {
        if (response.writableNeedDrain && !this.isOver)
          await new Promise<void>((resolve) => (this.resumeWriting = resolve));
        // If the system accepts every write at once, only this pause lets other requests run.
        if (sinceTurn >= SLICE) {
          sinceTurn = 0;
          await new Promise((resolve) => setImmediate(resolve));
        }
        if (this.isOver) return;
        const slice = chunk.length <= SLICE ? chunk : chunk.subarray(at, at + SLICE);
        sinceTurn += slice.length;
        response.write(slice);
      }
    }
  }

  /** Ends the connection without ending the reply, so that the client sees that it is incomplete. */
  private cutOff(): void {
    const { socket, req: request } = this.response;
    // In HTTP/1.0 an orderly close is how a reply ends, so only a reset tells the client.
    if (socket && request.httpVersion === "1.0") this.connection.reset();
    else if (socket) socket.destroySoon();
    else this.response.destroy();
  }
}
