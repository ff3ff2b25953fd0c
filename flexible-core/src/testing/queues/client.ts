// A driver's client and subscription as a check uses them: each call has an end, and a name.
import { preview } from "../../errors";
import type {
  Delivery,
  DriverLink,
  FailureRecord,
  Queue,
  QueueClient,
  QueueCounts,
  QueueDriver,
  QueueReply,
  Subscription,
  SentMessage,
} from "../../queues/driver";
import { demand } from "../demand";
import { MemoryLogger } from "../memory-logger";
import type { Watcher } from "../watcher";
import { labelOf, labelsOf } from "./samples";

export class TrialClient {
  readonly raw: QueueClient;
  readonly replies: { id: string; reply: QueueReply }[] = [];
  private readonly life = new AbortController();
  private readonly links: DriverLink[] = [];

  constructor(
    driver: QueueDriver,
    private readonly watcher: Watcher,
  ) {
    this.raw = driver.open({
      logger: new MemoryLogger(),
      signal: this.life.signal,
      replied: (id, reply) => void this.replies.push({ id, reply }),
    });
  }

  get isCut(): boolean {
    return this.life.signal.aborted;
  }

  connect(): Promise<void> {
    return this.watcher.resolves(() => this.raw.connect(this.newLink()), "connect()");
  }

  send(message: SentMessage, delay = 0): Promise<boolean> {
    const what = `The send() of ${preview(labelOf({ message }))}`;
    return this.watcher.resolves(() => this.raw.send(message, delay), what);
  }

  async subscribe(queue: Queue): Promise<Inbox> {
    const { watcher, raw } = this;
    const link = this.newLink();
    const subscription = await watcher.resolves(() => raw.subscribe(queue, link), "subscribe()");
    return new Inbox(this, subscription, link, watcher);
  }

  /** Waits for these counts, since they may lag. An optional count may also be absent. */
  expectCounts(queue: Queue, wanted: Partial<QueueCounts>, when: string): Promise<void> {
    return this.watcher.until(async () => {
      const counts = await this.watcher.resolves(() => this.raw.count(queue), "count()");
      const { retrying = wanted.retrying, consumers = wanted.consumers } = counts;
      const told: Record<string, unknown> = { ...counts, retrying, consumers };
      if (Object.entries(wanted).every(([key, count]) => told[key] === count)) return undefined;
      return `${when}, count() gives ${preview(counts)}, not ${preview(wanted)}.`;
    });
  }

  dropLinks(): void {
    for (const link of this.links.splice(0)) link.lost("the check has given it up");
  }

  /** Aborts as a source does: the links first, then the host's signal. */
  cut(): void {
    this.dropLinks();
    this.life.abort();
  }

  async close(): Promise<void> {
    await this.watcher.resolves(() => this.raw.close(), "The client's close()");
    this.cut();
  }

  private newLink(): DriverLink {
    const life = new AbortController();
    const link = { signal: life.signal, lost: (reason: string) => life.abort(new Error(reason)) };
    this.links.push(link);
    return link;
  }
}

/** One subscription, and what it has delivered. */
export class Inbox {
  /** The deliveries that the check has not taken yet, oldest first. */
  readonly unread: Delivery[] = [];
  private onDelivery: (() => void) | undefined = undefined;

  constructor(
    readonly client: TrialClient,
    readonly subscription: Subscription,
    private readonly link: DriverLink,
    private readonly watcher: Watcher,
  ) {}

  async start(): Promise<this> {
    const receive = (delivery: Delivery): void => {
      this.unread.push(delivery);
      this.onDelivery?.();
    };
    await this.watcher.resolves(() => this.subscription.start(receive), "start()");
    return this;
  }

  /** From now on each delivery is settled as done. They stay in `unread`. */
  finishAll(): this {
    let finished = 0;
    this.onDelivery = () => queueMicrotask(() => this.unread[finished++]?.done());
    this.unread.forEach(this.onDelivery);
    return this;
  }

  /** Waits for the message with this label. */
  async take(label: string, when = "Once it was sent"): Promise<Delivery> {
    const place = (): number => labelsOf(this.unread).indexOf(label);
    await this.until(() => place() >= 0, `${when}, ${preview(label)} was not delivered.`);
    return this.unread.splice(place(), 1)[0]!;
  }

  /** Waits until this many are unread. */
  fill(count: number, when: string): Promise<void> {
    return this.until(() => this.unread.length >= count, `${when}, fewer than ${count} came.`);
  }

  /** Takes each of these messages, in any order, and sees that no other comes. */
  async takeOnly(labels: readonly string[], when: string): Promise<Delivery[]> {
    const taken: Delivery[] = [];
    for (const label of labels) taken.push(await this.take(label, when));
    await this.expectNothing(when);
    return taken;
  }

  async expectNothing(when: string): Promise<void> {
    await this.watcher.quiet();
    const labels = labelsOf(this.unread);
    demand(labels.length === 0, `${when}, ${preview(labels)} came and should not have.`);
  }

  retry(delivery: Delivery, wait: number, attempt: number, record: FailureRecord): Promise<void> {
    return this.watcher.resolves(() => delivery.retry(wait, attempt, record), "retry()");
  }

  dead(delivery: Delivery, record?: FailureRecord): Promise<void> {
    return this.watcher.resolves(() => delivery.dead(record), "dead()");
  }

  /** Ends the subscription as a drain does. Its client stays open. */
  async close(): Promise<void> {
    this.subscription.pause();
    await this.watcher.resolves(() => this.subscription.close(), "The subscription's close()");
    this.link.lost("the check has closed it");
  }

  /** Ends the subscription and its client in an orderly way. */
  async leave(): Promise<void> {
    await this.close();
    await this.client.close();
  }

  private until(holds: () => boolean, broken: string): Promise<void> {
    const { signal } = this.link;
    return this.watcher.until(() => {
      if (holds()) return undefined;
      if (signal.aborted) return `${broken} The link was lost: ${(signal.reason as Error).message}`;
      return `${broken} Unread: ${preview(labelsOf(this.unread))}.`;
    });
  }
}
