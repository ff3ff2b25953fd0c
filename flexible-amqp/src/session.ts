import type { ConnectionOptions } from "node:tls";
import {
  UnavailableError,
  type EventHandler,
  type FlexibleLogger,
  type MessageRules,
} from "flexible-core";
import type { BrokerAddress } from "./broker-address";
import { BrokerConnection } from "./broker-connection";
import { Consuming } from "./consuming";
import type { QueuePlan } from "./options";
import { Publishing } from "./publishing";

export interface AmqpSettings {
  readonly address: BrokerAddress;
  readonly tls: ConnectionOptions | undefined;
  readonly exchange: string;
  readonly queues: readonly QueuePlan[];
  readonly publishTimeout: number;
  readonly rules: MessageRules;
}

/** The app that a source belongs to. A source that only publishes needs none. */
export interface Listener {
  readonly handler: EventHandler;
  readonly logger: FlexibleLogger;
}

/**
 * All that a source holds from one `run` to its `stop`. It has two connections: a broker that is
 * short of memory stops reading from publishers, and acknowledgements must still reach it.
 */
export class Session {
  readonly publishing: Publishing;
  private readonly consumers: readonly Consuming[];
  private readonly outgoing: BrokerConnection;
  private readonly incoming: BrokerConnection;
  private draining: Promise<unknown> | undefined = undefined;
  private finishing: Promise<void> | undefined = undefined;

  constructor(settings: AmqpSettings, listener: Listener | undefined) {
    const { address, tls, exchange, queues, publishTimeout, rules } = settings;
    const logger = listener?.logger;
    this.outgoing = new BrokerConnection(address, tls, "publisher", logger);
    this.incoming = new BrokerConnection(address, tls, "consumer", logger);
    this.publishing = new Publishing(this.outgoing, exchange, publishTimeout, logger);
    const host = listener && { ...listener, rules, publishTimeout, sender: this.publishing.sender };
    this.consumers = host
      ? queues.map((plan) => new Consuming(this.incoming, exchange, plan, host))
      : [];
  }

  async start(): Promise<void> {
    try {
      await this.publishing.start();
      // No message is taken before every queue has been declared, since any could be refused.
      for (const consumer of this.consumers) await consumer.declare();
      await Promise.all(this.consumers.map((consumer) => consumer.start()));
    } catch (error) {
      if (!this.draining) throw this.outgoing.address.explain(error);
    }
    if (this.draining) throw new UnavailableError("The source was stopped while it started.");
  }

  drain(): Promise<unknown> {
    const drains = (): Promise<void>[] => this.consumers.map((consumer) => consumer.drain());
    return (this.draining ??= Promise.all(drains()).then(() => this.incoming.close()));
  }

  finish(): Promise<void> {
    return (this.finishing ??= this.drain()
      .then(() => this.publishing.finish())
      .then(() => this.outgoing.close()));
  }

  destroy(): void {
    for (const consumer of this.consumers) consumer.abandon();
    this.publishing.abandon();
    this.incoming.destroy();
    this.outgoing.destroy();
  }
}
