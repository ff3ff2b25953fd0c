import type { FlexibleContainer } from "../container";
import type { Problem } from "../errors";
import type { EventContext } from "./context";
import type { FlexibleEvent, FlexibleResponse } from "./event";
import type { RouteDescription } from "./framework";
import type { FlexibleLogger } from "./logger";

/**
 * Runs an event through an app. Never rejects, and has logged any unexpected error already.
 * With `parent`, the event inherits that context's request id, deadline, signal and values.
 */
export type EventHandler = (
  event: FlexibleEvent,
  parent?: EventContext,
) => Promise<FlexibleResponse[]>;

/** What an app lends to its sources. */
export interface SourceHost {
  readonly logger: FlexibleLogger;
  /**
   * For a host that freezes the program once it has answered. Flushes the app's logger, and those
   * of the inner layers and bus listeners that its events have reached.
   */
  flushLogs?(): Promise<void>;
}

export interface SourceStopOptions {
  /** Aborts when the time for a graceful stop is up. */
  readonly signal?: AbortSignal;
}

/** An app, as the `findWarnings` of its sources and frameworks sees it. */
export interface AppOutline {
  readonly routes: readonly RouteDescription[];
  readonly sources: readonly FlexibleEventSource[];
  /** Ask what is registered, but do not resolve. */
  readonly container: FlexibleContainer;
  /** Whether some app has been created with the source: this app or another. */
  hasApp(source: FlexibleEventSource): boolean;
}

/**
 * Turns what arrives from outside into events, and their responses into answers.
 * `sourceConformance` checks these obligations.
 */
export interface FlexibleEventSource {
  /** Called once, before `run`. */
  onEvent(handler: EventHandler, host: SourceHost): void;
  /** Resolves when events can arrive. If it rejects, it has left nothing open. */
  run(): Promise<unknown>;
  /**
   * Takes no more events, answers those in flight and releases its resources. When the signal
   * aborts, it releases them at once. It can be called again, and `run` can follow it.
   */
  stop(options?: SourceStopOptions): Promise<unknown>;
  /**
   * For a source that handlers also send through, such as a broker's: takes no more events from
   * outside and answers those in flight, but still sends. The app runs such a source before the
   * others, drains it while they stop, and stops it once no event is left.
   */
  drain?(options?: SourceStopOptions): Promise<unknown>;
  /**
   * Likely mistakes that do not stop the app, for `app.warnings()`. It can be called at any time,
   * also before `onEvent`, and must open nothing.
   */
  findWarnings?(app: AppOutline): readonly Problem[] | Promise<readonly Problem[]>;
  /**
   * For a source that fills `event.params`: the templates that it takes them from. The app checks
   * them as it checks those of its routes.
   */
  readonly pathTemplates?: readonly string[];
}
