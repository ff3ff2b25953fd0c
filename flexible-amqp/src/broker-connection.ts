import { randomUUID } from "node:crypto";
import type { ConnectionOptions } from "node:tls";
import {
  connect,
  type Channel,
  type ChannelModel,
  type ConfirmChannel,
  type Replies,
} from "amqplib";
import type { DriverHost, DriverLink } from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";
import { explain, labelOf, type BrokerAddress } from "./broker-address";
import { frameLimitOf, keepHeaderBytes } from "./exact-headers";

const CONNECT_TIMEOUT = 5000;

export interface Cluster {
  readonly addresses: readonly BrokerAddress[];
  readonly tls: ConnectionOptions | undefined;
  /** The position of the node that answered last. Every connection tries it first. */
  preferred: number;
}

/** One socket to the broker, from its handshake to its end. */
export interface Socket {
  readonly model: ChannelModel;
  readonly id: string;
  /** The most bytes in a frame. A message's properties and headers must fit into one. */
  readonly frameLimit: number;
  /** Why it has ended, once it has. */
  failure?: Error;
}

/** Connects when a channel is asked for and there is no socket. The source decides when to retry. */
export class BrokerConnection {
  /** Why the broker has stopped reading from this connection, while it has. */
  blockedBecause: string | undefined = undefined;
  private readonly label: string;
  private current: Promise<Socket> | undefined = undefined;
  private open: Socket | undefined = undefined;
  private ending = new AbortController();
  private linkedChannels = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly purpose: string,
    private readonly host: DriverHost,
  ) {
    this.label = labelOf(cluster.addresses);
    onAbort(host.signal, () => this.ending.abort());
  }

  /** Opens a channel that lives as long as the link, if one is given, and sets it up with `prepare`. */
  async withChannel<T>(
    link: DriverLink | undefined,
    prepare: (channel: ConfirmChannel, socket: Socket) => T | Promise<T>,
  ): Promise<T> {
    let socket: Socket | undefined;
    try {
      socket = await (this.current ??= this.connect());
      const channel = await socket.model.createConfirmChannel();
      // An error closes the channel, and whatever waits on it rejects.
      channel.on("error", () => undefined);
      if (link) this.tie(channel, socket, link);
      return await prepare(channel, socket);
    } catch (error) {
      throw this.explain(socket?.failure ?? error);
    }
  }

  /** The numbers of a queue's messages and consumers, or `undefined` if it does not exist. */
  look(queue: string): Promise<Replies.AssertQueue | undefined> {
    return this.withChannel(undefined, (channel) =>
      channel.checkQueue(queue).then(
        (found) => closeChannel(channel).then(() => found),
        (error: Error & { code?: number }) =>
          error.code === 404 ? undefined : Promise.reject(error),
      ),
    );
  }

  explain(error: unknown): Error {
    return explain(this.label, error);
  }

  /** Ends the socket once no link uses it. Exclusive queues end with it. */
  async closeIfUnused(): Promise<void> {
    if (this.linkedChannels === 0) await this.close();
  }

  async close(): Promise<void> {
    // It rejects only if the connection has closed already.
    await this.open?.model.close().catch(() => undefined);
    this.ending.abort();
  }

  private tie(channel: ConfirmChannel, socket: Socket, link: DriverLink): void {
    let refusal: Error | undefined;
    this.linkedChannels++;
    channel.on("error", (error) => (refusal = error));
    // This listener goes ahead of amqplib's own, which fails unconfirmed messages like refused ones.
    channel.prependListener("close", () => {
      this.linkedChannels--;
      link.lost((refusal ?? socket.failure)?.message ?? "the connection closed", refusal);
    });
    onAbort(link.signal, () => queueMicrotask(() => void closeChannel(channel)));
  }

  private async connect(): Promise<Socket> {
    const { addresses, preferred } = this.cluster;
    const failures: unknown[] = [];
    // An attempt that fails at once must not forget `current` before it is set.
    await Promise.resolve();
    for (const offset of addresses.keys()) {
      const index = (preferred + offset) % addresses.length;
      try {
        this.host.signal.throwIfAborted();
        const socket = await this.connectTo(addresses[index]!);
        this.cluster.preferred = index;
        return socket;
      } catch (error) {
        failures.push(error);
        if (this.ending.signal.aborted) break;
        this.ending.abort();
      }
    }
    this.current = undefined;
    throw failures.length === 1 ? failures[0] : new AggregateError(failures);
  }

  private async connectTo(address: BrokerAddress): Promise<Socket> {
    const { logger } = this.host;
    const ending = (this.ending = new AbortController());
    const options = {
      credentials: address.login(),
      ...this.cluster.tls,
      signal: ending.signal,
      timeout: CONNECT_TIMEOUT,
      noDelay: true,
      clientProperties: { connection_name: `flexible ${this.purpose}, process ${process.pid}` },
    };
    const model = await connect(address.withCredentials(), options);
    keepHeaderBytes(model);

    const socket: Socket = { model, id: randomUUID(), frameLimit: frameLimitOf(model) };
    model.on("error", (error) => (socket.failure ??= error));
    model.on("close", (error) => {
      socket.failure ??= error;
      this.current = this.open = this.blockedBecause = undefined;
      // amqplib only half-closes its socket, which a peer that has vanished never completes.
      ending.abort();
    });
    model.on("blocked", (reason) => {
      this.blockedBecause = reason;
      logger.warn(`${labelOf([address])} takes no messages for now`, { reason });
    });
    model.on("unblocked", () => {
      this.blockedBecause = undefined;
      logger.info(`${labelOf([address])} takes messages again`);
    });
    return (this.open = socket);
  }
}

export async function closeChannel(channel: Channel): Promise<void> {
  // It rejects only if the channel is closed or closing already.
  await channel.close().catch(() => undefined);
}
