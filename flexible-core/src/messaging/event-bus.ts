import type { FlexibleContainer, FlexibleModule } from "../container";
import {
  FLEXIBLE_APP_TYPES,
  type EventContext,
  type FlexibleEvent,
  type FlexibleResponse,
  type Publisher,
  type PublishOptions,
  type RequestOptions,
  type SourceStopOptions,
} from "../contracts";
import { discardResult } from "../results/discard";
import { fromErrorReport, toErrorReport, UnavailableError } from "../errors";
import { InProcessSource } from "../layers/in-process-source";
import { MessageRules, type MessageLimits, type OutgoingMessage } from "./message-rules";

/**
 * Carries messages between the routes of one app, and registers itself as its
 * `FLEXIBLE_APP_TYPES.PUBLISHER`. Only what a broker could carry gets across: data and results as
 * JSON, errors by their kind and code, and none of the context's values.
 *
 * @example
 * const bus = new EventBus();
 * await FlexibleApp.builder()
 *   .addEventSource(bus)
 *   .addRoute(IfEventIs("order.placed"), ({ event }) => sendReceipt(event.data))
 *   .createApp()
 *   .run();
 * await bus.publish("order.placed", { id: 7 });
 */
export class EventBus extends InProcessSource implements Publisher, FlexibleModule {
  readonly #rules: MessageRules;

  constructor(limits?: MessageLimits) {
    super();
    this.#rules = new MessageRules(limits);
  }

  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.PUBLISHER, this);
  }

  /** Resolves when every listener has finished. If any failed, rejects with the first's error. */
  async publish(name: string, data?: unknown, options?: PublishOptions): Promise<void> {
    const responses = await this.#deliver(
      this.#rules.forPublish(name, data, options),
      "all",
      options?.context,
    );
    if (responses.length === 0) this.#rules.reportUnheard(name, options, this.host?.logger);
    for (const response of responses) if (response.ok) discardResult(response.value);
    for (const response of responses) if (!response.ok) throw response.error;
  }

  /** A failure arrives as it would through a broker, with the listener's own error as its `cause`. */
  async request<Result = unknown>(
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<Result> {
    const request = this.#rules.forRequest(name, data, options);
    const response = (await this.#deliver(request, "one", options?.context, request.deadline))[0]!;
    if (!response.ok) {
      throw fromErrorReport(toErrorReport(response.error), { cause: response.error });
    }
    try {
      return parse(this.#rules.toJson(response.value)) as Result;
    } catch (error) {
      discardResult(response.value);
      this.host?.logger.error("The result of a request cannot be sent", {
        eventType: name,
        requestId: request.requestId,
        error,
      });
      // This is the listener's fault, so the sender gets an internal error.
      throw fromErrorReport(toErrorReport(undefined), { cause: error });
    }
  }

  /** Waits for the messages in flight. Nothing reaches a bus from outside, so it stays open. */
  drain(options?: SourceStopOptions): Promise<void> {
    return this.answered(options);
  }

  #deliver(
    message: OutgoingMessage,
    delivery: "one" | "all",
    sender: EventContext | undefined,
    deadline?: number,
  ): Promise<FlexibleResponse[]> {
    const { name, body, headers, messageId, requestId, key } = message;
    const event: FlexibleEvent = {
      eventType: name,
      source: "bus",
      routeData: { headers, messageId, attempt: 1, ...(key !== undefined && { key }) },
      data: parse(body),
      requestId,
      delivery,
      deadline,
      // The listeners run on the sender's host, which must not freeze before they have ended.
      waitUntil: sender?.event?.waitUntil,
    };
    if (this.isRunning) this.noteSender(sender);
    const sent = this.isRunning && this.send(event, undefined, (responses) => responses);
    if (sent) return sent;
    throw new UnavailableError("The event bus is not running: add it to an app, and run the app.");
  }
}

function parse(json: string): unknown {
  return json === "" ? undefined : JSON.parse(json);
}
