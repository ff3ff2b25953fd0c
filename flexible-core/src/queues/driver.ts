import type { FlexibleLogger } from "../contracts";

/**
 * Moves the bytes of a `QueueSource` to and from one kind of broker. It decides nothing about a
 * message: the source holds every rule. `queueConformance` checks the obligations in this file.
 *
 * Reject with `UnavailableError` for what may pass, and with `ConfigurationError` for what a person
 * must change. No error or label may show a password.
 */
export interface QueueDriver {
  /** What `event.source` is, such as `"amqp"`. */
  readonly source: string;
  /** Names the broker in logs and errors, such as `RabbitMQ at amqp://127.0.0.1:5672`. */
  readonly label: string;
  readonly features: QueueFeatures;
  /**
   * Makes a client, without connecting yet. Each run of the source has one, and so has each call
   * that counts messages or reads dead letters. Several can be open at once.
   */
  open(host: DriverHost): QueueClient;
}

/** What a driver can do. A source refuses the rest with `unsupported_feature`. */
export interface QueueFeatures {
  /**
   * How an `ordered` queue is kept in order.
   * - `"sequence"`: the messages of a key reach one subscription at a time, in the order of sending,
   *   also when they come again, provided that all subscriptions have the same prefetch. The source
   *   lines them up by key, and retries them in memory.
   * - `"keys"`: a message is not delivered until the earlier ones of its key are done or dead.
   */
  readonly order?: "sequence" | "keys";
  /** With `"sequence"`: the most milliseconds that the retries of one message may wait in memory. */
  readonly longestHold?: number;
  readonly perInstance?: boolean;
  /** It carries a message's `deadline`, and a {@link QueueReply} back to the client that sent it. */
  readonly requests?: boolean;
  /** `send` knows whether any queue has taken the message. */
  readonly mandatory?: boolean;
  /** `send` honours its `delay`. */
  readonly delay?: boolean;
  /** It counts {@link Delivery.redeliveries}, without which a message can crash workers for ever. */
  readonly redeliveries?: boolean;
}

/** What a source lends to a client. */
export interface DriverHost {
  readonly logger: FlexibleLogger;
  /** Aborts after the links' signals. Release everything at once. Unsettled deliveries must come again. */
  readonly signal: AbortSignal;
  /** Hands over the reply to the request with this id. */
  replied(id: string, reply: QueueReply): void;
}

/** The life of one `connect` or `subscribe`. After it is lost, the source calls that method again. */
export interface DriverLink {
  /** Aborts when the link is lost or given up. Release then what is left of it. */
  readonly signal: AbortSignal;
  /**
   * Says that the link has broken. Messages that `send` has not confirmed are sent again on the
   * next link, whatever their promises do from now on.
   *
   * @param refusal - The broker ended the link because of a message. The unconfirmed ones then fail.
   */
  lost(reason: string, refusal?: Error): void;
}

export interface QueueClient {
  /** Gets ready to `send`. It tries once. A run calls it before `subscribe`. */
  connect(link: DriverLink): Promise<void>;
  /**
   * Stores a copy in each queue with a binding that matches the name, in the order of the calls.
   * Resolves when the broker has stored it: to `false` if no queue is bound, else to `true`. Up to
   * 1,024 calls are unconfirmed at once. A fault of one message must not fail another, and a repeated
   * id is stored again. The headers are JSON.
   *
   * @param delay - Milliseconds before it may be delivered. It takes its place in the order then.
   */
  send(message: SentMessage, delay: number): Promise<boolean>;
  /** Why the broker confirms nothing at present, if it has said so. */
  readonly stalledBecause?: string | undefined;
  /** Creates the queue and its bindings, unless they exist. It tries once, and delivers nothing yet. */
  subscribe(queue: Queue, link: DriverLink): Promise<Subscription>;
  /** Works without `connect`. A queue that does not exist is empty. */
  count(queue: Queue): Promise<QueueCounts>;
  /**
   * The dead letters that the queue has at the call, oldest first, in batches of a bounded size. It
   * works without `connect`. The source is done with a batch when it asks for the next. However the
   * reading ends, each letter that was not replayed or discarded is still there. Only a reading that
   * is cut off may change their order.
   */
  deadLetters(queue: Queue): AsyncIterable<readonly StoredLetter[]>;
  /** Disconnects in an orderly way. The host's signal aborts after it. */
  close(): Promise<void>;
}

/** A queue, as the user has described it. */
export interface Queue {
  readonly name: string;
  /** Dotted names, in which `*` is one word and `#` any number. */
  readonly bindings: readonly string[];
  /** The most deliveries that one subscription may have unsettled. */
  readonly prefetch: number;
  /** The waits of the queue's retries, in milliseconds. */
  readonly delays: readonly number[];
  /** The only other waits, apart from 0, that `retry` is given. Most queues never need them. */
  readonly pauses: readonly number[];
  /** Each client gets every message, in a queue that ends with it. All share the dead letters. */
  readonly perInstance: boolean;
  readonly ordered: boolean;
}

/** One consumer of a queue. The consumers of a queue share its messages. */
export interface Subscription {
  /** Starts to deliver, as much as the prefetch allows. `receive` returns at once, and never throws. */
  start(receive: (delivery: Delivery) => void): Promise<void>;
  /**
   * Delivers no more, and may come before `start`. Deliveries can still be settled. No other consumer
   * may get a later message of an ordered key before `close`, unless the earlier one's signal aborts.
   */
  pause(): void;
  /**
   * Resolves when the broker has stored each settlement. Unsettled deliveries return to the queue. A
   * broker that stores only a position may also repeat the settled ones behind them.
   */
  close(): Promise<void>;
}

/** What a sender has sent. Each copy of it keeps all of this exactly. */
export interface QueueMessage {
  readonly name: string;
  readonly body: Uint8Array;
  readonly contentType?: string | undefined;
  readonly contentEncoding?: string | undefined;
  /** It may include those of the broker and the driver, if their names are reserved. */
  readonly headers: Readonly<Record<string, unknown>>;
  readonly id?: string | undefined;
  readonly key?: string | undefined;
  readonly requestId?: string | undefined;
  /** In epoch milliseconds. A message that is sent with a deadline is a request. */
  readonly deadline?: number | undefined;
}

export type SentMessage = QueueMessage & { readonly id: string };

/** A message in a queue or among its dead letters. */
export interface StoredMessage {
  readonly message: QueueMessage;
  /**
   * As in the last {@link FailureRecord}, else empty. Read it only from a place that senders do not
   * write to, or a sender could make the source skip a listener.
   */
  readonly succeeded: readonly string[];
  /** More fields for the event's `routeData`, such as the exchange or the partition. */
  readonly routeData?: Readonly<Record<string, unknown>>;
}

/**
 * A message in the hands of one consumer. The source settles it at most once, with `done`,
 * `release`, `retry` or `dead`. If `retry` or `dead` rejects, it is still unsettled. An error that
 * is not retryable then says that no copy with the record can ever be stored. Once its signal has
 * aborted, settling it must do no harm.
 */
export interface Delivery extends StoredMessage {
  /** 1, or as the last `retry` was given it. */
  readonly attempt: number;
  /**
   * How often it has come before without `retry` or a replay in between, if that is known. Past 20,
   * the source makes it a dead letter. The broker may do so itself.
   */
  readonly redeliveries?: number | undefined;
  /** The link's signal, or one that also aborts when the broker takes back just this message. */
  readonly signal: AbortSignal;
  /** Why the driver cannot read the message. The source makes it a dead letter. */
  readonly fault?: Error | undefined;
  /** Removes the message. The driver may collect these, and tell the broker in batches. */
  done(): void;
  /** The message comes again soon, at the same attempt. That counts as a redelivery. */
  release(): void;
  /** The message comes again to this queue alone, after `wait` milliseconds or more. */
  retry(wait: number, attempt: number, record: FailureRecord): Promise<void>;
  /** Moves the message to the dead letters. Without a record, add as little as possible: any error will do. */
  dead(record?: FailureRecord): Promise<void>;
  /** A request has this, and no other message. It does not settle the delivery. */
  readonly reply?: ((reply: QueueReply) => Promise<void>) | undefined;
}

/** What is stored with a message that has failed. */
export interface FailureRecord {
  /** The attempt that has failed. */
  readonly attempt: number;
  readonly error: { readonly code: string; readonly message: string };
  /** The listeners that need not run again. As JSON, they take at most 16 KiB. */
  readonly succeeded: readonly string[];
  /** It becomes the message's `requestId`. */
  readonly requestId: string;
}

/** The answer to a request: a result or an error report, as JSON. */
export interface QueueReply extends Pick<QueueMessage, "body" | "contentType" | "contentEncoding"> {
  readonly isError: boolean;
}

export interface StoredLetter extends StoredMessage {
  /** The `attempt` of its record. */
  readonly attempts: number;
  readonly error: FailureRecord["error"];
  /** In epoch milliseconds. */
  readonly failedAt?: number | undefined;
  /**
   * Moves it to the back of its queue alone, at attempt 1 and with its `succeeded`, in the order of
   * the calls. If that is cut off, it may be in both places, but never in neither.
   */
  replay(): Promise<void>;
  discard(): Promise<void>;
}

/** They may lag, or be the nearest that the broker tells cheaply. */
export interface QueueCounts {
  /** Messages that are ready for a consumer. */
  readonly waiting: number;
  readonly dead: number;
  /** Messages that wait for a retry, where the broker tells. */
  readonly retrying?: number;
  /** Messages whose `delay` has not ended, where the broker tells. */
  readonly delayed?: number;
  /** On all machines together, where the broker tells. */
  readonly consumers?: number;
}
