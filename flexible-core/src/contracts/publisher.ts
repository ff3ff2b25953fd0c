import { eventToken } from "../container";
import type { EventContext } from "./context";

export interface PublishOptions {
  /** The event being handled. Its request id and trace travel with the message. */
  readonly context?: EventContext;
  /** Lets a listener recognise a repeat. It arrives as `routeData.messageId`. */
  readonly id?: string;
  readonly headers?: Readonly<Record<string, unknown>>;
  /** Rejects with `NoRouteError`, rather than warning, if nobody receives the message. */
  readonly mandatory?: boolean;
  /**
   * Up to 255 bytes. In an `ordered` queue, messages with the same key run one at a time and in
   * order. It arrives as `routeData.key`.
   */
  readonly key?: string;
  /** Milliseconds before it may be handled. A publisher that cannot keep a delay refuses it. */
  readonly delay?: number;
}

export interface RequestOptions {
  /** The event being handled. Its request id, trace and deadline travel with the message. */
  readonly context?: EventContext;
  /** Milliseconds to wait for the reply. An earlier deadline of `context` stays in force. */
  readonly timeout?: number;
  readonly headers?: Readonly<Record<string, unknown>>;
}

/** Sends named events, in this process or through a broker. The name becomes `eventType`. */
export interface Publisher {
  /** Tells every listener. */
  publish(name: string, data?: unknown, options?: PublishOptions): Promise<void>;
  /** Asks the best match, and resolves to its result or rejects with its error. */
  request<Result = unknown>(
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<Result>;
}

/** Headers that a publisher adds to each message sent with this context, such as `traceparent`. */
export const OUTGOING_HEADERS = eventToken<Readonly<Record<string, string>>>("OutgoingHeaders");
