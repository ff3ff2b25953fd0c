import {
  ConfigurationError,
  FlexibleError,
  toError,
  UnavailableError,
  type EventHandler,
  type FlexibleEventSource,
  type FlexibleLogger,
  type SourceHost,
  type SourceStopOptions,
} from "flexible-core";
import { badOption, ignore, isExpected, onAbort } from "flexible-core/source";
import type { HttpEndpoint } from "../endpoint";
import { HostCall } from "./host-call";

/** How often a call checks whether the start, which another call began, has finished. */
const POLL_MS = 5;

/**
 * The base of a source that listens for nothing, because a host calls its handler: Lambda, or an
 * edge runtime. It starts the app on the first call, and keeps count of the calls in flight.
 *
 * @example
 * const ready = this.startingOnce(start);
 * return async (request) => {
 *   const call = this.open();
 *   try {
 *     await ready(call, undefined);
 *     return await call.race(() => this.endpoint.answer(request));
 *   } finally {
 *     call.finish();
 *   }
 * };
 */
export abstract class HostedSource implements FlexibleEventSource {
  readonly #calls = new Set<HostCall>();
  #app: { readonly handler: EventHandler; readonly host: SourceHost } | undefined;
  #logger: FlexibleLogger = console;
  #isRunning = false;

  protected constructor(protected readonly endpoint: HttpEndpoint) {}

  onEvent(handler: EventHandler, host: SourceHost): void {
    this.#app = { handler, host };
    this.#logger = host?.logger ?? console;
    this.endpoint.onEvent(handler, host);
  }

  async run(): Promise<void> {
    if (!this.#app) throw notConnected();
    this.#isRunning = true;
  }

  /** Refuses further calls, and waits for those in flight. When the signal aborts, they fail. */
  async stop({ signal }: SourceStopOptions = {}): Promise<void> {
    this.#isRunning = false;
    const calls = [...this.#calls];
    const cutShort = (): void => {
      const reason = new UnavailableError("The app stopped before it had answered.");
      for (const call of calls) call.cutShort(reason);
    };
    const stopListening = onAbort(signal, cutShort);
    await Promise.all(calls.map((call) => call.finished));
    stopListening();
  }

  protected get isRunning(): boolean {
    return this.#isRunning;
  }

  /** The app's logger, or the console while there is no app. It never throws. */
  protected get logger(): FlexibleLogger {
    return this.#logger;
  }

  /** Takes an event to the app. */
  protected get dispatch(): EventHandler {
    if (!this.#app) throw notConnected();
    return this.#app.handler;
  }

  /** Begins a call. The source must `finish` it, and make it end when it is cut short. */
  protected open(): HostCall {
    return new HostCall(() => this.#flush());
  }

  /**
   * Makes the function that each call awaits first. That runs `start` unless it has succeeded or is
   * running, and rejects if it fails or the source is not running after it. From then on, `stop`
   * waits for the call.
   */
  protected startingOnce<Argument>(
    start: (argument: Argument) => unknown,
  ): (call: HostCall, argument: Argument) => Promise<void> {
    if (typeof start !== "function") {
      throw badOption(
        "handler",
        start,
        "Give it the function that starts the app: () => app.run().",
      );
    }
    let latest: { isOver: boolean; failure?: Error } | undefined;

    const begin = async (call: HostCall, argument: Argument): Promise<void> => {
      const attempt: typeof latest = (latest = { isOver: false });
      const starting = (async () => start(argument))()
        .then(ignore, (thrown: unknown) => {
          attempt.failure = asFault(toError(thrown));
          latest = undefined;
        })
        .finally(() => (attempt.isOver = true));
      call.waitUntil(starting, true);
      await call.race(() => starting);
      if (attempt.failure) throw attempt.failure;
    };

    return async (call, argument) => {
      const attempt = latest;
      if (attempt === undefined) await begin(call, argument);
      // It polls, because an edge runtime ends a request that only waits for another request's
      // promise.
      while (attempt?.isOver === false) {
        call.signal.throwIfAborted();
        await call.race(() => new Promise((resolve) => setTimeout(resolve, POLL_MS)));
      }
      if (attempt?.failure) throw attempt.failure;
      if (!this.#app) throw notConnected();
      if (!this.#isRunning) throw new UnavailableError("The app is not running.");
      this.#calls.add(call);
      void call.finished.then(() => this.#calls.delete(call));
    };
  }

  async #flush(): Promise<void> {
    try {
      const host = this.#app?.host;
      await (host?.flushLogs ? host.flushLogs() : host?.logger.flush?.());
    } catch (error) {
      // A broken logger must not cost the call its answer.
      console.error("The logger failed to flush.", error);
    }
  }
}

/**
 * Makes a start-up error internal. A `NotFoundError` from the start must not become the first
 * request's 404.
 */
function asFault(cause: Error): Error {
  if (!isExpected(cause)) return cause;
  const message = `The app could not start. ${cause.message}`;
  return new FlexibleError("internal", message, { code: "setup_failed", cause });
}

function notConnected(): ConfigurationError {
  return new ConfigurationError({
    code: "source_not_connected",
    message: "No running app has this source.",
    remedy: "Pass it to addEventSource, and give its handler () => app.run().",
  });
}
