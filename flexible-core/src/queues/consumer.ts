import type { DriverLink, QueueClient, QueueDriver, Subscription } from "./driver";
import { KeptLink, type LinkUser } from "./kept-link";
import type { QueuePlan } from "./queue-plan";
import { Worker, type WorkerHost } from "./worker";

/** Keeps a worker subscribed to one queue. */
export class Consumer implements LinkUser {
  readonly queue: QueuePlan;
  readonly worker: Worker;
  private readonly link: KeptLink;
  private subscription: Subscription | undefined = undefined;
  private state: "declaring" | "consuming" | "over" = "declaring";

  constructor(
    private readonly client: QueueClient,
    { label, features }: QueueDriver,
    host: WorkerHost,
  ) {
    const { queue, logger } = host;
    this.queue = queue;
    this.link = new KeptLink(`Consuming "${queue.name}" on ${label}`, this, logger);
    this.worker = new Worker(host, queue.ordered && features.order === "sequence");
  }

  /** Creates the queue, but takes no message yet. */
  declare(): Promise<void> {
    return this.link.start();
  }

  async start(): Promise<void> {
    if (this.state === "over") return;
    this.state = "consuming";
    await this.subscription?.start(this.worker.receive);
  }

  /** Takes no more messages, settles those in flight and ends the subscription. */
  async drain(): Promise<void> {
    this.state = "over";
    this.link.retire();
    try {
      this.subscription?.pause();
      await this.worker.stop();
      await this.subscription?.close();
    } finally {
      this.link.end();
    }
  }

  /** Leaves the messages in flight to the broker. */
  abandon(): void {
    if (this.state !== "over") void this.worker.stop();
    this.state = "over";
    this.link.end();
  }

  async open(link: DriverLink): Promise<void> {
    const subscription = await this.client.subscribe(this.queue, link);
    if (link.signal.aborted) return;
    this.subscription = subscription;
    if (this.state === "consuming") await subscription.start(this.worker.receive);
  }

  lost(): void {
    this.subscription = undefined;
    this.worker.lost();
  }
}
