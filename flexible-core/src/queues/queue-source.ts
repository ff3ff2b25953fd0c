import { checkWholeNumber } from "../checks/options";
import type { FlexibleContainer, FlexibleModule } from "../container";
import {
  FLEXIBLE_APP_TYPES,
  type AppOutline,
  type EventHandler,
  type FlexibleEventSource,
  type Publisher,
  type PublishOptions,
  type RequestOptions,
  type SourceHost,
  type SourceStopOptions,
} from "../contracts";
import { ConfigurationError, UnavailableError, type Problem } from "../errors";
import { ConsoleLogger } from "../logging";
import { silentLogger } from "../logging/silent-logger";
import type { Pattern } from "../patterns";
import { settlesWithin } from "../waiting/settles-within";
import type { DeadLetter } from "./dead-letter";
import type { QueueDriver, SentMessage } from "./driver";
import { unsupported } from "./features";
import { Inspection, type DeadLetterOptions, type QueueStatus } from "./inspection";
import { MessageWriter } from "./message-writer";
import { DAY } from "./queue-plan";
import { readReply } from "./replies";
import { Session, type SourceApp } from "./session";
import { settingsOf, type QueueSourceOptions, type Settings } from "./settings";
import { sharedNames, sharedNameWarning } from "./shared-names";

/** Once the time to stop is up, replies and acknowledgements get this long to reach the broker. */
const STOP_GRACE_MS = 250;
/** A hundred years. */
const LONGEST_DELAY = 36_525 * DAY;

/**
 * Takes events from the queues of a broker, and is the app's `Publisher`. It holds every rule of
 * delivery, and its driver only moves bytes.
 *
 * @example
 * const source = new QueueSource(driver, { queues: { billing: { bindings: "order.*" } } });
 * FlexibleApp.builder().addEventSource(source).addRoute(IfEventIs("order.placed"), charge);
 */
export class QueueSource implements FlexibleEventSource, FlexibleModule, Publisher {
  readonly #settings: Settings;
  readonly #writer: MessageWriter;
  #app: SourceApp | undefined = undefined;
  #session: Session | undefined = undefined;
  #started: Promise<void> | undefined = undefined;

  constructor(driver: QueueDriver, options: QueueSourceOptions = {}) {
    this.#settings = settingsOf(driver, options);
    this.#writer = new MessageWriter(this.#settings.rules, this.#settings.codec);
  }

  /** The queues that it consumes. */
  get queueNames(): string[] {
    return this.#settings.queues.map(({ name }) => name);
  }

  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.PUBLISHER, this);
  }

  onEvent(handler: EventHandler, { logger }: SourceHost): void {
    if (this.#session) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: `${this.#subject} is running already, but was added to an app.`,
        remedy: "Give each app its own, and let the app run it.",
      });
    }
    this.#app = { handler, logger };
  }

  findWarnings({ routes }: AppOutline): Problem[] {
    const queue = this.#settings.queues.find(({ rerun }) => rerun === "failed");
    return queue ? sharedNames(routes).map((name) => sharedNameWarning(name, queue.name)) : [];
  }

  /** Connects, declares and subscribes. It tries only once. After a later outage it reconnects. */
  async run(): Promise<void> {
    if (!this.#app && this.#settings.queues.length > 0) {
      throw new ConfigurationError({
        code: "source_not_connected",
        message: `${this.#subject} has queues and was run, but no app takes its events.`,
        remedy: "Pass it to addEventSource, and run the app.",
      });
    }
    await (this.#started ??= this.#start(new Session(this.#settings, this.#app)));
  }

  /** Takes no more messages and settles those in flight. Publishing still works. */
  async drain({ signal }: SourceStopOptions = {}): Promise<void> {
    if (this.#session) await unlessAborted(this.#session.drain(), signal, 0);
  }

  async stop({ signal }: SourceStopOptions = {}): Promise<void> {
    const session = this.#session;
    if (!session) return;
    this.#started = undefined;
    try {
      await unlessAborted(session.finish(), signal, STOP_GRACE_MS);
    } finally {
      this.#release(session);
    }
  }

  /**
   * Resolves when the broker has stored the message. If it has not within the publish timeout,
   * rejects with `UnavailableError`, and the message may or may not have arrived.
   */
  publish(name: string, data?: unknown, options?: PublishOptions): Promise<void> {
    return this.publishWith(this.#send, name, data, options);
  }

  /**
   * Applies the rules and the codec as `publish` does, but hands the message to `send`, which
   * resolves to whether a queue took it. It is for a subclass that also sends in another way.
   *
   * @param send - It is called at once. The message is a promise only if the codec gives one.
   */
  protected async publishWith(
    send: (message: SentMessage | Promise<SentMessage>, delay: number) => Promise<boolean>,
    name: string,
    data?: unknown,
    options?: PublishOptions,
  ): Promise<void> {
    const { rules, driver } = this.#settings;
    if (options?.mandatory && !driver.features.mandatory) {
      throw unsupported(
        `${driver.label} cannot tell whether anyone receives a message.`,
        "Publish it without mandatory.",
      );
    }
    // The rules refuse a delay that is left in the options.
    const delay = driver.features.delay ? options?.delay : undefined;
    if (delay !== undefined)
      checkWholeNumber("The delay of a message", delay, { min: 0, max: LONGEST_DELAY });
    const rest = delay === undefined ? options : { ...options, delay: undefined };
    const parcel = this.#writer.write(data, (json) => rules.forPublish(name, json, rest));
    if (await send(parcel, delay ?? 0)) return;
    rules.reportUnheard(name, options, this.#app?.logger ?? new ConsoleLogger());
  }

  async request<Result = unknown>(
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<Result> {
    const { rules, driver } = this.#settings;
    if (!driver.features.requests) {
      throw unsupported(
        `${driver.label} carries no requests.`,
        "Publish a message, and let its listener publish the answer.",
      );
    }
    const parcel = this.#writer.write(data, (json) => rules.forRequest(name, json, options));
    const request = parcel instanceof Promise ? await parcel : parcel;
    return readReply(await this.#running().request(request), name, rules) as Result;
  }

  /** How many messages each queue holds. Like the three methods below, it needs no `run`. */
  queues(): Promise<QueueStatus[]> {
    return this.#inspection().queues();
  }

  /**
   * The queue's dead letters that the pattern matches, oldest first. Reading leaves them in place.
   *
   * @example
   * for await (const { name, error } of source.deadLetters("billing")) console.log(name, error);
   */
  deadLetters(
    queue: string,
    match: Pattern = {},
    options: DeadLetterOptions = {},
  ): AsyncIterable<DeadLetter> {
    return this.#inspection().deadLetters(queue, match, options);
  }

  /**
   * Sends the matching dead letters back to that queue alone, at attempt 1, and resolves to their
   * number. If it is cut off, it may repeat a message but loses none.
   *
   * @example
   * await source.replay("billing", { error: { code: "timeout" }, data: { country: "DE" } });
   */
  replay(queue: string, match: Pattern = {}, options: DeadLetterOptions = {}): Promise<number> {
    return this.#inspection().remove("replay", queue, match, options);
  }

  /** Deletes the matching dead letters for good, and resolves to their number. `{}` matches all. */
  discard(queue: string, match: Pattern, options: DeadLetterOptions = {}): Promise<number> {
    return this.#inspection().remove("discard", queue, match, options);
  }

  readonly #send = (
    parcel: SentMessage | Promise<SentMessage>,
    delay: number,
  ): Promise<boolean> => {
    const send = (): Promise<boolean> =>
      this.#running().sender.send(parcel, { timeout: this.#settings.publishTimeout, delay });
    // A fault of the codec is reported before a source that is not running.
    return this.#session ? send() : Promise.resolve(parcel).then(send);
  };

  get #subject(): string {
    return `The source for ${this.#settings.driver.label}`;
  }

  async #start(session: Session): Promise<void> {
    this.#session = session;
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

  #running(): Session {
    if (this.#session) return this.#session;
    throw new UnavailableError(
      `${this.#subject} is not running: add it to an app, and run the app.`,
    );
  }

  #inspection(): Inspection {
    return new Inspection(this.#settings, this.#app?.logger ?? silentLogger());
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
