import type { EventHandler, FlexibleLogger } from "../contracts";
import { preview, TimeoutError, UnavailableError } from "../errors";
import { silentLogger } from "../logging/silent-logger";
import { Consumer } from "./consumer";
import type { QueueClient, QueueReply, SentMessage } from "./driver";
import { Requests } from "./requests";
import { Sender } from "./sender";
import { readerFor, type Settings } from "./settings";

/** The app that a source belongs to. A source that only publishes needs none. */
export interface SourceApp {
  readonly handler: EventHandler;
  readonly logger: FlexibleLogger;
}

/** All that a source holds from one `run` to its `stop`. */
export class Session {
  readonly sender: Sender;
  private readonly life = new AbortController();
  private readonly logger: FlexibleLogger;
  private readonly client: QueueClient;
  private readonly requests = new Requests();
  private readonly consumers: readonly Consumer[];
  /** The queues that were named in the log as too full to answer this source's requests. */
  private readonly starved = new Set<Consumer>();
  private draining: Promise<unknown> | undefined = undefined;
  private finishing: Promise<void> | undefined = undefined;

  constructor(
    private readonly settings: Settings,
    app: SourceApp | undefined,
  ) {
    const { driver, queues, rules, publishTimeout } = settings;
    const { requests } = this;
    const logger = (this.logger = app?.logger ?? silentLogger());
    const client = (this.client = driver.open({
      logger,
      signal: this.life.signal,
      replied: (id, reply) => requests.replied(id, reply),
    }));
    this.sender = new Sender(client, driver.label, logger, (refusal) => requests.lost(refusal));
    this.consumers = app
      ? queues.map((queue) => {
          const reader = readerFor(settings, queue);
          return new Consumer(client, driver, { ...app, queue, reader, rules, publishTimeout });
        })
      : [];
  }

  async start(): Promise<void> {
    try {
      await this.sender.link.start();
      // No message is taken before every queue has been declared, since any could be refused.
      for (const consumer of this.consumers) await consumer.declare();
      await Promise.all(this.consumers.map((consumer) => consumer.start()));
    } catch (error) {
      if (!this.draining) throw error;
    }
    if (this.draining) throw new UnavailableError("The source was stopped while it started.");
  }

  async request(request: SentMessage): Promise<QueueReply> {
    const before = this.fullQueueFor(request.name);
    try {
      return await this.requests.send(request, this.sender, this.settings.publishTimeout);
    } catch (error) {
      const full = before ?? this.fullQueueFor(request.name);
      if (full && error instanceof TimeoutError) this.warnOfStarving(full, request.name);
      throw error;
    }
  }

  drain(): Promise<unknown> {
    return (this.draining ??= Promise.all(this.consumers.map((consumer) => consumer.drain())));
  }

  finish(): Promise<void> {
    return (this.finishing ??= this.drain().then(async () => {
      await this.sender.idle();
      this.sender.link.retire();
      await this.client.close();
    }));
  }

  destroy(): void {
    const error = new UnavailableError(`The source for ${this.settings.driver.label} has stopped.`);
    this.requests.close(error);
    this.sender.close(error);
    this.sender.link.end();
    for (const consumer of this.consumers) consumer.abandon();
    this.life.abort(error);
  }

  private fullQueueFor(name: string): Consumer | undefined {
    return this.consumers.find(({ worker, queue }) => worker.isFull && queue.receives(name));
  }

  private warnOfStarving(consumer: Consumer, name: string): void {
    if (this.starved.has(consumer)) return;
    this.starved.add(consumer);
    const { name: queue, prefetch } = consumer.queue;
    this.logger.warn(
      `The request ${preview(name)} timed out in the queue "${queue}", whose prefetch of ${prefetch} was used up. Listeners that send requests to their own queue wait for each other. Give requests a queue of their own.`,
      { code: "request_starved", eventType: name, queue },
    );
  }
}
