// A queue driver with every feature, whose broker is a few maps in this process.
import { PatternTree, UnavailableError } from "flexible-core";
import type {
  Delivery,
  DriverHost,
  DriverLink,
  FailureRecord,
  Queue,
  QueueClient,
  QueueCounts,
  QueueDriver,
  QueueFeatures,
  QueueMessage,
  StoredLetter,
  StoredMessage,
  Subscription,
} from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";

const BATCH = 16;

interface Entry extends StoredMessage {
  readonly attempt: number;
  /** The client that gets the reply, if it is a request. */
  readonly asker?: DriverHost;
}

/** An entry's place in a queue. */
interface Slot {
  entry: Entry;
  deliveries: number;
  isWaiting: boolean;
  holder?: Consumer;
}

interface Consumer {
  readonly prefetch: number;
  readonly signal: AbortSignal;
  readonly held: Set<Slot>;
  receive?: (delivery: Delivery) => void;
}

type Letter = Omit<StoredLetter, "replay" | "discard">;

/**
 * Sources that are given the same instance share its queues.
 *
 * @example
 * const driver = new MemoryDriver({ order: "keys", requests: false });
 */
export class MemoryDriver implements QueueDriver {
  readonly source = "memory";
  readonly label = "The memory broker";
  readonly features: QueueFeatures;
  /** While it is set, `connect` and `subscribe` reject. */
  isDown = false;
  /** A perInstance queue is here under a name of its own. */
  readonly queues = new Map<string, MemoryQueue>();
  readonly links = new Set<DriverLink>();
  private readonly letters = new Map<string, Set<Letter>>();

  /** @param features - What differs from every feature, with the order `"sequence"`. */
  constructor(features: QueueFeatures = {}) {
    const all = { perInstance: true, requests: true, mandatory: true, delay: true };
    this.features = { ...all, redeliveries: true, order: "sequence", ...features };
  }

  open(host: DriverHost): QueueClient {
    return new MemoryClient(this, host);
  }

  /** Breaks every link, as a restart of the broker would. */
  cut(reason = "the broker has restarted"): void {
    for (const link of [...this.links]) link.lost(reason);
  }

  lettersOf(queue: string): Set<Letter> {
    if (!this.letters.has(queue)) this.letters.set(queue, new Set());
    return this.letters.get(queue)!;
  }
}

class MemoryClient implements QueueClient {
  private readonly id = crypto.randomUUID();

  constructor(
    private readonly broker: MemoryDriver,
    private readonly host: DriverHost,
  ) {}

  async connect(link: DriverLink): Promise<void> {
    const { isDown, links, label } = this.broker;
    if (isDown) throw new UnavailableError(`${label} is down.`);
    links.add(link);
    onAbort(link.signal, () => links.delete(link));
  }

  async send(sent: QueueMessage, delay: number): Promise<boolean> {
    const asker = sent.deadline === undefined ? undefined : this.host;
    const bound = [...this.broker.queues.values()].filter((queue) => queue.receives(sent.name));
    for (const queue of bound) {
      const message = { ...sent, body: Uint8Array.from(sent.body) };
      after(delay, () => queue.add({ message, attempt: 1, succeeded: [], asker }));
    }
    return bound.length > 0;
  }

  async subscribe(plan: Queue, link: DriverLink): Promise<Subscription> {
    await this.connect(link);
    const { queues, features } = this.broker;
    const name = this.nameOf(plan);
    if (!queues.has(name)) {
      queues.set(name, new MemoryQueue(plan.ordered, features, this.broker.lettersOf(plan.name)));
      if (plan.perInstance) onAbort(this.host.signal, () => queues.delete(name));
    }
    const queue = queues.get(name)!;
    for (const topic of plan.bindings) queue.bindings.add({ name: [{ topic }] }, true);

    const consumer: Consumer = { prefetch: plan.prefetch, signal: link.signal, held: new Set() };
    for (const signal of [link.signal, this.host.signal]) {
      onAbort(signal, () => queue.leave(consumer));
    }
    return {
      start: async (receive) => {
        if (!link.signal.aborted) queue.join(Object.assign(consumer, { receive }));
      },
      pause: () => void (consumer.receive = undefined),
      close: async () => queue.leave(consumer),
    };
  }

  async count(plan: Queue): Promise<QueueCounts> {
    const queue = this.broker.queues.get(this.nameOf(plan));
    const free = [...(queue?.slots ?? [])].filter(({ holder }) => !holder);
    const retrying = free.filter(({ isWaiting }) => isWaiting).length;
    return {
      waiting: free.length - retrying,
      dead: this.broker.lettersOf(plan.name).size,
      retrying,
      consumers: queue?.consumers.size ?? 0,
    };
  }

  async *deadLetters({ name }: Queue): AsyncGenerator<StoredLetter[]> {
    const letters = this.broker.lettersOf(name);
    for (const unread = [...letters]; unread.length > 0;) {
      yield unread.splice(0, BATCH).map((letter) => ({
        ...letter,
        discard: async () => void letters.delete(letter),
        replay: async () => {
          const { message, succeeded } = letter;
          if (!letters.delete(letter)) return;
          this.broker.queues.get(name)!.add({ message, succeeded, attempt: 1 });
        },
      }));
    }
  }

  async close(): Promise<void> {}

  private nameOf({ name, perInstance }: Queue): string {
    return perInstance ? `${name}.${this.id}` : name;
  }
}

class MemoryQueue {
  readonly bindings = new PatternTree<true>();
  readonly slots = new Set<Slot>();
  readonly consumers = new Set<Consumer>();
  private readonly order: QueueFeatures["order"];
  private isDue = false;

  constructor(
    ordered: boolean,
    private readonly features: QueueFeatures,
    private readonly letters: Set<Letter>,
  ) {
    this.order = ordered ? features.order : undefined;
  }

  receives(name: string): boolean {
    return this.bindings.best({ name }) !== undefined;
  }

  add(entry: Entry): void {
    this.slots.add({ entry, deliveries: 0, isWaiting: false });
    this.deliverSoon();
  }

  join(consumer: Consumer): void {
    this.consumers.add(consumer);
    this.deliverSoon();
  }

  leave(consumer: Consumer): void {
    this.consumers.delete(consumer);
    for (const slot of consumer.held) slot.holder = undefined;
    consumer.held.clear();
    this.deliverSoon();
  }

  /** In a later turn, so that a message which is released for ever lets timers run. */
  private deliverSoon(): void {
    if (this.isDue) return;
    this.isDue = true;
    setImmediate(() => {
      this.isDue = false;
      this.deliver();
    });
  }

  private deliver(): void {
    // A sequence has one active consumer, the oldest, which stays so while it is paused.
    const active = [...this.consumers].slice(0, this.order === "sequence" ? 1 : undefined);
    const seenKeys = new Set<string>();
    for (const slot of [...this.slots]) {
      const { key } = slot.entry.message;
      if (this.order === "keys" && key !== undefined) {
        if (seenKeys.has(key)) continue;
        seenKeys.add(key);
      }
      if (slot.holder || slot.isWaiting || !this.slots.has(slot)) continue;
      const [consumer] = active
        .filter((each) => this.consumers.has(each) && each.receive)
        .filter(({ held, prefetch }) => held.size < prefetch)
        .sort((a, b) => a.held.size - b.held.size);
      if (!consumer) return;
      slot.holder = consumer;
      consumer.held.add(slot);
      consumer.receive!(this.deliveryOf(slot, consumer));
    }
  }

  private deliveryOf(slot: Slot, consumer: Consumer): Delivery {
    const { asker, ...entry } = slot.entry;
    const redeliveries = slot.deliveries++;
    const settle = (change?: () => unknown): void => {
      if (!consumer.held.delete(slot)) return;
      slot.holder = undefined;
      change?.();
      this.deliverSoon();
    };
    const withRecord = (record?: FailureRecord): StoredMessage => ({
      message: record ? { ...entry.message, requestId: record.requestId } : entry.message,
      succeeded: (record ?? entry).succeeded,
    });
    return {
      ...entry,
      redeliveries: this.features.redeliveries ? redeliveries : undefined,
      signal: consumer.signal,
      reply: asker && (async (reply) => asker.replied(entry.message.id!, reply)),
      done: () => settle(() => this.slots.delete(slot)),
      release: () => settle(),
      retry: async (wait, attempt, record) =>
        settle(() => {
          slot.entry = { ...withRecord(record), attempt, asker };
          slot.deliveries = 0;
          slot.isWaiting = true;
          after(wait, () => {
            slot.isWaiting = false;
            this.deliverSoon();
          });
        }),
      dead: async (record) =>
        settle(() => {
          this.slots.delete(slot);
          this.letters.add({
            ...withRecord(record),
            attempts: (record ?? entry).attempt,
            error: record?.error ?? { code: "unknown", message: "" },
            failedAt: Date.now(),
          });
        }),
    };
  }
}

/** The broker's timers do not keep the process alive. */
function after(ms: number, work: () => void): void {
  if (ms > 0) setTimeout(work, ms).unref();
  else work();
}
