import type {
  DriverHost,
  DriverLink,
  Queue,
  QueueClient,
  QueueCounts,
  QueueDriver,
  QueueFeatures,
  QueueMessage,
  StoredLetter,
  Subscription,
} from "flexible-core/messaging";
import { labelOf } from "./broker-address";
import { BrokerConnection, type Cluster } from "./broker-connection";
import { readDeadLetters } from "./dead-letters";
import { Publishing } from "./publishing";
import { AmqpSubscription } from "./subscription";
import { QueueFamily } from "./topology";
import { messageParcel } from "./wire-format";

export interface AmqpSettings extends Cluster {
  readonly exchange: string;
  /** The queues that someone else has declared. */
  readonly existing: ReadonlySet<string>;
}

const FEATURES: QueueFeatures = {
  order: "sequence",
  // A third of the broker's default consumer timeout.
  longestHold: 10 * 60 * 1000,
  perInstance: true,
  requests: true,
  mandatory: true,
  redeliveries: true,
};

export function amqpDriver(settings: AmqpSettings): QueueDriver {
  const label = labelOf(settings.addresses);
  return { source: "amqp", label, features: FEATURES, open: (host) => new Client(settings, host) };
}

/**
 * It has two connections: a broker that is short of memory stops reading from publishers, and
 * acknowledgements must still reach it.
 */
class Client implements QueueClient {
  private readonly outgoing: BrokerConnection;
  private readonly incoming: BrokerConnection;
  private readonly publishing: Publishing;

  constructor(
    private readonly settings: AmqpSettings,
    host: DriverHost,
  ) {
    this.outgoing = new BrokerConnection(settings, "publisher", host);
    this.incoming = new BrokerConnection(settings, "consumer", host);
    this.publishing = new Publishing(this.outgoing, host);
  }

  get stalledBecause(): string | undefined {
    return this.outgoing.blockedBecause;
  }

  connect(link: DriverLink): Promise<void> {
    return this.publishing.connect(link, this.settings.exchange);
  }

  send(message: QueueMessage): Promise<boolean> {
    return this.publishing.send(messageParcel(this.settings.exchange, message));
  }

  subscribe(queue: Queue, link: DriverLink): Promise<Subscription> {
    return this.incoming.withChannel(link, async (channel, socket) => {
      const queues = this.familyOf(queue, socket.id);
      await queues.declare(channel);
      return new AmqpSubscription(channel, queues, link, this.publishing, this.incoming);
    });
  }

  count(queue: Queue): Promise<QueueCounts> {
    return this.familyOf(queue).count((name) => this.incoming.look(name));
  }

  deadLetters(queue: Queue): AsyncIterable<readonly StoredLetter[]> {
    return readDeadLetters(this.familyOf(queue), this.incoming, this.outgoing);
  }

  async close(): Promise<void> {
    await Promise.all([this.incoming.close(), this.outgoing.close()]);
  }

  private familyOf(queue: Queue, instanceId = ""): QueueFamily {
    const { exchange, existing } = this.settings;
    return new QueueFamily(queue, existing.has(queue.name) ? undefined : exchange, instanceId);
  }
}
