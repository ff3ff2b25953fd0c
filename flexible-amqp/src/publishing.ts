import type { Message } from "amqplib";
import type { DriverHost, DriverLink } from "flexible-core/messaging";
import type { BrokerConnection } from "./broker-connection";
import { Confirms } from "./confirms";
import { declareExchange } from "./topology";
import { readReply, REPLY_QUEUE, type Parcel } from "./wire-format";

/** A copy could itself be what breaks the connection. */
const MOST_SENDS = 5;

/** The one channel that everything goes out on, and that replies come back to. */
export class Publishing {
  private confirms: Confirms | undefined = undefined;
  private readonly awaitingChannel: (() => void)[] = [];

  constructor(
    private readonly connection: BrokerConnection,
    private readonly host: DriverHost,
  ) {}

  connect(link: DriverLink, exchange: string): Promise<void> {
    return this.connection.withChannel(link, async (channel, { frameLimit }) => {
      await declareExchange(channel, exchange);
      const onReply = (reply: Message | null): void => {
        if (reply) this.host.replied(reply.properties.correlationId as string, readReply(reply));
        else link.lost("the broker stopped sending replies");
      };
      await channel.consume(REPLY_QUEUE, onReply, { noAck: true });
      link.signal.throwIfAborted();
      link.signal.addEventListener("abort", () => (this.confirms = undefined));
      this.confirms = new Confirms(channel, frameLimit);
      for (const resume of this.awaitingChannel.splice(0)) resume();
    });
  }

  /** For the source's own messages, which it sends only while the channel is open. */
  send(parcel: Parcel): Promise<boolean> {
    return this.confirms!.send(parcel);
  }

  /** For a copy or a reply. It waits through an outage, but sends nothing once `signal` has aborted. */
  async sendPatiently(parcel: Parcel, signal = this.host.signal): Promise<boolean> {
    for (let sends = 1; ; sends++) {
      while (!this.confirms) await new Promise<void>((resume) => this.awaitingChannel.push(resume));
      signal.throwIfAborted();
      const { confirms } = this;
      try {
        return await confirms.send(parcel);
      } catch (error) {
        if (!confirms.isCut || sends === MOST_SENDS) throw error;
      }
    }
  }
}
