import type { FlexibleEvent } from "../contracts";
import { LISTENERS, type Listeners } from "../dispatch/listener-run";
import { copyOf } from "./codec";

/** The envelope of a message. Apart from `queue`, all of it is untrusted input. */
export type QueueRouteData = {
  /** The name that was given to `withQueue`. */
  readonly queue: string;
  readonly headers: Readonly<Record<string, unknown>>;
  /** The same each time that the message comes. Another client may have set none. */
  readonly messageId: string | undefined;
  /** 1, and one more for each retry. A delivery that is repeated after a crash is no retry. */
  readonly attempt: number;
  /** Only if the message was published with one. */
  readonly key?: string;
};

/**
 * A message from a queue. Its `signal` aborts when the broker has taken the message back, after
 * which it comes again whatever its listeners do.
 *
 * @example
 * const { attempt } = (context.event as QueueEvent).routeData;
 */
export interface QueueEvent<Data = unknown> extends FlexibleEvent<Data> {
  readonly source: string;
  readonly routeData: QueueRouteData;
  /** The body as it was sent. */
  readonly rawBody: Uint8Array;
}

/** Marks an event of which every instance gets its own. */
export const PER_INSTANCE = Symbol("per instance");

export class DeliveredEvent implements QueueEvent {
  data: unknown = undefined;
  delivery: "one" | "all" = "all";
  deadline: number | undefined = undefined;
  signal: AbortSignal | undefined = undefined;
  waitUntil: FlexibleEvent["waitUntil"] = undefined;
  [LISTENERS]: Listeners | undefined = undefined;
  [PER_INSTANCE] = false;
  readonly #body: Uint8Array;
  #rawBody: Uint8Array | undefined = undefined;
  #requestId: string | undefined;

  constructor(
    public eventType: string,
    readonly source: string,
    public routeData: QueueRouteData,
    body: Uint8Array,
    requestId: string | undefined,
  ) {
    this.#body = body;
    this.#requestId = requestId;
  }

  /** Made here rather than by the app, so that a retry and a dead letter can carry it on. */
  get requestId(): string {
    return (this.#requestId ??= crypto.randomUUID());
  }

  /** A copy, so that no listener can change what a retry or a dead letter holds. */
  get rawBody(): Uint8Array {
    return (this.#rawBody ??= copyOf(this.#body));
  }
}
