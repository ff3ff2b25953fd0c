import {
  discardResult,
  NoRouteError,
  toError,
  toErrorReport,
  type FlexibleResponse,
} from "flexible-core";
import { badOption, checkWholeNumber, isExpected } from "flexible-core/source";
import {
  HostedSource,
  HttpSourceBuilder,
  type HostCall,
  type HttpEndpoint,
  type HttpRequest,
} from "flexible-http/adapter";
import type { Fields } from "./fields";
import { toGatewayReply, type GatewayReply } from "./gateway/reply";
import { bodyOf, requestOf } from "./gateway/request";
import { LambdaInvocation, type LambdaContext } from "./invocation";
import { isFromFifoQueue, runBatch, toBatchReply, type BatchReply } from "./records/batch";
import { RecordEvent } from "./records/event";
import { outOfTime, Schedule } from "./schedule";
import { triggerOf, type Gateway, type Service } from "./trigger";

/** A reply for a request, a report for a partial batch, and otherwise nothing. */
export type LambdaResult = GatewayReply | BatchReply | undefined;

/** The function that Lambda calls. `Result` narrows its type where the trigger is known. */
export type LambdaHandler<Result = LambdaResult> = (
  event: unknown,
  context?: LambdaContext,
) => Promise<Result>;

/** @internal */
export interface LambdaSettings {
  readonly basePath: string;
  readonly hasPartialBatches: boolean;
  readonly concurrency: number;
  readonly margin: number;
}

/** One invocation in progress. */
interface Run {
  readonly platform: LambdaInvocation;
  readonly call: HostCall;
  readonly schedule: Schedule;
  readonly ready: () => Promise<void>;
}

/**
 * The AWS Lambda source: HTTP requests, and events from SQS, SNS, S3 and EventBridge.
 *
 * @example
 * const lambda = LambdaModule.builder().build();
 * const app = FlexibleApp.builder().addEventSource(lambda).addRoute(HttpGet("/"), () => "Hello").createApp();
 * export const handler = lambda.handler(() => app.run());
 */
export class LambdaModule extends HostedSource {
  readonly #settings: LambdaSettings;

  static builder(): LambdaModuleBuilder {
    return new LambdaModuleBuilder();
  }

  /** @internal */
  constructor(endpoint: HttpEndpoint, settings: LambdaSettings) {
    super(endpoint);
    this.#settings = settings;
  }

  /**
   * The function to export. When it settles, per-event services are disposed of and the log is flushed.
   *
   * @param start - Runs the app. The first invocation calls it. If it fails, so does that
   * invocation, and the next one calls it again.
   */
  handler<Result = LambdaResult>(start: () => unknown): LambdaHandler<Result> {
    const ready = this.startingOnce<void>(start);
    return async (event, context) => {
      const call = this.open();
      const schedule = new Schedule(call, context, this.#settings.margin);
      const platform = new LambdaInvocation(event, context);
      try {
        // Only the function's owner knows its triggers, and has said so in `Result`.
        return (await this.#invoke({
          platform,
          call,
          schedule,
          ready: () => ready(call),
        })) as Result;
      } finally {
        await schedule.end(this.logger);
      }
    };
  }

  async #invoke(run: Run): Promise<LambdaResult> {
    const trigger = triggerOf(run.platform.event);
    if (trigger.kind === "request") return this.#answer(trigger.gateway, trigger.event, run);
    await run.ready();
    if (trigger.kind === "records") return this.#handle(trigger.service, trigger.records, run);
    this.logger.info("S3 has tested its notifications");
    return undefined;
  }

  async #answer(gateway: Gateway, event: Fields, run: Run): Promise<GatewayReply> {
    const { platform, call, schedule } = run;
    const request: HttpRequest = {
      ...requestOf(gateway, event, this.#settings.basePath),
      requestId: platform.context?.awsRequestId,
      deadline: schedule.deadline,
      signal: call.signal,
      finished: call.finished,
      waitUntil: call.waitUntil,
      platform,
    };
    const refuse = (error: unknown): Promise<GatewayReply> =>
      toGatewayReply(gateway, this.endpoint.refuse(request, error));

    try {
      await run.ready();
    } catch (error) {
      // A function that cannot start has to show in Lambda's count of errors.
      if (!isExpected(error)) throw error;
      return refuse(error);
    }
    return call
      .race(async () => {
        const body = bodyOf(event, request.headers["content-type"]);
        return toGatewayReply(gateway, await this.endpoint.answer(request, body));
      })
      .catch(refuse);
  }

  async #handle(
    service: Service,
    records: readonly Fields[],
    run: Run,
  ): Promise<BatchReply | undefined> {
    const { platform, call, schedule } = run;
    const { concurrency, hasPartialBatches } = this.#settings;
    const { deadline } = schedule;
    const occasion = { platform, deadline, waitUntil: call.waitUntil, ...this.endpoint.limits };
    const undone = await runBatch(
      records.map((record) => new RecordEvent(service, record, occasion)),
      (event) => this.#attempt(event, call),
      {
        concurrency,
        isOrdered: service === "sqs" && records.some(isFromFifoQueue),
        hasTime: () => !schedule.isPastDeadline,
      },
    );

    const errors = undone.flatMap(({ error }) => error ?? []);
    const count = undone.length - errors.length;
    if (count > 0)
      this.logger.warn("Records were not started, and are left for a retry", { count });
    if (service === "sqs" && hasPartialBatches) return toBatchReply(undone);
    if (undone.length === 0) return undefined;
    const [first = outOfTime()] = errors;
    if (errors.length <= 1) throw first;
    const message = `${errors.length} of ${records.length} records failed. The first: ${first.message}`;
    throw new AggregateError(errors, message);
  }

  /** Resolves to the record's error, unless it has a route and every match has succeeded. */
  async #attempt(event: RecordEvent, call: HostCall): Promise<Error | undefined> {
    const { eventType, requestId, routeData } = event;
    const responses = await call
      .race(() => this.dispatch(event))
      .catch((thrown: unknown): FlexibleResponse[] => [{ ok: false, error: toError(thrown) }]);
    for (const response of responses) if (response.ok) discardResult(response.value);
    const error =
      responses.length === 0
        ? new NoRouteError(`No route matches this ${eventType} event.`)
        : responses.find((response) => !response.ok)?.error;
    if (error) {
      // The app logs only unexpected errors, and a partial batch's reply has no room for a reason.
      const { code, message: reason } = toErrorReport(error);
      const { messageId } = routeData;
      this.logger.warn("A record failed", { eventType, requestId, messageId, code, reason });
    }
    return error;
  }
}

/** Builds a {@link LambdaModule}. A bad option is refused when it is given. */
export class LambdaModuleBuilder extends HttpSourceBuilder {
  #settings: LambdaSettings = {
    basePath: "",
    hasPartialBatches: false,
    concurrency: 10,
    margin: 500,
  };

  /** Removes this prefix, such as a custom domain's API mapping, from each path that has it. */
  withBasePath(path: string): this {
    if (typeof path !== "string" || !/^[\w$.+!*'()~/-]*$/.test(path)) {
      throw badOption("withBasePath", path, 'Give the path of the API mapping, such as "/v1".');
    }
    return this.#with({ basePath: `/${path}`.replace(/\/+/g, "/").replace(/\/$/, "") });
  }

  /**
   * Reports the failed messages of an SQS batch, instead of failing the invocation. The trigger
   * must have `ReportBatchItemFailures` too: without it, AWS deletes the failed messages.
   */
  withPartialBatches(isEnabled = true): this {
    if (typeof isEnabled !== "boolean") {
      throw badOption("withPartialBatches", isEnabled, "Give true, false or nothing.");
    }
    return this.#with({ hasPartialBatches: isEnabled });
  }

  /** How many records of a batch run at once. The default is 10; those of a FIFO queue never do. */
  withConcurrency(records: number): this {
    return this.#with({
      concurrency: checkWholeNumber("withConcurrency", records, { unit: "records" }),
    });
  }

  /**
   * How long before Lambda's own deadline the events' falls, to leave time for an error reply,
   * disposal and the log. The default is 500 ms. It never takes more than half of the time.
   */
  withDeadlineMargin(ms: number): this {
    return this.#with({
      margin: checkWholeNumber("withDeadlineMargin", ms, { unit: "milliseconds" }),
    });
  }

  build(): LambdaModule {
    return new LambdaModule(this.createEndpoint(), this.#settings);
  }

  #with(change: Partial<LambdaSettings>): this {
    this.#settings = { ...this.#settings, ...change };
    return this;
  }
}
