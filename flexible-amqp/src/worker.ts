import { setTimeout as sleep } from "node:timers/promises";
import type { Message } from "amqplib";
import {
  discardResult,
  InvalidEventError,
  isRetryable,
  NoRouteError,
  toError,
  toErrorReport,
  type ErrorReport,
  type EventHandler,
  type FlexibleLogger,
  type FlexibleResponse,
  type MessageRules,
} from "flexible-core";
import { DeliveredEvent } from "./amqp-event";
import { readBody } from "./body";
import type { QueuePlan } from "./options";
import type { Sender } from "./sender";
import type { Subscription } from "./subscription";
import { copyParcel, readEnvelope, reasonFor, replyParcel } from "./wire-format";

/** The wait before a message whose copy was refused is requeued, to avoid a busy loop. */
const PAUSE_AFTER_REFUSAL = 1000;

/** What the workers of one source share. */
export interface WorkerHost {
  readonly handler: EventHandler;
  readonly logger: FlexibleLogger;
  readonly rules: MessageRules;
  readonly sender: Sender;
  readonly publishTimeout: number;
}

interface Delivery {
  readonly message: Message;
  readonly from: Subscription;
  readonly event: DeliveredEvent;
}

/** Runs the messages of one queue through the app, and decides what becomes of each. */
export class Worker {
  isStopping = false;
  private unsettled = 0;
  private onIdle: (() => void) | undefined = undefined;

  constructor(
    private readonly plan: QueuePlan,
    private readonly host: WorkerHost,
  ) {}

  async handle(message: Message, from: Subscription): Promise<void> {
    const { rules, handler } = this.host;
    const envelope = readEnvelope(message, rules);
    const event = new DeliveredEvent(envelope, this.plan.name, from.signal);
    const delivery = { message, from, event };
    this.unsettled++;
    try {
      try {
        rules.checkName(envelope.name);
        if (envelope.claimedName !== undefined) rules.checkName(envelope.claimedName);
        event.data = readBody(message, rules);
      } catch (error) {
        return await this.refuse(delivery, toError(error));
      }

      const responses = await handler(event);
      if (event.delivery === "one") {
        const response = responses[0]!;
        // The broker has taken the request back, and its next delivery may well succeed.
        if (!response.ok && from.signal.aborted && !this.plan.perInstance) return;
        await this.reply(delivery, response);
        return from.settle(message, "ack");
      }
      for (const response of responses) if (response.ok) discardResult(response.value);
      if (responses.length > 0 && responses.every(({ ok }) => ok)) from.settle(message, "ack");
      else await this.fail(delivery, responses);
    } finally {
      if (--this.unsettled === 0) this.onIdle?.();
    }
  }

  /** Resolves when every message is settled. For one caller at a time. */
  async idle(): Promise<void> {
    if (this.unsettled > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
  }

  private async refuse(delivery: Delivery, error: Error): Promise<void> {
    if (delivery.event.delivery === "one") await this.reply(delivery, { ok: false, error });
    await this.move(delivery, error, undefined);
  }

  private async fail(delivery: Delivery, responses: FlexibleResponse[]): Promise<void> {
    const { message, from, event } = delivery;
    const errors = responses.flatMap((response) => (response.ok ? [] : [response.error]));
    const passing = errors.filter((error) => isRetryable(error));
    const counted = passing.find((error) => !this.isFreeToRepeat(error));

    if (counted)
      await this.move(delivery, counted, this.delayAfter(event.routeData.attempt, counted));
    else if (passing.length > 0) from.settle(message, "requeue");
    else {
      const error = errors[0] ?? new NoRouteError(`No route matches "${event.eventType}".`);
      await this.move(delivery, error, undefined);
    }
  }

  /**
   * Whether the message is not to blame for the error, so that another worker may take it at once.
   */
  private isFreeToRepeat(error: Error): boolean {
    // A per-instance queue has no other worker, and no delivery limit to end the repeats.
    if (this.plan.perInstance) return false;
    const { kind } = toErrorReport(error);
    return kind === "cancelled" || (kind === "unavailable" && this.isStopping);
  }

  /** The wait before the next attempt, or `undefined` if this was the last. */
  private delayAfter(attempt: number, error: Error): number | undefined {
    const remaining = this.plan.delays.slice(attempt - 1);
    const { retryAfterMs = 0 } = toErrorReport(error);
    return remaining.find((delay) => delay >= retryAfterMs) ?? remaining.at(-1);
  }

  /** Copies the message to wait for `delay`, or without one to the dead letters. Then lets it go. */
  private async move(delivery: Delivery, error: Error, delay: number | undefined): Promise<void> {
    const { message, from, event } = delivery;
    const { rules, sender, logger } = this.host;
    const { signal, queues } = from;
    const isDead = delay === undefined;
    const target = isDead ? queues.dead : queues.retry(delay);
    const nextAttempt = isDead ? undefined : event.routeData.attempt + 1;
    const fields = {
      ...describe(event),
      code: toErrorReport(error).code,
      reason: reasonFor(error),
    };

    try {
      const copy = copyParcel(target, message, rules, {
        error,
        requestId: event.requestId,
        nextAttempt,
      });
      if (!(await sender.send(copy, { signal }))) {
        await from.declare();
        if (!(await sender.send(copy, { signal })))
          throw new Error(`There is no queue "${target}".`);
      }
    } catch (fault) {
      return signal.aborted ? undefined : this.giveBack(delivery, toError(fault), fields);
    }
    from.settle(message, "ack");
    if (isDead) logger.warn("Message dead-lettered", fields);
    else logger.info("Message will be retried", { ...fields, delay });
  }

  /**
   * The copy failed. The message is requeued or, if a copy can never succeed, dead-lettered by the
   * broker.
   */
  private async giveBack({ message, from }: Delivery, fault: Error, fields: object): Promise<void> {
    const verdict = fault instanceof InvalidEventError ? "dead-letter" : "requeue";
    const outcome = verdict === "requeue" ? "returns to its queue" : "is dead-lettered as it came";
    this.host.logger.error(`A failed message cannot be copied, and ${outcome}`, {
      ...fields,
      error: fault,
    });
    if (verdict === "requeue") {
      await sleep(PAUSE_AFTER_REFUSAL, undefined, { signal: from.signal }).catch(() => undefined);
    }
    from.settle(message, verdict);
  }

  private async reply({ message, event }: Delivery, response: FlexibleResponse): Promise<void> {
    const { sender, publishTimeout, logger } = this.host;
    try {
      await sender.send(replyParcel(message, this.answer(event, response)), {
        timeout: publishTimeout,
      });
    } catch (error) {
      logger.warn("A reply could not be sent", { ...describe(event), error });
    }
  }

  private answer(event: DeliveredEvent, response: FlexibleResponse): string | ErrorReport {
    if (!response.ok) return toErrorReport(response.error);
    try {
      return this.host.rules.toJson(response.value);
    } catch (error) {
      discardResult(response.value);
      this.host.logger.error("The result of a request cannot be sent", {
        ...describe(event),
        error,
      });
      // This is the listener's fault, so the sender gets an internal error.
      return toErrorReport(undefined);
    }
  }
}

function describe({ eventType, requestId, routeData }: DeliveredEvent): object {
  const { queue, messageId, attempt } = routeData;
  return { eventType, requestId, queue, messageId, attempt };
}
