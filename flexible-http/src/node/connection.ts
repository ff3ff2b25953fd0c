import type { Socket } from "node:net";
import type { Exchange } from "./exchange";

/** One client's socket, and the requests on it that have yet to be answered. */
export class Connection {
  /** The newest request. Replies go out in order, so when this one is over, all are. */
  latest: Exchange | undefined = undefined;
  /** Whether it closes after the reply to the newest request. */
  isClosing = false;
  /** Requests that wait to hear of the socket's end. Most never ask. */
  private watchers: Set<Exchange> | undefined = undefined;
  /**
   * The bytes sent by the last tick of the server's clock, and the number of ticks since that
   * changed.
   */
  private sent = 0;
  private stalledTicks = 0;
  /** The same for the bytes that had arrived, while no request was open. */
  private received = 0;
  private idleTicks = 0;

  /** Read now, since a socket that has closed no longer knows it. */
  readonly address: string | undefined;

  /** @param keepAlive - The header that tells the client how long the connection may stay idle. */
  constructor(
    readonly socket: Socket,
    readonly keepAlive: string,
  ) {
    this.address = socket.remoteAddress;
  }

  get isBusy(): boolean {
    return this.latest !== undefined && !this.latest.isOver;
  }

  /**
   * Counts a tick of the clock. Returns for how many ticks the client has read nothing of a reply.
   */
  tick(): number {
    const { socket } = this;
    if (socket.writableLength === 0 || socket.destroyed) return (this.stalledTicks = 0);
    const sent = socket.bytesWritten - socket.writableLength;
    if (sent !== this.sent) this.stalledTicks = 0;
    this.sent = sent;
    return ++this.stalledTicks;
  }

  /** Counts a tick of the clock. Returns for how many ticks the connection has been idle. */
  tickIdle(): number {
    const { bytesRead } = this.socket;
    const isIdle = this.latest !== undefined && !this.isBusy && bytesRead === this.received;
    this.received = bytesRead;
    return (this.idleTicks = isIdle ? this.idleTicks + 1 : 0);
  }

  /** Closes at once, and drops what is unsent. Node.js can reset only plain TCP that it has not ended. */
  reset(): void {
    const { socket } = this;
    const canReset: boolean = !("encrypted" in socket) && !socket.writableEnded;
    if (canReset) socket.resetAndDestroy();
    else socket.destroy();
  }

  watch(exchange: Exchange): void {
    (this.watchers ??= new Set()).add(exchange);
  }

  forget(exchange: Exchange): void {
    this.watchers?.delete(exchange);
  }

  /** Node.js does not tell a pipelined reply that the socket has closed, so this does. */
  closed(): void {
    for (const exchange of this.watchers ?? []) exchange.conclude();
  }

  /** Takes no more requests, and closes once those it has are answered. */
  closeWhenAnswered(): void {
    this.isClosing = true;
    for (const exchange of this.watchers ?? []) exchange.endEndlessStream();
  }

  /** Closes now if it is idle, and else as soon as it is. */
  closeWhenIdle(): void {
    if (this.isBusy) void this.latest?.finished.then(() => this.closeWhenIdle());
    else this.socket.destroySoon();
  }
}
