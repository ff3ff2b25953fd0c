import type { FlexibleEventSource } from "../contracts";

/** What a transport can do beyond delivering events. Each feature changes which checks apply. */
export interface SourceFeatures {
  /** The sender hears the handler's value or error. Otherwise the source is one-way. */
  readonly replies?: boolean;
  /** The sender is code in this process, so results need no encoding and errors no censoring. */
  readonly inProcess?: boolean;
  /** Four events can be in flight at once. */
  readonly concurrent?: boolean;
  /** `event.signal` aborts when the sender goes away. */
  readonly departure?: boolean;
  /** The source has a `drain` method, which waits for the events in flight. */
  readonly drain?: boolean;
}

/** What a sender was told. Put all that came with an error in `error`: it is searched for leaks. */
export type SourceAnswer =
  | { readonly ok: true; readonly value: unknown }
  | { readonly ok: false; readonly error: { readonly code?: string; readonly message: string } };

/** One source and the way to send to it, for the length of one check. */
export interface SourceRig {
  /** New, not running and in no app. The kit calls `onEvent`, `run` and `stop`. */
  readonly source: FlexibleEventSource;
  /**
   * Sends `payload` as a real sender would, so that it arrives as `event.data`. Resolves to the
   * answer, or to nothing if the source is one-way, and rejects if the transport fails. Calls
   * overlap. Some come after `stop`, so keep the last address; some after a second `run`, which
   * may have a new one.
   *
   * @param leave - Aborts when this sender is to hang up, at the latest when the check ends.
   */
  send(payload: object, leave: AbortSignal): Promise<SourceAnswer | void>;
  /**
   * Names what the source still holds, such as a listener on a stream or a consumer at a broker.
   * Sockets, servers and timers that keep a Node.js process alive are found without it.
   */
  leftOpen?(): readonly string[] | Promise<readonly string[]>;
  /** Lets go of all that the rig opened for itself. Called once, after the source has stopped. */
  close?(): unknown;
}

/** A rig whose source cannot start, as when its port is taken or its broker is away. */
export interface ObstructedSourceRig extends SourceRig {
  /** Removes the obstacle, so that the next `run` can succeed. */
  clear(): unknown;
}

/** Tells `sourceConformance` how to work one kind of source. */
export interface SourceDriver {
  readonly features: SourceFeatures;
  /** Called for each check. Rigs share nothing: each has a port or a queue of its own. */
  create(): SourceRig | Promise<SourceRig>;
  /** For a source whose start can fail. Adds the checks of that. */
  createObstructed?(): ObstructedSourceRig | Promise<ObstructedSourceRig>;
  /** Milliseconds to wait for what must happen. The default is 5000. */
  readonly patience?: number;
  /** Milliseconds to watch for what must not happen. The default is 100. */
  readonly quiet?: number;
}
