import type { FlexibleEvent } from "flexible-core";
import type { QueueRouteData } from "flexible-core/messaging";

/** The envelope of a message. Apart from `queue`, all of it is untrusted input. */
export type AmqpRouteData = QueueRouteData & {
  /** The exchange that the message was first published to. */
  readonly exchange: string;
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
  /** The body as it was sent. Every event from the broker has it. */
  readonly rawBody?: Buffer;
}
