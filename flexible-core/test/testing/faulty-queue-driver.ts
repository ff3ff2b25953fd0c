import type {
  Delivery,
  DriverHost,
  DriverLink,
  Queue,
  QueueClient,
  QueueDriver,
  QueueFeatures,
  StoredLetter,
  Subscription,
} from "flexible-core/messaging";
import { MemoryDriver } from "./memory-driver";

/** The sound parts that a fault is made of. */
export interface Parts {
  readonly broker: MemoryDriver;
  readonly client: QueueClient;
  readonly host: DriverHost;
  readonly queue: Queue;
  readonly link: DriverLink;
}

/** Each function gets a sound object, and returns the members that replace its own. */
export interface Fault {
  /** What the driver declares, and what its broker really does if that differs. */
  readonly claims?: QueueFeatures;
  readonly does?: QueueFeatures;
  /** Removes what the fault has left behind in this process. */
  undo?(): void;
  host?(host: DriverHost): Partial<DriverHost>;
  client?(client: QueueClient, parts: Pick<Parts, "broker" | "host">): Partial<QueueClient> | void;
  queue?(queue: Queue): Partial<Queue>;
  subscription?(subscription: Subscription, parts: Parts): Partial<Subscription> | void;
  delivery?(delivery: Delivery, parts: Parts): Partial<Delivery> | void;
  letter?(letter: StoredLetter, parts: Omit<Parts, "link">): Partial<StoredLetter> | void;
}

/** The in-memory driver with one fault. */
export function faultyQueueDriver(fault: Fault): QueueDriver {
  const broker = new MemoryDriver({ ...fault.claims, ...fault.does });
  return {
    source: broker.source,
    label: broker.label,
    features: new MemoryDriver(fault.claims).features,
    open(host) {
      const client = broker.open({ ...host, ...fault.host?.(host) });
      const faulty = clientWith(fault, { broker, client, host });
      return { ...faulty, ...fault.client?.(faulty, { broker, host }) };
    },
  };
}

function clientWith(fault: Fault, own: Pick<Parts, "broker" | "client" | "host">): QueueClient {
  const { client } = own;
  return {
    connect: (link) => client.connect(link),
    send: (message, delay) => client.send(message, delay),
    count: (queue) => client.count(queue),
    close: () => client.close(),
    async subscribe(queue, link) {
      const parts = { ...own, queue, link };
      const sound = await client.subscribe({ ...queue, ...fault.queue?.(queue) }, link);
      const subscription: Subscription = {
        ...sound,
        start: (receive) =>
          sound.start((delivery) => receive({ ...delivery, ...fault.delivery?.(delivery, parts) })),
      };
      return { ...subscription, ...fault.subscription?.(subscription, parts) };
    },
    async *deadLetters(queue) {
      for await (const batch of client.deadLetters(queue)) {
        yield batch.map((letter) => ({ ...letter, ...fault.letter?.(letter, { ...own, queue }) }));
      }
    },
  };
}
