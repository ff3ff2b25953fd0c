import type { FlexibleEvent } from "flexible-core";
import { NO_BYTES } from "../bytes";
import { parseCookies, type Cookies } from "../cookies";
import { now } from "../reply/reply-headers";
import { HttpResponse } from "../reply/response";
import { parseBody } from "./body";
import { clientAddress, type Trust } from "./client-address";
import { noFields, type Query } from "./fields";
import type { Limits } from "./limits";
import { requestIdOf, type HttpHeaders, type HttpRequest } from "./request";
import { pathOf, queryOf } from "./target";

/** The envelope of a request: what routes match on, beside the body. */
export type HttpRouteData = {
  readonly method: string;
  /** Canonical: decoded except for `%2F` and `%25`, without dot segments or empty ones. */
  readonly path: string;
  readonly headers: HttpHeaders;
  /** Parsed on first use. Reading it throws if it is malformed or past its limit. */
  readonly query: Query;
};

/** @internal */
export interface EventSettings {
  readonly limits: Limits;
  readonly trust: Trust | undefined;
}

const UNPARSED = Symbol("unparsed");

/**
 * An HTTP request, on any source. All but the envelope is worked out on first use.
 *
 * @example
 * const { ip, cookies, response } = context.event as HttpEvent;
 */
export class HttpEvent<Data = unknown> implements FlexibleEvent<Data> {
  readonly eventType = "http";
  readonly source = "http";
  readonly delivery = "one";
  readonly routeData: HttpRouteData;
  readonly deadline: number | undefined;

  readonly #request: HttpRequest;
  readonly #settings: EventSettings;
  #rawBody = NO_BYTES;
  #data: unknown = UNPARSED;
  #failure: Error | undefined;
  #requestId: string | undefined;
  #cookies: Cookies | undefined;
  #response: HttpResponse | undefined;
  #isAnswered = false;
  #returned: { readonly reply: object; readonly time: number } | undefined;

  /** @internal */
  constructor(request: HttpRequest, settings: EventSettings) {
    const { method, url, headers } = request;
    const path = pathOf(url);
    this.routeData = url.includes("?")
      ? new RouteDataWithQuery(method, path, headers, url, settings.limits.fields)
      : { method, path, headers, query: noFields<string>() };
    this.deadline = request.deadline;
    this.#request = request;
    this.#settings = settings;
    this.#requestId = requestIdOf(headers);
  }

  /** The body, parsed by its content type, or a stream. Reading it throws if it is malformed. */
  get data(): Data {
    if (this.#data === UNPARSED) {
      if (this.#failure) throw this.#failure;
      try {
        this.#data = parseBody(
          this.#rawBody,
          this.routeData.headers["content-type"],
          this.#settings.limits,
        );
      } catch (error) {
        throw (this.#failure = error as Error);
      }
    }
    return this.#data as Data;
  }

  /** The body's bytes, inflated but not parsed; on Node.js a `Buffer`. Empty if it is streamed. */
  get rawBody(): Uint8Array {
    return this.#rawBody;
  }

  /** The request target as it was sent. Decide on `routeData.path`, never on this. */
  get url(): string {
    return this.#request.url;
  }

  get cookies(): Cookies {
    return (this.#cookies ??= parseCookies(this.routeData.headers.cookie));
  }

  /** The client's address. Behind a proxy it is the proxy's, unless `withTrustProxy` is set. */
  get ip(): string | undefined {
    const forwardedFor = this.routeData.headers["x-forwarded-for"];
    return clientAddress(this.#request.remoteAddress, forwardedFor, this.#settings.trust);
  }

  /** Records the status, headers and cookies of the reply. */
  get response(): HttpResponse {
    if (this.#response === undefined) {
      this.#response = new HttpResponse();
      if (this.#isAnswered) this.#response.close();
    }
    return this.#response;
  }

  /** @internal Headers alone are no answer, and nor is a status that is meant to have a body. */
  get recordedReply(): HttpResponse | undefined {
    const response = this.#response;
    if (response === undefined) return undefined;
    const isAnswer =
      response.body !== undefined ||
      (response.code ?? 200) > 201 ||
      response === this.#returned?.reply;
    return isAnswer ? response : undefined;
  }

  /** @internal A reply that passes through several layers was returned when the innermost did so. */
  onReply(reply: object): void {
    if (reply !== this.#returned?.reply) this.#returned = { reply, time: now() };
  }

  /** The client's `X-Request-Id` if that is well-formed, else the host's id or a new UUID. */
  get requestId(): string {
    return (this.#requestId ??= this.#request.requestId ?? crypto.randomUUID());
  }

  /** Aborts when the client has gone before the end of the reply. */
  get signal(): AbortSignal | undefined {
    return this.#request.signal;
  }

  /** Settles when the reply has been sent, or the client has gone. */
  get finished(): Promise<unknown> | undefined {
    return this.#request.finished;
  }

  /** Present where the host may freeze the program once the reply is given. */
  get waitUntil(): FlexibleEvent["waitUntil"] {
    return this.#request.waitUntil;
  }

  /** What the host gave with the request, which `FromFetch` and `FromLambda` extract. */
  get platform(): object | undefined {
    return this.#request.platform;
  }

  // These methods are static, because patterns treat every member of an event as a field.

  /** @internal */
  static setBody(event: HttpEvent, bytes: Uint8Array): void {
    event.#rawBody = bytes;
  }

  /** @internal */
  static setStream(event: HttpEvent, stream: AsyncIterable<Uint8Array>): void {
    event.#data = stream;
  }

  /** @internal The request id, if the client sent one or the app has used one. */
  static idInUse(event: HttpEvent): string | undefined {
    return event.#requestId;
  }

  /** @internal When a step last returned a reply. Without one, no header was recorded later. */
  static returnedAt(event: HttpEvent): number {
    return event.#returned?.time ?? Infinity;
  }

  /** @internal What has been recorded, if anything. Whatever is recorded later is dropped. */
  static takeResponse(event: HttpEvent): HttpResponse | undefined {
    event.#isAnswered = true;
    return event.#response;
  }
}

class RouteDataWithQuery {
  /** An own property, so that a copy made with `{ ...routeData }` has it too. */
  declare readonly query: Query;

  static readonly #QUERY: PropertyDescriptor = {
    enumerable: true,
    get(this: RouteDataWithQuery) {
      return (this.#query ??= queryOf(this.#url, this.#limit));
    },
  };

  readonly #url: string;
  readonly #limit: number;
  #query: Query | undefined;

  constructor(
    readonly method: string,
    readonly path: string,
    readonly headers: HttpHeaders,
    url: string,
    limit: number,
  ) {
    this.#url = url;
    this.#limit = limit;
    Object.defineProperty(this, "query", RouteDataWithQuery.#QUERY);
  }
}
