/** Something that happened, as a source presents it. Patterns match on these fields. */
export interface FlexibleEvent<Data = unknown> {
  readonly eventType: string;
  /** Set by the source, never by the sender: `"http"`, `"bus"`, `"amqp"`… */
  readonly source?: string;
  /** The envelope: method, path, headers… */
  readonly routeData?: Readonly<Record<string, unknown>>;
  /**
   * What the source has captured itself. `context.params` has these, unless the route has the same
   * name.
   */
  readonly params?: Readonly<Record<string, string>>;
  /** The payload. May be a getter that parses on first use, and throws if it cannot. */
  readonly data?: Data;
  /** Made on first use when absent. */
  readonly requestId?: string;
  /** With `"one"` the best match answers. With `"all"`, the default, every match runs. */
  readonly delivery?: "one" | "all";
  /** When the sender stops waiting, in epoch milliseconds. */
  readonly deadline?: number;
  /** Aborts when the sender has gone. May be a getter: it is read only if a route cancels. */
  readonly signal?: AbortSignal;
  /**
   * Settles when the source is done with the result, as when a stream is sent. May be a getter,
   * which can be read at any time, also after that.
   */
  readonly finished?: Promise<unknown>;
  /**
   * For a source whose host freezes or ends the program once it has answered. The app calls it with
   * work that continues after the response, such as disposing of services. `work` never rejects. If
   * `isAbandoned` is true, `work` is an interrupted step, which may never settle.
   */
  readonly waitUntil?: (work: Promise<void>, isAbandoned: boolean) => void;
  /** False if nobody reads the value of the one response. The app then gives no warning about it. */
  readonly wantsResult?: boolean;
  /**
   * For a source that lets steps record a reply on the event, as HTTP does: that reply, if it is an
   * answer by itself. It then counts as the result of a pipeline that returns nothing.
   */
  readonly recordedReply?: object;
  /** For the same kind of source. The app calls it when a step returns a reply of its own. */
  onReply?(reply: object): void;
}

/** The outcome of one pipeline. */
export type FlexibleResponse = { ok: true; value: unknown } | { ok: false; error: Error };
