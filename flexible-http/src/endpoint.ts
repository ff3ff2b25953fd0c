import { isExpected, onAbort, survive } from "flexible-core/source";
import {
  CancelledError,
  ConfigurationError,
  discardResult,
  FlexibleError,
  toError,
  toErrorReport,
  type EventHandler,
  type FlexibleLogger,
  type FlexibleResponse,
  type PatternTree,
  type SourceHost,
} from "flexible-core";
import { NO_BYTES } from "./bytes";
import type { Cors } from "./reply/cors";
import { keepRecorded, problemFor, problemWith } from "./reply/problem";
import { fullReply, plainReply, type Reply } from "./reply/reply";
import { ReplyStream } from "./reply/reply-stream";
import type { HttpResponse } from "./reply/response";
import { clientAddress } from "./request/client-address";
import { HttpEvent, type EventSettings } from "./request/event";
import { collect, inflate } from "./request/inflate";
import { bodyTooLarge, type HttpLimits } from "./request/limits";
import { requestIdOf, type HttpRequest } from "./request/request";

const LOGGED_PATH_LENGTH = 200;

/** @internal */
export interface EndpointSettings extends EventSettings {
  readonly bodyLimit: number;
  /** The size limits of streamed bodies, by the patterns of their requests. */
  readonly streamed: PatternTree<{ limit: number }> | undefined;
  readonly cors: Cors | undefined;
}

/**
 * All of HTTP that does not depend on the transport: it takes a request to the app, and gives the
 * reply to send. A source gets one from its {@link HttpSourceBuilder}.
 *
 * @example
 * const reply = await endpoint.answer({ method: "GET", url: "/orders/7", headers: {} });
 */
export class HttpEndpoint {
  /** @internal */
  readonly settings: EndpointSettings;
  #handler: EventHandler | undefined;
  #logger: FlexibleLogger | undefined;

  /** @internal */
  constructor(settings: EndpointSettings) {
    this.settings = settings;
  }

  /** The limits in force, for a source that parses other events too. */
  get limits(): Required<HttpLimits> {
    return this.settings.limits;
  }

  /** Takes what the app gives to the source's own `onEvent`. */
  onEvent(handler: EventHandler, host: SourceHost): void {
    this.#handler = handler;
    this.#logger = host?.logger;
  }

  /**
   * Reads the body within its limits, runs the request through the app, and resolves to the reply.
   * Never rejects. A stream has given its first chunk by then, so that one which fails at once is
   * an error reply; it is cancelled when the request's signal aborts.
   */
  async answer(
    request: HttpRequest,
    body: Uint8Array | AsyncIterable<Uint8Array> = NO_BYTES,
  ): Promise<Reply> {
    const testing = this.testOrigin(request);
    if (testing) await testing;
    const event = this.open(request);
    if (!(event instanceof HttpEvent)) return event;

    let responses: FlexibleResponse[];
    try {
      await this.#takeBody(event, body);
      responses = await this.handler(event);
    } catch (error) {
      return this.refuse(request, error);
    }

    const reply = this.replyTo(event, responses);
    const { body: stream } = reply;
    if (!(stream instanceof ReplyStream)) return reply;
    onAbort(request.signal, () => stream.cancel());
    return this.startStream(event, reply, stream);
  }

  /** The reply to a request that the source turns down itself, as when it has stopped. Logs it. */
  refuse(request: HttpRequest, error: unknown, status?: number): Reply {
    const requestId = requestIdOf(request.headers) ?? request.requestId ?? crypto.randomUUID();
    const problem = problemWith(status, error, requestId);
    const { method, url, headers } = request;
    let remoteAddress: string | undefined;
    survive(
      () => (remoteAddress = request.remoteAddress),
      (failure) => this.logUnexpected("The client's address could not be read", failure, requestId),
    );
    if (this.settings.cors?.hasTested(headers) === false) void this.testOrigin(request);
    this.logRefusal(error, problem.status, {
      requestId,
      ip: clientAddress(remoteAddress, headers["x-forwarded-for"], this.settings.trust),
      method,
      // A query can hold a secret.
      path: url.split("?", 1)[0]!.slice(0, LOGGED_PATH_LENGTH),
    });
    return this.#finish(problem, request, requestId);
  }

  /** @internal No middleware has seen the request, so this line stands in for the access log's. */
  logRefusal(error: unknown, status: number, fields: object): void {
    const { kind, code, message: detail } = toErrorReport(error);
    if (kind === "internal")
      this.log("error", "A request could not be served", { ...fields, error: toError(error) });
    else this.log("info", "Request refused", { ...fields, status, code, detail });
  }

  /** @internal */
  get handler(): EventHandler {
    if (this.#handler) return this.#handler;
    throw new ConfigurationError({
      code: "source_not_connected",
      message: "No app has this HTTP source.",
      remedy: "Pass it to addEventSource, and run the app rather than the source.",
    });
  }

  /** @internal Call it before `open`, and wait if it returns a promise. That never rejects. */
  testOrigin({ headers }: HttpRequest): Promise<void> | undefined {
    return this.settings.cors?.test(headers, (error) =>
      this.#logError("The origin test of withCors failed", error, requestIdOf(headers)),
    );
  }

  /** @internal The request's event, or its reply if it is not for the app. */
  open(request: HttpRequest): HttpEvent | Reply {
    try {
      if (request.method === "OPTIONS") {
        if (request.url === "*") return { status: 204, headers: {}, body: undefined };
        const preflight = this.settings.cors?.preflight(request.headers);
        if (preflight) return preflight;
      }
      return new HttpEvent(request, this.settings);
    } catch (error) {
      return this.refuse(request, error);
    }
  }

  /** @internal The size limit of the event's body if that is streamed. Throws as `query` does. */
  streamLimit(event: HttpEvent): number | undefined {
    return this.settings.streamed?.best(event)?.value.limit;
  }

  /** @internal The reply for the app's answer. One with a stream needs `startStream` too. */
  replyTo(event: HttpEvent, responses: readonly FlexibleResponse[]): Reply {
    const recorded = HttpEvent.takeResponse(event);
    const response = responses[0]!;
    try {
      if (!response.ok) return this.#errorReply(event, response.error);
      const reply =
        (recorded === undefined && plainReply(response.value)) ||
        this.#fullReply(event, response.value, recorded);
      return this.#finish(reply, event.routeData, HttpEvent.idInUse(event));
    } catch (error) {
      if (response?.ok) discardResult(response.value);
      this.logUnexpected("The result could not be sent", error, event.requestId);
      return this.#errorReply(event, error);
    }
  }

  /** @internal Waits until the headers of a streamed reply can be sent. Never rejects. */
  async startStream(event: HttpEvent, reply: Reply, stream: ReplyStream): Promise<Reply> {
    try {
      await stream.start(reply.headers);
    } catch (error) {
      this.logUnexpected("The reply's stream failed", error, event.requestId);
      return this.#errorReply(event, error);
    }
    if (event.routeData.method === "HEAD") {
      stream.cancel();
      reply.body = undefined;
    }
    return reply;
  }

  #errorReply(event: HttpEvent, error: unknown): Reply {
    const { routeData, requestId } = event;
    const problem = problemFor(routeData.method, error, requestId);
    const recorded = HttpEvent.takeResponse(event);
    recorded?.close();
    if (recorded?.headers) keepRecorded(problem, recorded.headers);
    return this.#finish(problem, routeData, requestId);
  }

  /** @internal Logs an unexpected error that the app has not seen. An expected one is not logged. */
  logUnexpected(message: string, thrown: unknown, requestId?: string): void {
    if (!isExpected(thrown)) this.#logError(message, thrown, requestId);
  }

  #logError(message: string, thrown: unknown, requestId: string | undefined): void {
    this.log("error", message, { requestId, error: toError(thrown) });
  }

  /** @internal */
  log(level: "info" | "error", message: string, fields: object): void {
    (this.#logger ?? console)[level](message, fields);
  }

  #fullReply(event: HttpEvent, result: unknown, recorded: HttpResponse | undefined): Reply {
    const reply = fullReply(result, recorded, HttpEvent.returnedAt(event), (error) => {
      // The client can no longer be told the cause, so it is logged, even if the error is an
      // expected one.
      if (!event.signal?.aborted)
        this.#logError("The reply's stream failed", error, event.requestId);
    });
    const { status, headers, body } = reply;
    // A HEAD route may state the length of a body that it does not make.
    if (
      body === undefined &&
      status !== 204 &&
      status !== 304 &&
      event.routeData.method !== "HEAD"
    ) {
      headers["content-length"] = "0";
    }
    return reply;
  }

  #finish(
    reply: Reply,
    { method, headers }: Pick<HttpRequest, "method" | "headers">,
    requestId: string | undefined,
  ): Reply {
    if (requestId !== undefined) reply.headers["x-request-id"] ??= requestId;
    if (method === "HEAD" && !(reply.body instanceof ReplyStream)) reply.body = undefined;
    this.settings.cors?.addTo(reply.headers, headers);
    return reply;
  }

  async #takeBody(event: HttpEvent, body: Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
    const { headers } = event.routeData;
    const streamLimit = this.streamLimit(event);
    const limit = streamLimit ?? this.settings.bodyLimit;
    if (Number(headers["content-length"]) > limit) throw bodyTooLarge(limit);
    const chunks = within(ArrayBuffer.isView(body) ? [body] : body, limit);
    if (streamLimit !== undefined) return HttpEvent.setStream(event, chunks);

    const bytes = await collect(chunks, limit);
    const coding = headers["content-encoding"];
    HttpEvent.setBody(event, coding === undefined ? bytes : await inflate(bytes, coding, limit));
  }
}

/** A body's chunks up to a limit. A body that breaks off means that the client has gone. */
export async function* within(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  limit: number,
): AsyncGenerator<Uint8Array> {
  let length = 0;
  try {
    for await (const chunk of body) {
      if ((length += chunk.length) > limit) throw bodyTooLarge(limit);
      yield chunk;
    }
  } catch (cause) {
    throw cause instanceof FlexibleError
      ? cause
      : new CancelledError("The request's body broke off.", { cause });
  }
}
