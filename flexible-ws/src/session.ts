import type { Socket } from "node:net";
import {
  discardResult,
  NoRouteError,
  toErrorReport,
  UnavailableError,
  type EventHandler,
  type FlexibleLogger,
  type FlexibleResponse,
} from "flexible-core";
import { isExpected } from "flexible-core/source";
import { requestIdOf } from "flexible-http/adapter";
import type { WebSocket } from "ws";
import { Connection, type Peer } from "./connection";
import { BadFrame, errorFrame, parseFrame, replyFrame, type RawFrame, type Request } from "./frame";
import { Inbox } from "./inbox";
import type { Rooms } from "./rooms";
import type { Settings } from "./settings";
import type { TextFrame } from "./text-frame";
import { ABNORMAL, POLICY_VIOLATION, UNREAD, Wire, type Ending, type WireListener } from "./wire";
import { ConnectionEvent, type Client } from "./ws-event";

/** What the connections of one running source share. */
export interface SessionHost {
  readonly settings: Settings;
  readonly rooms: Rooms;
  readonly handler: EventHandler;
  readonly logger: FlexibleLogger;
  /** The session has no event and no socket left. */
  release(session: Session): void;
}

export const GOING_AWAY: Ending = { code: 1001, reason: "The server is stopping." };

/**
 * One connection as the app sees it: a connect event, then its messages, then one close event
 * after the last of them. A connection that was refused has no close event.
 */
export class Session implements Peer, WireListener {
  readonly connection: Connection;

  private stage: "connecting" | "admitted" | "closing" | "done" = "connecting";
  private ending: Ending | undefined = undefined;
  private wire: Wire | undefined = undefined;
  private inbox: Inbox | undefined = undefined;
  /** What was pushed before the socket opened. */
  private early: TextFrame[] = [];
  private earlySize = 0;
  private running = 0;
  private isLeaving = false;
  private isSocketGone = false;
  private controller: AbortController | undefined = undefined;

  constructor(
    private readonly host: SessionHost,
    readonly client: Client,
    private readonly socket: Socket,
  ) {
    this.connection = new Connection(client.params ?? {}, this, host.rooms);
    socket.once("close", () => {
      // The wire reports later, once it has passed on the last frames.
      if (!this.wire) this.closed({ code: ABNORMAL, reason: "" });
    });
  }

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  get requestId(): string {
    return requestIdOf(this.client.headers) ?? this.connection.id;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.hasEnded) this.controller.abort();
    return this.controller.signal;
  }

  /** Runs the connect event. Resolves to its error, if it has one. */
  async connect(): Promise<Error | undefined> {
    const deadline = Date.now() + this.host.settings.limits.handshake;
    const event = new ConnectionEvent(this, "connect", undefined, undefined, { deadline });
    const [response] = await this.host.handler(event);
    if (response?.ok) discardResult(response.value);
    return response?.ok === false ? response.error : undefined;
  }

  /** Settles the handshake. If the client is admitted and still there, `open` follows. */
  decide(isAdmitted: boolean): void {
    if (this.stage !== "connecting") return;
    this.stage = isAdmitted ? "admitted" : "done";
    if (!isAdmitted) this.end({ code: ABNORMAL, reason: "" });
    if (this.isSocketGone) this.advance();
  }

  open(ws: WebSocket): void {
    const { settings, rooms } = this.host;
    const wire = (this.wire = new Wire(ws, this.socket, settings.limits, this));
    this.inbox = new Inbox(wire, settings.limits, () => this.advance());
    if (!this.ending) rooms.add(this);
    for (const frame of this.early.splice(0)) wire.send(frame);
    if (this.ending) wire.close(this.ending);
    this.advance();
  }

  push(frame: TextFrame): void {
    if (this.ending) return;
    if (this.wire) return this.wire.send(frame);
    if (this.earlySize > this.host.settings.limits.buffered) {
      this.socket.destroy();
      return this.failed(UNREAD);
    }
    this.early.push(frame);
    this.earlySize += frame.length;
  }

  close(code: number, reason: string): void {
    this.inbox?.clear();
    if (!this.ending) this.wire?.close({ code, reason });
    this.endSoon({ code, reason });
  }

  beat(): void {
    if (!this.ending) this.wire?.beat();
  }

  /** Starts no more frames, and closes when those that run are answered. */
  leave(): void {
    this.isLeaving = true;
    this.advance();
  }

  /** Lets go at once. The close event starts now, and nothing waits for it. */
  abort(): void {
    this.inbox?.clear();
    this.wire?.close(GOING_AWAY);
    this.wire?.terminate();
    this.socket.destroy();
    this.end(GOING_AWAY);
    if (this.stage === "admitted") void this.announceClose();
    this.stage = "done";
  }

  received(frame: RawFrame): void {
    if (this.ending) return;
    this.inbox?.add(frame);
    this.advance();
  }

  drained(): void {
    this.advance();
  }

  failed(ending: Ending): void {
    if (this.ending) return;
    const { connection, client } = this;
    const fields = { connectionId: connection.id, ip: client.ip, ...ending };
    this.host.logger.info("A WebSocket client was dropped", fields);
    this.endSoon(ending);
  }

  closed(ending: Ending): void {
    this.isSocketGone = true;
    this.end(ending);
    this.advance();
  }

  private end(ending: Ending): void {
    if (this.ending) return;
    this.ending = ending;
    this.host.rooms.delete(this);
    this.controller?.abort();
  }

  /**
   * For a call from the app's own code. The next event starts later, not in the middle of that
   * code.
   */
  private endSoon(ending: Ending): void {
    this.end(ending);
    queueMicrotask(() => this.advance());
  }

  /** Does whatever is due. Every change of state ends here. */
  private advance(): void {
    if (this.stage === "admitted") {
      if (this.isLeaving && !this.ending) this.takeLeave();
      else this.startFrames();
      const isQuiet = this.running === 0 && (this.inbox?.isEmpty ?? this.isSocketGone);
      if (this.ending && isQuiet) void this.announceClose();
    } else if (this.stage === "done" && this.isSocketGone) {
      this.host.release(this);
    }
  }

  private startFrames(): void {
    const { concurrency, limits } = this.host.settings;
    while (this.running < concurrency && (this.ending || !this.wire?.isCongested)) {
      const frame = this.inbox?.next();
      if (frame === undefined) return;
      const request = parseFrame(frame, limits.jsonDepth);
      if (request instanceof BadFrame) this.reply(errorFrame(request.id, request.error));
      else this.start(request);
    }
  }

  private start(request: Request): void {
    this.running++;
    const event = new ConnectionEvent(this, "message", request.event, request.data, {
      wantsResult: request.id !== undefined,
    });
    void this.host.handler(event).then((responses) => {
      this.running--;
      this.answer(request, responses[0]!);
      this.advance();
    });
  }

  private answer({ id, event }: Request, response: FlexibleResponse): void {
    try {
      if (!response.ok) this.reply(errorFrame(id, response.error));
      else if (id === undefined) discardResult(response.value);
      else this.reply(replyFrame(id, response.value));
    } catch (error) {
      const fields = { connectionId: this.connection.id, event, error };
      this.host.logger.error("A result could not be sent as a WebSocket frame", fields);
      this.reply(errorFrame(id, undefined));
      if (response.ok) discardResult(response.value);
    }
    if (!response.ok && toErrorReport(response.error).kind === "unauthenticated") {
      this.close(POLICY_VIOLATION, "unauthenticated");
    }
  }

  private reply(frame: TextFrame): void {
    if (this.inbox?.isEmpty === false) this.wire?.cork();
    this.push(frame);
  }

  private takeLeave(): void {
    const { wire, inbox } = this;
    if (!wire || !inbox || this.running > 0) return;
    for (const frame of inbox.clear()) {
      const { id } = parseFrame(frame, this.host.settings.limits.jsonDepth);
      wire.send(errorFrame(id, new UnavailableError(GOING_AWAY.reason)));
    }
    wire.close(GOING_AWAY);
    this.end(GOING_AWAY);
  }

  private async announceClose(): Promise<void> {
    this.stage = "closing";
    const event = new ConnectionEvent(this, "close", undefined, { ...this.ending });
    const [response] = await this.host.handler(event);
    if (response?.ok) discardResult(response.value);
    else if (response) this.reportLostCleanUp(response.error);
    this.stage = "done";
    this.advance();
  }

  /** An app needs no route for a close event, and has logged an unexpected error itself. */
  private reportLostCleanUp(error: Error): void {
    if (isUnrouted(error) || !isExpected(error)) return;
    this.host.logger.warn('A WebSocket close event failed. Guards should let "close" through.', {
      connectionId: this.connection.id,
      code: error.code,
    });
  }
}

/**
 * Whether this event found no route. A guard that sends a request can fail with a `NoRouteError`
 * too.
 */
export function isUnrouted(error: Error): boolean {
  return error instanceof NoRouteError && error.eventType === "ws";
}
