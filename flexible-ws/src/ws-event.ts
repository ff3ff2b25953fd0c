import type { IncomingHttpHeaders } from "node:http";
import type { FlexibleEvent, FlexibleExtractor } from "flexible-core";
import type { WsConnection } from "./connection";

/** The envelope of a WebSocket event. All but `kind` and `name` come from the handshake. */
export type WsRouteData = {
  readonly kind: "connect" | "message" | "close";
  /** A message's `event`. */
  readonly name: string | undefined;
  /** Canonical, as over HTTP. */
  readonly path: string;
  readonly headers: Readonly<IncomingHttpHeaders>;
  readonly query: Readonly<Record<string, string | readonly string[] | undefined>>;
};

/** A handshake, a frame or the end of a connection. */
export interface WsEvent<Data = unknown> extends FlexibleEvent<Data> {
  readonly eventType: "ws";
  readonly source: "ws";
  readonly delivery: "one";
  readonly routeData: WsRouteData;
  /** What the template of `withPath` captured, if it has parameters. */
  readonly params: Readonly<Record<string, string>> | undefined;
  /** A message's `data`; for a close event, `{ code, reason }`. */
  readonly data: Data;
  readonly connection: WsConnection;
  /** The client's address, as the HTTP source tells it. */
  readonly ip: string | undefined;
  /** Aborts when the connection ends. A close event has none, so nothing cancels a clean-up. */
  readonly signal: AbortSignal | undefined;
}

/** What the handshake tells of a client. */
export interface Client extends Omit<WsRouteData, "kind" | "name"> {
  readonly params: WsEvent["params"];
  readonly ip: string | undefined;
}

interface Sender {
  readonly client: Client;
  readonly connection: WsConnection;
  readonly signal: AbortSignal;
  /** That of the handshake. Each later event has its own. */
  readonly requestId: string;
}

export class ConnectionEvent implements WsEvent {
  readonly eventType = "ws";
  readonly source = "ws";
  readonly delivery = "one";
  readonly routeData: WsRouteData;
  readonly params: WsEvent["params"];
  readonly connection: WsConnection;
  readonly ip: string | undefined;
  readonly deadline: number | undefined;
  readonly wantsResult: boolean;
  readonly #sender: Sender;

  constructor(
    sender: Sender,
    kind: WsRouteData["kind"],
    name: string | undefined,
    readonly data: unknown,
    { deadline, wantsResult = false }: { deadline?: number; wantsResult?: boolean } = {},
  ) {
    this.deadline = deadline;
    this.wantsResult = wantsResult;
    const { path, headers, query, params, ip } = sender.client;
    this.routeData = { kind, name, path, headers, query };
    this.params = params;
    this.connection = sender.connection;
    this.ip = ip;
    this.#sender = sender;
  }

  get requestId(): string | undefined {
    return this.routeData.kind === "connect" ? this.#sender.requestId : undefined;
  }

  get signal(): AbortSignal | undefined {
    return this.routeData.kind === "close" ? undefined : this.#sender.signal;
  }
}

/**
 * The event's {@link WsConnection}, or with a name, that member of it. On another transport it
 * gives `undefined`.
 *
 * @example
 * subscribe(@Param(FromConnection) connection: WsConnection) { connection.join("news"); }
 */
export const FromConnection: FlexibleExtractor = {
  extractValue({ event }, name) {
    const { connection } = event as Partial<WsEvent>;
    return name === undefined ? connection : connection?.[name as keyof WsConnection];
  },
};
