import {
  CancelledError,
  ConfigurationError,
  UnavailableError,
  type SourceStopOptions,
} from "flexible-core";
import { badOption, onAbort } from "flexible-core/source";
import type { HttpEndpoint } from "../endpoint";
import type { HostCall } from "../hosted/host-call";
import { HostedSource } from "../hosted/hosted-source";
import type { Reply } from "../reply/reply";
import { ReplyStream } from "../reply/reply-stream";
import { HttpSourceBuilder } from "../source-builder";
import { FetchCall } from "./fetch-call";
import { WebRequest, type AddressReader } from "./web-request";
import { toResponse } from "./web-response";

/** What a runtime calls for each request. Rejects only if it is not given a `Request`. */
export type FetchHandler = (
  request: Request,
  env?: unknown,
  context?: unknown,
) => Promise<Response>;

interface Keeper {
  waitUntil(work: Promise<unknown>): void;
}

/** Cloudflare Workers gives work 30 seconds after the response. */
const AFTER_THE_REPLY = { abandoned: 25_000, work: 25_000, all: 29_000 };
/**
 * The limits when the client waits for this work. A handler that has timed out must not delay its
 * 504.
 */
const BEFORE_THE_REPLY = { abandoned: 0, work: 5000, all: 6000 };

/**
 * The HTTP source for a runtime that calls a fetch handler: Cloudflare Workers, Deno, Bun…
 *
 * @example
 * const source = FetchModule.builder().build();
 * const app = FlexibleApp.builder().addEventSource(source).addRoute(HttpGet("/"), () => "Hello").createApp();
 * export default { fetch: source.handler(() => app.run()) };
 */
export class FetchModule extends HostedSource {
  readonly #readAddress: AddressReader | undefined;
  /** The calls whose replies are event streams. */
  readonly #endless = new Set<HostCall>();

  static builder(): FetchModuleBuilder {
    return new FetchModuleBuilder();
  }

  /** @internal */
  constructor(endpoint: HttpEndpoint, readAddress: AddressReader | undefined) {
    super(endpoint);
    this.#readAddress = readAddress;
  }

  /**
   * The function to give to the runtime.
   *
   * @param start - Runs the app. The first request calls it, with the handler's second argument.
   * If it fails, that is logged, the request gets a 500 and the next one calls it again.
   */
  handler<Env = unknown>(start: (env: Env) => unknown): FetchHandler {
    const ready = this.startingOnce(start);
    return async (request, env, context) => {
      if (typeof request?.url !== "string" || typeof request.headers?.get !== "function") {
        throw badOption("The fetch handler", request, "Give it a Request.");
      }
      const call = this.open();
      const keeper = [context, env].find(isKeeper);
      // Calling it at once also lets the handler run to its end if the client leaves.
      keeper?.waitUntil(call.wrapUp(AFTER_THE_REPLY));

      const leave = (): void => call.abort(new CancelledError());
      const stopListening = onAbort(request.signal, leave);
      void call.finished.then(stopListening);

      const http = new WebRequest(new FetchCall(request, env, context), call, this.#readAddress);
      // Only the runtime knows what it passes, and the caller of `handler` has said so.
      const reply = await this.#answer(http, call, () => ready(call, env as Env));
      const response = toResponse(reply, call);
      if (keeper) return response;
      if (reply.body instanceof ReplyStream) void call.wrapUp(AFTER_THE_REPLY);
      else await call.wrapUp(BEFORE_THE_REPLY);
      return response;
    };
  }

  /** Answers further requests with a 503, ends event streams and waits for the other replies. */
  override stop(options?: SourceStopOptions): Promise<void> {
    const stopping = super.stop(options);
    this.#endEndlessStreams();
    return stopping;
  }

  async #answer(http: WebRequest, call: HostCall, ready: () => Promise<void>): Promise<Reply> {
    const { request } = http.platform;
    try {
      await ready();
      if (request.bodyUsed) throw bodyUsed();
      const reply = await call.race(() => this.endpoint.answer(http, request.body ?? undefined));
      if (reply.body instanceof ReplyStream && reply.body.isEndless) {
        this.#endless.add(call);
        void call.finished.then(() => this.#endless.delete(call));
        if (!this.isRunning) this.#endEndlessStreams();
      }
      return reply;
    } catch (error) {
      return this.endpoint.refuse(http, error);
    }
  }

  /** An event stream would block a stop for ever, and its client reconnects by itself. */
  #endEndlessStreams(): void {
    for (const call of this.#endless) call.abort(new UnavailableError("The app is stopping."));
  }
}

function isKeeper(argument: unknown): argument is Keeper {
  return typeof (argument as Partial<Keeper> | undefined)?.waitUntil === "function";
}

function bodyUsed(): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: "The fetch handler was given a Request whose body has been read.",
    remedy: "Read the body of request.clone() instead.",
  });
}

/** Builds a {@link FetchModule}. A bad option is refused when it is given. */
export class FetchModuleBuilder extends HttpSourceBuilder {
  #readAddress: AddressReader | undefined;

  /**
   * Says where the runtime has the client's address, which a `Request` lacks. Without this, an
   * event has no `ip`.
   *
   * @example
   * builder.withClientAddress(({ request }) => request.headers.get("cf-connecting-ip"));
   */
  withClientAddress(read: (call: FetchCall) => string | null | undefined): this {
    if (typeof read !== "function") {
      throw badOption("withClientAddress", read, "Give it a function of the fetch call.");
    }
    this.#readAddress = read;
    return this;
  }

  build(): FetchModule {
    return new FetchModule(this.createEndpoint(), this.#readAddress);
  }
}
