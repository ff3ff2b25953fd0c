import { randomUUID } from "node:crypto";
import type { FlexibleEvent } from "flexible-core";
import type { Envelope } from "./wire-format";

/** The envelope of a message. Apart from `queue`, all of it is untrusted input. */
export type AmqpRouteData = {
  /** The name that was given to `withQueue`. */
  readonly queue: string;
  /** The exchange that the message was first published to. */
  readonly exchange: string;
  readonly headers: Readonly<Record<string, unknown>>;
  /** The same each time that the message comes. Another client may have set none. */
  readonly messageId: string | undefined;
  /** 1, and one more for each retry. A delivery that is repeated after a crash is no retry. */
  readonly attempt: number;
};

/**
 * A message from RabbitMQ. Its `signal` aborts when the connection is lost, after which the
 * message comes again whatever its handler does.
 *
 * @example
 * const { attempt } = (context.event as AmqpEvent).routeData;
 */
export interface AmqpEvent<Data = unknown> extends FlexibleEvent<Data> {
  readonly source: "amqp";
  readonly routeData: AmqpRouteData;
}

export class DeliveredEvent implements AmqpEvent {
  readonly eventType: string;
  readonly source = "amqp";
  readonly routeData: AmqpRouteData;
  readonly delivery: "one" | "all";
  readonly deadline: number | undefined;
  data: unknown = undefined;
  #requestId: string | undefined;

  constructor(
    envelope: Envelope,
    queue: string,
    readonly signal: AbortSignal,
  ) {
    const { exchange, headers, messageId, attempt } = envelope;
    this.eventType = envelope.name;
    this.routeData = { queue, exchange, headers, messageId, attempt };
    this.delivery = envelope.replyTo === undefined ? "all" : "one";
    this.deadline = envelope.deadline;
    this.#requestId = envelope.requestId;
  }

  /** Made here rather than by the app, so that a retry and a dead letter can carry it on. */
  get requestId(): string {
    return (this.#requestId ??= randomUUID());
  }
}
