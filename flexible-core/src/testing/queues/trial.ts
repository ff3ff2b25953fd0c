import type { EventHandler } from "../../contracts";
import { preview } from "../../errors";
import { utf8 } from "../../queues/codec";
import type {
  Queue,
  QueueDriver,
  QueueFeatures,
  StoredLetter,
  SentMessage,
} from "../../queues/driver";
import { QueueSource } from "../../queues/queue-source";
import { ignore } from "../../waiting/ignore";
import { isSame } from "../demand";
import { MemoryLogger } from "../memory-logger";
import { Watcher } from "../watcher";
import { TrialClient, type Inbox } from "./client";
import { labelsOf, recordOf } from "./samples";

export interface QueueConformanceOptions {
  /** How many milliseconds a check waits for what must happen. The default is 5000. */
  readonly patience?: number | undefined;
  /** How many milliseconds it watches for what must not happen. The default is 100. */
  readonly quiet?: number | undefined;
  /** Deletes a queue that a check has described, with its retries and dead letters. */
  readonly remove?: ((queue: Queue) => unknown) | undefined;
}

export interface QueueObligation {
  readonly name: string;
  /** Whether a driver with these features owes it. Without this, every driver does. */
  readonly when?: (features: QueueFeatures) => unknown;
  readonly check: (trial: QueueTrial) => Promise<void>;
}

/** A wait that no check sees the end of. */
export const LONG_WAIT = 600_000;

/** One check's dealings with a driver, in which it plays the source. */
export class QueueTrial extends Watcher {
  /** The first word of each name, so that no two checks meet on the broker. */
  readonly prefix = `kit${crypto.randomUUID().replaceAll("-", "").slice(0, 12)}`;
  /** The delay of each queue's retry. Twice this is one of its pauses. */
  readonly wait = Math.max(Math.ceil(this.quietMs), 40);

  private readonly queues: Queue[] = [];
  private readonly clients: TrialClient[] = [];
  private readonly sources: QueueSource[] = [];
  private sender: TrialClient | undefined = undefined;

  constructor(
    readonly driver: QueueDriver,
    private readonly options: QueueConformanceOptions,
  ) {
    super(options);
  }

  /** Describes a new queue. Its bindings are given without the prefix. */
  queue({ bindings = ["#"], ...rest }: Partial<Queue> = {}): Queue {
    const queue: Queue = {
      name: `${this.prefix}-${this.queues.length}`,
      bindings: bindings.map((binding) => this.named(binding)),
      prefetch: 32,
      delays: [this.wait],
      pauses: [2 * this.wait, LONG_WAIT],
      perInstance: false,
      ordered: false,
      ...rest,
    };
    this.queues.push(queue);
    return queue;
  }

  named(name: string): string {
    return `${this.prefix}.${name}`;
  }

  /** A message that failures call by its label, which is the end of its id. */
  message(label: string, fields: Partial<SentMessage> = {}): SentMessage {
    const body = utf8(JSON.stringify(label));
    const plain = { name: this.named("probe"), body, contentType: "application/json", headers: {} };
    return { ...plain, id: `${this.prefix}:${label}`, ...fields };
  }

  /** A client that has not connected. */
  open(): TrialClient {
    const client = new TrialClient(this.driver, this);
    this.clients.push(client);
    return client;
  }

  async connected(): Promise<TrialClient> {
    const client = this.open();
    await client.connect();
    return client;
  }

  /** Sends all at once, from a client that consumes nothing. */
  async send(...messages: (string | SentMessage)[]): Promise<boolean[]> {
    const sender = (this.sender ??= await this.connected());
    const parcels = messages.map((each) => (typeof each === "string" ? this.message(each) : each));
    return Promise.all(parcels.map((parcel) => sender.send(parcel)));
  }

  /** Subscribes with a new client, and starts. */
  async consume(queue: Queue): Promise<Inbox> {
    return (await (await this.connected()).subscribe(queue)).start();
  }

  /** Creates the queue, and leaves it without a consumer. */
  async declare(queue: Queue): Promise<void> {
    await (await (await this.connected()).subscribe(queue)).leave();
  }

  /** Makes a dead letter of each message, in this order. */
  async bury(inbox: Inbox, labels: readonly string[]): Promise<void> {
    for (const label of labels) {
      await this.send(label);
      await inbox.dead(await inbox.take(label), recordOf(1));
    }
  }

  /** Reads dead letters with a new client, until they end or `onBatch` gives `"stop"`. */
  async read(
    queue: Queue,
    onBatch?: (batch: readonly StoredLetter[]) => unknown,
  ): Promise<StoredLetter[]> {
    const client = this.open();
    const letters: StoredLetter[] = [];
    await this.resolves(async () => {
      for await (const batch of client.raw.deadLetters(queue)) {
        letters.push(...batch);
        if ((await onBatch?.(batch)) === "stop" || client.isCut) break;
      }
    }, "The reading of dead letters");
    await client.close();
    return letters;
  }

  /** Waits until the dead letters are these, in this order. */
  async expectLetters(queue: Queue, labels: string[], when: string): Promise<StoredLetter[]> {
    let letters: StoredLetter[] = [];
    await this.until(async () => {
      const found = labelsOf((letters = await this.read(queue)));
      if (isSame(found, labels)) return undefined;
      const same = labels.findIndex((label, n) => label !== found[n]);
      const at = same < 0 ? labels.length : same;
      return `${when}, there are ${found.length} dead letters of ${labels.length}. After the first ${at} come ${preview(found.slice(at, at + 5))}, not ${preview(labels.slice(at, at + 5))}.`;
    });
    return letters;
  }

  /** Runs a real source on the queue. It makes two attempts. */
  async runSource(queue: Queue, handler: EventHandler): Promise<QueueSource> {
    const { name, bindings, prefetch, ordered } = queue;
    const options = { bindings, prefetch, ordered, retry: { attempts: 2, delay: this.wait } };
    const source = new QueueSource(this.driver, { queues: { [name]: options } });
    this.sources.push(source);
    source.onEvent(handler, { logger: new MemoryLogger() });
    await this.resolves(() => source.run(), "A source's run()");
    return source;
  }

  cutAll(): void {
    for (const client of this.clients) client.cut();
  }

  /** Ends whatever a check has left running, also one that failed midway. */
  async end(): Promise<void> {
    this.cutAll();
    const signal = AbortSignal.abort();
    const stop = (): Promise<unknown> =>
      Promise.all(this.sources.map((source) => source.stop({ signal })));
    await this.resolves(stop, "A source's stop()").catch(ignore);
    for (const queue of this.queues) {
      await this.resolves(() => this.options.remove?.(queue), "The option remove");
    }
  }
}
