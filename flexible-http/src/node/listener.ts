import { InvalidEventError, TimeoutError, UnavailableError } from "flexible-core";
import { ignore, preview } from "flexible-core/source";
import type * as Http from "node:http";
import type * as Https from "node:https";
import type { Socket } from "node:net";
import type { HttpEndpoint } from "../endpoint";
import { clientAddress } from "../request/client-address";
import { Connection } from "./connection";
import { Exchange } from "./exchange";
import { refusalFor, refuseSocket } from "./malformed";

/** How long the server waits for a client, in milliseconds. */
export interface HttpTimeouts {
  /** For a request's headers, and for a TLS handshake. The default is 30,000. */
  readonly headers?: number;
  /** For a whole body, or for each chunk of a streamed one. The default is 60,000. */
  readonly body?: number;
  /** For a client to read on, when it has stopped in the middle of a reply. The default is 60,000. */
  readonly reply?: number;
  /** For the next request on a connection. The default, 72,000, outlasts most load balancers'. */
  readonly keepAlive?: number;
}

export interface ServerSettings {
  readonly port: number;
  readonly host: string | undefined;
  readonly tls: Https.ServerOptions | undefined;
  readonly timeouts: Required<HttpTimeouts>;
}

/**
 * An idle connection stays open this much longer than the client was told, so that a last request
 * is not reset.
 */
const KEEP_ALIVE_GRACE_MS = 1000;

const stopping = (): Error => new UnavailableError("The server is stopping.");
const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** A server and its connections, from one `run` to its `stop`. */
export class Listener {
  readonly server: Http.Server;

  private readonly connections = new Map<Socket, Connection>();
  /** Sockets that have yet to finish their TLS handshake, by the client's address and port. */
  private readonly handshakes = new Map<string, Socket>();
  private readonly tickMs: number;
  private readonly idleMs: number;
  private clock: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;
  private onEmpty: (() => void) | undefined;

  constructor(
    private readonly endpoint: HttpEndpoint,
    private readonly settings: ServerSettings,
  ) {
    const { tls, timeouts } = settings;
    this.idleMs = timeouts.keepAlive + KEEP_ALIVE_GRACE_MS;
    this.tickMs = Math.ceil(
      Math.min(1000, timeouts.headers / 4, timeouts.body / 4, timeouts.reply / 4, this.idleMs / 4),
    );
    const server = (this.server = createServer(settings, this.tickMs));
    server.on("request", (request, response) => this.accept(request, response, false));
    server.on("checkContinue", (request, response) => this.accept(request, response, true));
    server.on("checkExpectation", (request, response) => {
      const error = new InvalidEventError(
        `The expectation ${preview(request.headers.expect)} is not supported.`,
      );
      this.exchangeFor(request, response, false).refuse(error, 417);
    });
    server.on("connect", (_, socket) =>
      refuseSocket(endpoint, socket as Socket, {
        error: new InvalidEventError("CONNECT is not supported."),
      }),
    );
    server.on("clientError", (error, socket) => this.refuseMalformed(error, socket as Socket));
    server.on(tls ? "secureConnection" : "connection", (socket: Socket) => this.track(socket));
    if (tls) server.on("connection", (socket: Socket) => this.trackHandshake(socket));
  }

  listen(): Promise<void> {
    const { server, settings, endpoint } = this;
    return new Promise((resolve, reject) => {
      server.once("error", reject).listen({ port: settings.port, host: settings.host }, () => {
        server
          .off("error", reject)
          .on("error", (error) => endpoint.logUnexpected("The HTTP server failed", error));
        this.clock = setInterval(() => this.dropSlowClients(), this.tickMs).unref();
        resolve();
      });
    });
  }

  /** Hands a socket over to another protocol. Gives `false` if it was refused instead. */
  release(socket: Socket): boolean {
    if (this.closing) {
      refuseSocket(this.endpoint, socket, { error: stopping() });
      return false;
    }
    socket.on("error", ignore);
    this.connections.delete(socket);
    return true;
  }

  /** Stops listening, and resolves when the last request is answered and its connection closed. */
  close(): Promise<void> {
    return (this.closing ??= this.drain());
  }

  /** Gives up on the requests in flight. */
  async abort(): Promise<void> {
    // The app has just failed its events. Wait one turn, so that their replies are written.
    await nextTurn();
    for (const { latest } of this.connections.values()) latest?.refuse(stopping());
    await nextTurn();
    for (const socket of this.connections.keys()) socket.destroy();
  }

  private async drain(): Promise<void> {
    // Node.js would also close a connection whose reply has been ended but not yet written out.
    this.server.closeIdleConnections = ignore;
    this.server.close();
    for (const connection of this.connections.values()) connection.closeWhenAnswered();
    // A request that has reached the machine but not the server gets a 503 rather than a reset.
    await nextTurn();
    await nextTurn();
    for (const socket of this.handshakes.values()) socket.destroy();
    for (const connection of this.connections.values()) connection.closeWhenIdle();
    if (this.connections.size > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    clearInterval(this.clock);
  }

  private accept(
    request: Http.IncomingMessage,
    response: Http.ServerResponse,
    expectsContinue: boolean,
  ): void {
    const exchange = this.exchangeFor(request, response, expectsContinue);
    if (this.closing !== undefined) exchange.refuse(stopping());
    // A request sent behind the last one that will be answered must not take effect.
    else if (exchange.connection.isClosing)
      exchange.refuse(new UnavailableError("The connection is closing."));
    else if (exchange.headers.host !== undefined || request.httpVersion === "1.0") exchange.start();
    else exchange.refuse(new InvalidEventError("The request has no Host header."));
  }

  private exchangeFor(
    request: Http.IncomingMessage,
    response: Http.ServerResponse,
    expectsContinue: boolean,
  ): Exchange {
    const connection = this.connections.get(request.socket) ?? this.track(request.socket);
    return (connection.latest = new Exchange(
      this.endpoint,
      connection,
      request,
      response,
      expectsContinue,
    ));
  }

  private track(socket: Socket): Connection {
    const seconds = Math.floor(this.settings.timeouts.keepAlive / 1000);
    const connection = new Connection(socket, `timeout=${seconds}`);
    this.connections.set(socket, connection);
    if (this.settings.tls) this.handshakes.delete(peerOf(socket));
    socket.once("close", () => {
      connection.closed();
      this.connections.delete(socket);
      if (this.connections.size === 0) this.onEmpty?.();
    });
    return connection;
  }

  private trackHandshake(socket: Socket): void {
    const peer = peerOf(socket);
    this.handshakes.set(peer, socket);
    socket.once(
      "close",
      () => this.handshakes.get(peer) === socket && this.handshakes.delete(peer),
    );
  }

  /** One clock for all requests is cheaper than a timer for each. */
  private dropSlowClients(): void {
    const { body, reply } = this.settings.timeouts;
    // The first tick can come at once, so it does not count.
    const isPast = (ms: number, ticks = 0): boolean => (ticks - 1) * this.tickMs >= ms;
    for (const connection of this.connections.values()) {
      const { latest, address } = connection;
      if (isPast(reply, connection.tick())) {
        const detail = `The client read nothing for ${reply} ms.`;
        this.endpoint.log("info", "Reply cut off", { ip: clientAddress(address), detail });
        connection.reset();
      } else if (isPast(body, latest?.upload?.tick())) {
        latest?.refuse(new TimeoutError(`The body did not arrive within ${body} ms.`), 408);
      } else if (isPast(this.idleMs, connection.tickIdle())) {
        connection.socket.destroy();
      }
    }
  }

  private refuseMalformed(cause: Error, socket: Socket): void {
    const connection = this.connections.get(socket);
    const refusal = refusalFor(cause, this.settings.timeouts.headers);
    // A browser opens connections in advance, and would take a 408 as the answer to its next
    // request.
    if (!connection || !refusal || socket.bytesRead === 0) return void socket.destroy();
    if (socket.writableEnded) return;
    const { latest } = connection;
    if (!latest || !connection.isBusy) return refuseSocket(this.endpoint, socket, refusal);
    if (connection.isClosing) return;

    // The requests that came before the malformed bytes are still answered.
    connection.isClosing = true;
    if (latest.upload?.isComplete === false) latest.refuse(refusal.error, refusal.status);
    connection.closeWhenIdle();
  }
}

function peerOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort}`;
}

let RequestClass: typeof Http.IncomingMessage | undefined;

function createServer({ tls, timeouts }: ServerSettings, tickMs: number): Http.Server {
  const http = process.getBuiltinModule("node:http");
  const options: Http.ServerOptions = {
    IncomingMessage: (RequestClass ??= upgradingToWebSocketOnly(http.IncomingMessage)),
    headersTimeout: timeouts.headers,
    // Node.js would set and clear a timer for each request. The listener's clock replaces that
    // timer.
    keepAliveTimeout: 0,
    connectionsCheckingInterval: tickMs,
    // The listener checks these two itself: a streamed body may take as long as it keeps coming.
    requestTimeout: 0,
    requireHostHeader: false,
  };
  const server = tls
    ? process
        .getBuiltinModule("node:https")
        .createServer({ handshakeTimeout: timeouts.headers, ...tls, ...options })
    : http.createServer(options);
  // The size of the headers is limited already. With a limit on their count, Node.js would silently
  // drop the rest.
  server.maxHeadersCount = 0;
  return server;
}

/**
 * Once a server listens for upgrades, Node.js treats every request with an `Upgrade` header as an
 * upgrade, even the `h2c` that Java's client offers with plain requests. It reads `request.upgrade`
 * to decide.
 */
function upgradingToWebSocketOnly(Base: typeof Http.IncomingMessage): typeof Http.IncomingMessage {
  return class Request extends Base {
    declare private offersUpgrade: boolean | null;

    get upgrade(): boolean {
      return (
        this.offersUpgrade === true &&
        (this.method === "CONNECT" || /\bwebsocket\b/i.test(this.headers.upgrade ?? ""))
      );
    }

    set upgrade(offered: boolean | null) {
      this.offersUpgrade = offered;
    }
  };
}
