import {
  ConfigurationError,
  FLEXIBLE_APP_TYPES,
  UnavailableError,
  type EventHandler,
  type FlexibleContainer,
  type FlexibleEventSource,
  type FlexibleModule,
  type Publisher,
  type PublishOptions,
  type RequestOptions,
  type SourceHost,
  type SourceStopOptions,
} from "flexible-core";
import { settlesWithin } from "flexible-core/source";
import { AmqpModuleBuilder } from "./builder";
import type { Publishing } from "./publishing";
import { Session, type AmqpSettings, type Listener } from "./session";
import { readReply } from "./wire-format";

/** Once the time to stop is up, replies and acknowledgements get this long to reach the broker. */
const STOP_GRACE_MS = 250;

/**
 * The RabbitMQ source: it takes events from queues, and is the app's `Publisher`.
 *
 * @example
 * const rabbit = AmqpModule.builder()
 *   .withUrl("amqp://127.0.0.1")
 *   .withExchange("shop")
 *   .withQueue("billing", { bindings: ["order.*"], retry: { attempts: 3, delay: 500 } })
 *   .build();
 * FlexibleApp.builder().addEventSource(rabbit).addRoute(IfEventIs("order.placed"), charge);
 */
export class AmqpModule implements FlexibleEventSource, FlexibleModule, Publisher {
  readonly #settings: AmqpSettings;
  #listener: Listener | undefined = undefined;
  #session: Session | undefined = undefined;
  #started: Promise<void> | undefined = undefined;

  static builder(): AmqpModuleBuilder {
    return new AmqpModuleBuilder((settings) => new AmqpModule(settings));
  }

  /** @internal */
  constructor(settings: AmqpSettings) {
    this.#settings = settings;
  }

  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.PUBLISHER, this);
  }

  onEvent(handler: EventHandler, { logger }: SourceHost): void {
    if (this.#session) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: "A RabbitMQ source that is running already was added to an app.",
        remedy: "Give each app its own, and let the app run it.",
      });
    }
    this.#listener = { handler, logger };
  }

  /** Connects, declares and subscribes. It tries only once. After a later outage it reconnects. */
  async run(): Promise<void> {
    if (!this.#listener && this.#settings.queues.length > 0) {
      throw new ConfigurationError({
        code: "source_not_connected",
        message: "A RabbitMQ source with queues was run, but no app takes its events.",
        remedy: "Pass it to addEventSource, and run the app.",
      });
    }
    await (this.#started ??= this.#start());
  }

  /** Takes no more messages and settles those in flight. Publishing still works. */
  async drain({ signal }: SourceStopOptions = {}): Promise<void> {
    if (this.#session) await unlessAborted(this.#session.drain(), signal, 0);
  }

  async stop({ signal }: SourceStopOptions = {}): Promise<void> {
    const session = this.#session;
    if (!session) return;
    this.#started = undefined;
    await unlessAborted(session.finish(), signal, STOP_GRACE_MS);
    this.#release(session);
  }

  /**
   * Resolves when the broker has confirmed the message. If it has not within the publish timeout,
   * rejects with `UnavailableError`, and the message may or may not have arrived.
   */
  async publish(name: string, data?: unknown, options?: PublishOptions): Promise<void> {
    const { rules } = this.#settings;
    const message = rules.forPublish(name, data, options);
    const routed = await this.#publishing().publish(message);
    if (!routed) rules.reportUnheard(name, options, this.#listener?.logger);
  }

  async request<Result = unknown>(
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<Result> {
    const { rules } = this.#settings;
    const request = rules.forRequest(name, data, options);
    return readReply(await this.#publishing().request(request), name, rules) as Result;
  }

  async #start(): Promise<void> {
    const session = (this.#session = new Session(this.#settings, this.#listener));
    try {
      await session.start();
    } catch (error) {
      await settlesWithin(session.finish(), STOP_GRACE_MS);
      this.#release(session);
      throw error;
    }
  }

  #release(session: Session): void {
    session.destroy();
    if (this.#session === session) this.#session = this.#started = undefined;
  }

  #publishing(): Publishing {
    if (this.#session) return this.#session.publishing;
    throw new UnavailableError(
      "The RabbitMQ source is not running: add it to an app, and run the app.",
    );
  }
}

/** Waits for `work`, but no longer than `grace` milliseconds after `signal` aborts. */
async function unlessAborted(
  work: Promise<unknown>,
  signal: AbortSignal | undefined,
  grace: number,
): Promise<void> {
  if ((await settlesWithin(work, signal)) || (await settlesWithin(work, grace))) await work;
}
