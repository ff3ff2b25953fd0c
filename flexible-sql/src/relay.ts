import {
  ConfigurationError,
  isRetryable,
  NoRouteError,
  toError,
  UnavailableError,
  type EventContext,
  type FlexibleLogger,
  type FlexibleResponse,
  type Publisher,
} from "flexible-core";
import { refusal, type QueueEvent } from "flexible-core/messaging";
import { settlesWithin } from "flexible-core/source";

export interface RelayOptions {
  /** The names to hand on: `*` is one dotted word, `#` any number. The default is `"#"`, all. */
  readonly bindings?: string | readonly string[];
  /** Tells this relay from those of other apps on the same tables. All instances of an app give the same. */
  readonly name?: string;
}

/** The ordered queue in which messages wait for the relay. A relay's name follows it after a dot. */
export const RELAY_QUEUE = "flexible.relay";

const WAIT_FOR_BROKER = 1000;
/** Long enough for the message to wait in the table, so that those behind it can pass. */
const WAIT_FOR_RECEIVER = 4000;
/** At a stop, a broker that is away must not use up the time that listeners have. */
const STOP_GRACE_MS = 1000;
const REASONS_REMEMBERED = 100;

/** Takes the place of the app for the relay's queue: it hands each message to another publisher. */
export class Relay {
  stopping = new AbortController();
  private isMandatory = true;
  /** When each reason for keeping a message is to be logged. */
  private readonly reportAt = new Map<string, number>();

  constructor(
    readonly target: Publisher,
    readonly queue: string,
  ) {}

  async handle(event: QueueEvent, logger: FlexibleLogger): Promise<FlexibleResponse[]> {
    try {
      const sending = this.send(event);
      const hasEnded =
        (await settlesWithin(sending, this.stopping.signal)) ||
        (await settlesWithin(sending, STOP_GRACE_MS));
      if (!hasEnded) throw new UnavailableError("The relay has stopped.");
      return [{ ok: true, value: await sending }];
    } catch (thrown) {
      return [{ ok: false, error: this.judge(event, toError(thrown), logger) }];
    }
  }

  private async send(event: QueueEvent): Promise<void> {
    const { eventType, data, requestId, routeData } = event;
    const { messageId: id, key, headers } = routeData;
    // A publisher reads only these of a context. The trace is among the headers already.
    const context = { requestId, get: () => undefined } as unknown as EventContext;
    const mandatory = this.isMandatory;
    try {
      await this.target.publish(eventType, data, { id, key, headers, context, mandatory });
    } catch (error) {
      const isRefused =
        error instanceof ConfigurationError && error.problems[0]?.code === "unsupported_feature";
      if (!mandatory || !isRefused) throw error;
      // This broker cannot know whether anyone receives a message.
      this.isMandatory = false;
      await this.send(event);
    }
  }

  /** A fault that may pass becomes a refusal, which costs no attempt and so has no end. */
  private judge(event: QueueEvent, cause: Error, logger: FlexibleLogger): Error {
    const isUnheard = cause instanceof NoRouteError;
    if (!isUnheard && !isRetryable(cause)) return cause;
    const { reportAt } = this;
    if (reportAt.size === REASONS_REMEMBERED) reportAt.clear();
    // The target may just not have started yet, so a reason must last a while.
    if (!reportAt.has(cause.message))
      reportAt.set(cause.message, performance.now() + WAIT_FOR_BROKER / 2);
    if (performance.now() > reportAt.get(cause.message)!) {
      reportAt.set(cause.message, Infinity);
      logger.warn("The relay keeps a message for now", {
        eventType: event.eventType,
        error: cause,
      });
    }
    const retryAfterMs = isUnheard ? WAIT_FOR_RECEIVER : WAIT_FOR_BROKER;
    return refusal(event, new UnavailableError(cause.message, { cause, retryAfterMs }));
  }
}
