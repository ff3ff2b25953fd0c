import type {
  EventContext,
  EventHandler,
  FlexibleEvent,
  FlexibleEventSource,
  FlexibleLogger,
  FlexibleResponse,
  SourceHost,
  SourceStopOptions,
} from "../contracts";
import { ActiveContext } from "../dispatch/active-context";
import { ConfigurationError } from "../errors";
import { linkLogs } from "../logging/linked-logs";
import { settlesWithin } from "../waiting/settles-within";

/** The base of sources whose events come from a call in this process. */
export abstract class InProcessSource implements FlexibleEventSource {
  protected isRunning = false;
  protected host: SourceHost | undefined = undefined;
  #handler: EventHandler | undefined = undefined;
  #unanswered = 0;
  #onIdle: (() => void)[] = [];
  readonly #unlinks = new Map<FlexibleLogger, () => void>();
  /** Saves a lookup when every event comes from the same app. */
  #lastSender: FlexibleLogger | undefined = undefined;

  onEvent(handler: EventHandler, host: SourceHost): void {
    if (this.#handler && this.#handler !== handler && this.isRunning) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: `One ${this.constructor.name} was added to two running apps.`,
        remedy: "Give each app its own.",
      });
    }
    this.#handler = handler;
    this.host = host;
  }

  async run(): Promise<void> {
    this.isRunning = true;
  }

  async stop(options?: SourceStopOptions): Promise<void> {
    this.isRunning = false;
    await this.answered(options);
    for (const unlink of this.#unlinks.values()) unlink();
    this.#unlinks.clear();
    this.#lastSender = undefined;
  }

  /** @internal From now on, a host that flushes the sender's log flushes this app's too. */
  protected noteSender(sender: EventContext | undefined): void {
    if (!(sender instanceof ActiveContext)) return;
    const { logger } = sender.host;
    if (logger === this.#lastSender || !this.host) return;
    this.#lastSender = logger;
    if (!this.#unlinks.has(logger)) this.#unlinks.set(logger, linkLogs(logger, this.host));
  }

  /** Resolves when every event that was sent has its answer, or when the signal aborts. */
  protected async answered({ signal }: SourceStopOptions = {}): Promise<void> {
    if (this.#unanswered === 0) return;
    await settlesWithin(new Promise<void>((resolve) => this.#onIdle.push(resolve)), signal);
  }

  /**
   * Hands `event` to the app, and resolves to what `read` makes of the responses. `stop` waits for
   * it. Returns `undefined` if no app has this source.
   */
  protected send<Result>(
    event: FlexibleEvent,
    parent: EventContext | undefined,
    read: (responses: FlexibleResponse[]) => Result,
  ): Promise<Result> | undefined {
    if (!this.#handler) return undefined;
    this.#unanswered++;
    this.noteSender(parent);
    const answer = this.#handler(event, parent);
    if (parent instanceof ActiveContext && parent.resolvedPromise === answer) {
      this.#countAnswer();
      // The app has succeeded without waiting, so `answer` has its value already.
      return parent.resolved(read(parent.resolvedValue as FlexibleResponse[]));
    }
    return answer.then((responses) => {
      this.#countAnswer();
      return read(responses);
    });
  }

  #countAnswer(): void {
    if (--this.#unanswered === 0 && this.#onIdle.length > 0) {
      for (const resolve of this.#onIdle.splice(0)) resolve();
    }
  }
}
