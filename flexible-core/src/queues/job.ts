import type { EventHandler, FlexibleLogger, FlexibleResponse } from "../contracts";
import { LISTENERS, Listeners } from "../dispatch/listener-run";
import { isRetryable, toError, toErrorReport, UnavailableError, type ErrorReport } from "../errors";
import type { MessageRules } from "../messaging/message-rules";
import { discardResult } from "../results/discard";
import { pause } from "../waiting/pause";
import { settlesWithin } from "../waiting/settles-within";
import type { Delivery, FailureRecord } from "./driver";
import { GRACE_MS } from "./key-lines";
import type { MessageReader } from "./message-reader";
import { failuresOf, successesOf } from "./outcomes";
import type { DeliveredEvent } from "./queue-event";
import type { QueuePlan } from "./queue-plan";
import { writeReply } from "./replies";
import { judge } from "./verdict";

const REASON_LENGTH = 1000;
/** The wait after the broker has refused to store a failure, to avoid a busy loop. */
const PAUSE_AFTER_FAULT = 1000;
/** A refused message waits in memory while each wait is this short, and they add up to twice that. */
const SHORT_WAIT = 1000;
const SHORTEST_WAIT = 20;

/** What the jobs of one queue share. */
export interface JobHost {
  readonly queue: QueuePlan;
  readonly reader: MessageReader;
  readonly handler: EventHandler;
  readonly logger: FlexibleLogger;
  readonly rules: MessageRules;
  readonly publishTimeout: number;
  /** Aborts when the source takes no more messages. */
  readonly stopping: AbortSignal;
  noteSharedName(path: string): void;
}

/** The milliseconds after which a job runs again in this process, or `undefined` if it is over. */
export type Next = number | undefined;

/** One delivery: runs it through the app, and settles it. */
export class Job {
  private attempt: number;
  private succeeded: readonly string[];
  private event: DeliveredEvent | undefined = undefined;
  /** How long it has waited in memory after refusals. */
  private heldFor = 0;

  /** @param holdsKey - Later messages wait for it in this process, so it cannot wait in the broker. */
  constructor(
    readonly delivery: Delivery,
    private readonly host: JobHost,
    private readonly holdsKey: boolean,
  ) {
    this.attempt = delivery.attempt;
    this.succeeded = delivery.succeeded;
  }

  /** Makes one attempt. With a `fault`, it runs no listener and the message is a dead letter. */
  async run(fault = this.delivery.fault): Promise<Next> {
    const { delivery, host, succeeded } = this;
    const { reader, queue } = host;
    const event = (this.event = reader.open(delivery, this.attempt, this.event?.requestId));
    if (fault) return this.refuse(event, fault);
    try {
      const decoding = reader.decode(event, delivery.message);
      if (decoding) await decoding;
    } catch (thrown) {
      const error = toError(thrown);
      if (!isRetryable(error) || delivery.reply) return this.refuse(event, error);
      return this.fail(event, [{ ok: false, error }]);
    }

    event.signal = delivery.signal;
    if (delivery.reply) return this.answer(event);
    const skips = succeeded.length > 0 && queue.rerun === "failed";
    event[LISTENERS] = new Listeners(skips ? new Set(succeeded) : undefined);
    const keepsKey = queue.ordered && delivery.message.key !== undefined;
    const responses = await (keepsKey ? this.runToTheEnd(event) : host.handler(event));
    let isDone = responses.length > 0;
    for (const response of responses) {
      if (response.ok) discardResult(response.value);
      else isDone = false;
    }
    return isDone ? void delivery.done() : this.fail(event, responses);
  }

  /** A listener that has timed out runs on, and must not be overtaken by its retry or the next of its key. */
  private async runToTheEnd(event: DeliveredEvent): Promise<FlexibleResponse[]> {
    const abandoned: Promise<void>[] = [];
    event.waitUntil = (work, isAbandoned) => void (isAbandoned && abandoned.push(work));
    const responses = await this.host.handler(event);
    if (abandoned.length === 0) return responses;
    const ended = settlesWithin(Promise.all(abandoned), this.host.stopping);
    await settlesWithin(ended, GRACE_MS);
    return responses;
  }

  private async refuse(event: DeliveredEvent, error: Error): Promise<undefined> {
    if (this.delivery.reply) await this.reply(event, toErrorReport(error));
    return this.store(event, error, undefined);
  }

  private async answer(event: DeliveredEvent): Promise<undefined> {
    const { delivery, host } = this;
    event.delivery = "one";
    event.deadline = delivery.message.deadline;
    const response = (await host.handler(event))[0]!;
    // The broker has taken the request back, and its next delivery may well succeed.
    if (!response.ok && delivery.signal.aborted && !host.queue.perInstance) return;
    await this.reply(event, this.answerOf(event, response));
    delivery.done();
  }

  private answerOf(event: DeliveredEvent, response: FlexibleResponse): string | ErrorReport {
    if (!response.ok) return toErrorReport(response.error);
    try {
      return this.host.rules.toJson(response.value);
    } catch (error) {
      discardResult(response.value);
      const fields = { ...describe(event), error };
      this.host.logger.error("The result of a request cannot be sent", fields);
      // This is the listener's fault, so the sender gets an internal error.
      return toErrorReport(undefined);
    }
  }

  private async reply(event: DeliveredEvent, answer: string | ErrorReport): Promise<void> {
    const { publishTimeout, logger } = this.host;
    try {
      const sending = this.delivery.reply!(writeReply(answer));
      if (await settlesWithin(sending, publishTimeout)) return await sending;
      throw new UnavailableError(`The broker did not take it within ${publishTimeout} ms.`);
    } catch (error) {
      logger.warn("A reply could not be sent", { ...describe(event), error });
    }
  }

  private async fail(event: DeliveredEvent, responses: FlexibleResponse[]): Promise<Next> {
    const { delivery, host, holdsKey, succeeded: earlier } = this;
    const { queue, logger } = host;
    if (delivery.signal.aborted) return undefined;
    const listeners = event[LISTENERS];
    listeners?.conclude(responses);
    const successes = successesOf(listeners, queue.rerun === "failed" ? earlier : undefined);
    for (const path of successes.sharedNames) host.noteSharedName(path);
    this.succeeded = successes.recorded;

    const verdict = judge(failuresOf(event, responses, listeners), queue, {
      attempt: this.attempt,
      wouldRepeat: successes.wouldRepeat,
      isStopping: host.stopping.aborted,
      canRelease: !holdsKey && delivery.redeliveries !== undefined,
    });
    switch (verdict.action) {
      case "drop":
        logger.debug("Message dropped, since no route matches it", describe(event));
        return void delivery.done();
      case "dead":
        return this.store(event, verdict.error, undefined);
      case "postpone":
        return this.postpone(event, verdict.error);
      case "retry":
        this.attempt++;
        if (!holdsKey) return this.store(event, verdict.error, verdict.wait);
        this.logRetry(event, verdict.error, verdict.wait);
        return verdict.wait;
      case "release":
        // It returns when the subscription closes, together with those that wait behind it.
        if (holdsKey) return undefined;
        // A release would forget who has just succeeded.
        if (this.succeeded.length > delivery.succeeded.length)
          return this.store(event, verdict.error, 0);
        return void delivery.release();
    }
  }

  /**
   * A short wait in memory slows the intake to the pace of the limit. For a longer one the message
   * goes back to the broker, and makes room for messages that the limit would let through.
   */
  private async postpone(event: DeliveredEvent, error: Error): Promise<Next> {
    const { queue, stopping } = this.host;
    const guess = Math.min(this.heldFor / 2, SHORT_WAIT / 2) * (0.5 + Math.random());
    const wait = Math.max(toErrorReport(error).retryAfterMs ?? guess, SHORTEST_WAIT);
    // Waking early only costs another refusal.
    const longest = queue.pauses.findLast((each) => each <= wait) ?? queue.pauses[0]!;
    this.heldFor += wait;
    if (this.holdsKey) return Math.min(wait, queue.pauses.at(-1)!);
    const isShort = wait <= SHORT_WAIT && this.heldFor <= 2 * SHORT_WAIT;
    if (isShort && (await pause(wait, stopping, this.delivery.signal)) && !stopping.aborted)
      return 0;
    return this.store(event, error, longest);
  }

  /** Has the message come again after `wait`, or without one makes it a dead letter. */
  private async store(
    event: DeliveredEvent,
    error: Error,
    wait: number | undefined,
  ): Promise<undefined> {
    const { delivery, host } = this;
    const record: FailureRecord = {
      attempt: event.routeData.attempt,
      error: summaryOf(error),
      succeeded: this.succeeded,
      requestId: event.requestId,
    };
    while (!delivery.signal.aborted) {
      try {
        const storing =
          wait === undefined ? delivery.dead(record) : delivery.retry(wait, this.attempt, record);
        if (!(await settlesWithin(storing, delivery.signal))) return;
        await storing;
        if (wait === undefined) host.logger.warn("Message dead-lettered", describe(event, error));
        else this.logRetry(event, error, wait);
        return;
      } catch (fault) {
        if (await this.giveUpStoring(toError(fault), describe(event, error))) return;
      }
    }
  }

  /** Resolves to `false` if the message must keep its place, so that storing is tried again. */
  private async giveUpStoring(fault: Error, fields: object): Promise<boolean> {
    const { delivery, host, holdsKey } = this;
    if (delivery.signal.aborted) return true;
    const log = (outcome: string): void =>
      host.logger.error(`A failed message cannot be copied, and ${outcome}`, {
        ...fields,
        error: fault,
      });
    if (!isRetryable(fault)) {
      try {
        await delivery.dead();
        log("is dead-lettered as it came");
        return true;
      } catch {
        // It stays in its queue, then.
      }
    }
    log(holdsKey ? "holds back its key" : "returns to its queue");
    const hasWaited = await pause(PAUSE_AFTER_FAULT, delivery.signal, host.stopping);
    if (holdsKey) return !hasWaited;
    delivery.release();
    return true;
  }

  private logRetry(event: DeliveredEvent, error: Error, delay: number): void {
    const fields = { ...describe(event, error), delay };
    if (this.attempt > event.routeData.attempt)
      this.host.logger.info("Message will be retried", fields);
    else this.host.logger.debug("Message comes again, at the cost of no attempt", fields);
  }
}

function summaryOf(error: Error): FailureRecord["error"] {
  return {
    code: toErrorReport(error).code,
    message: String(error.message).slice(0, REASON_LENGTH),
  };
}

function describe({ eventType, requestId, routeData }: DeliveredEvent, error?: Error): object {
  const { queue, messageId, attempt } = routeData;
  const fields = { eventType, requestId, queue, messageId, attempt };
  if (!error) return fields;
  const { code, message: reason } = summaryOf(error);
  return { ...fields, code, reason };
}
