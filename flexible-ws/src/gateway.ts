import type { IncomingMessage } from "node:http";
import { settlesWithin } from "flexible-core/source";
import {
  CancelledError,
  ForbiddenError,
  InvalidEventError,
  TimeoutError,
  toError,
  UnavailableError,
  type EventHandler,
  type FlexibleLogger,
} from "flexible-core";
import { WebSocketServer } from "ws";
import { headersOf, refuse, SUBPROTOCOL } from "./handshake";
import type { Rooms } from "./rooms";
import { GOING_AWAY, isUnrouted, Session, type SessionHost } from "./session";
import type { Settings } from "./settings";
import type { Upgrade } from "./upgrades";

/** One run of a source: it admits connections, keeps them alive and closes them. */
export class Gateway implements SessionHost {
  private readonly server: WebSocketServer;
  private readonly sessions = new Set<Session>();
  /** For each request, what to do once `ws` has found it well formed. */
  private readonly checks = new WeakMap<IncomingMessage, (accept: () => void) => void>();
  private readonly heartbeat: NodeJS.Timeout | undefined;
  private emptied: (() => void) | undefined = undefined;
  private hasNamedRemedies = false;

  constructor(
    readonly settings: Settings,
    readonly rooms: Rooms,
    readonly handler: EventHandler,
    readonly logger: FlexibleLogger,
  ) {
    const { heartbeat, limits } = settings;
    this.server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      perMessageDeflate: false,
      maxPayload: limits.frame,
      handleProtocols: () => SUBPROTOCOL,
      verifyClient: ({ req }, done) => this.checks.get(req)?.(() => done(true)),
      // The types of `ws` lack this option.
      ...{ closeTimeout: limits.close },
    });
    this.server.on("wsClientError", ({ message }, _, request) => {
      refuse(request, new InvalidEventError(`This is not a WebSocket handshake: ${message}.`));
    });
    // Pongs that came while the process was busy are read before an immediate, but after a timer.
    const beatSoon = (): unknown =>
      setImmediate(() => this.sessions.forEach((each) => each.beat()));
    this.heartbeat = heartbeat > 0 ? setInterval(beatSoon, heartbeat).unref() : undefined;
  }

  take(upgrade: Upgrade): void {
    const { request, head } = upgrade;
    let session: Session | undefined;
    this.checks.set(request, (accept) => {
      this.checks.delete(request);
      session = this.begin(upgrade);
      if (session) void this.admit(session, request, accept);
    });
    this.server.handleUpgrade(request, request.socket, head, (ws) => session?.open(ws));
  }

  release(session: Session): void {
    this.sessions.delete(session);
    if (this.sessions.size === 0) this.emptied?.();
  }

  /** Refuses handshakes from now on, and resolves when every connection has gone. Call it once. */
  close(): Promise<void> {
    clearInterval(this.heartbeat);
    return new Promise((resolve) => {
      this.emptied = resolve;
      if (this.sessions.size === 0) resolve();
      for (const session of this.sessions) session.leave();
    });
  }

  /** Ends the wait of `close`. */
  abort(): void {
    for (const session of this.sessions) session.abort();
    this.sessions.clear();
    this.emptied?.();
  }

  /** Refuses what the app need not see, and makes a session for any other handshake. */
  private begin({ request, path, query, params, ip }: Upgrade): Session | undefined {
    try {
      if (this.emptied) throw new UnavailableError(GOING_AWAY.reason);
      const client = { path, query, params, ip, headers: headersOf(request) };
      const session = new Session(this, client, request.socket);
      this.sessions.add(session);
      return session;
    } catch (thrown) {
      refuse(request, toError(thrown));
      return undefined;
    }
  }

  /** Resolves to the reason to refuse the handshake, if its origin gives one. */
  private async checkOrigin({ headers }: IncomingMessage): Promise<Error | undefined> {
    // Version 8 of the protocol has the longer name.
    const origin = headers.origin ?? headers["sec-websocket-origin"]?.toString();
    const { allowsOrigin, limits } = this.settings;
    try {
      const verdict = allowsOrigin(origin, headers.host);
      if (!(await settlesWithin(verdict, limits.handshake)))
        throw new TimeoutError("The origin was not tested within the time for a handshake.");
      if (await verdict) return undefined;
    } catch (error) {
      this.logger.error("A function given to withOrigins failed", { origin, error });
      return toError(error);
    }
    this.logger.info("A WebSocket handshake came from an origin that withOrigins does not allow", {
      origin,
    });
    return new ForbiddenError("Pages of this origin may not connect.");
  }

  private async admit(
    session: Session,
    request: IncomingMessage,
    accept: () => void,
  ): Promise<void> {
    const { socket } = request;
    // An HTTP server keeps a socket half open when its client hangs up.
    const hangUp = (): unknown => socket.destroy();
    socket.once("end", hangUp);
    const error =
      (await this.checkOrigin(request)) ??
      (session.hasEnded ? new CancelledError() : await session.connect());
    socket.off("end", hangUp);

    const refusal = error && isUnrouted(error) ? this.withoutRoute(session, error) : error;
    session.decide(!refusal);
    if (refusal) refuse(request, refusal, session.requestId);
    else accept();
  }

  private withoutRoute({ client }: Session, error: Error): Error | undefined {
    if (this.settings.openHandshake) return undefined;
    // Any client can cause this line, so only the first is a warning.
    this.logger[this.hasNamedRemedies ? "debug" : "warn"](
      "A WebSocket handshake was refused for want of a route. " +
        "Add a WsConnect route, or let anyone connect with withOpenHandshake().",
      { path: client.path },
    );
    this.hasNamedRemedies = true;
    return error;
  }
}
