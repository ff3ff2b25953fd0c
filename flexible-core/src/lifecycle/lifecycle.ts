import { isThenable } from "../checks/values";
import type { Waits } from "../container/waits";
import type { EventHandler, FlexibleEventSource, FlexibleLogger } from "../contracts";
import { failure, type Dispatcher } from "../dispatch/dispatcher";
import { toError, UnavailableError } from "../errors";
import { flushLogs } from "../logging/linked-logs";
import { settlesWithin } from "../waiting/settles-within";
import { stopSources } from "./shutdown";
import { TimeLimit } from "./time-limit";

const STOP_TIMEOUT = 10_000;

interface Parts {
  readonly sources: readonly FlexibleEventSource[];
  /** Makes all that events need. */
  open(): Promise<Dispatcher>;
  /** Is called when every source runs. */
  started(logger: FlexibleLogger): Promise<void>;
  /** Lets go of what `open` made, however much that was. */
  close(): Promise<void>;
  /** What the disposal of the app's services, and of its events' services, is waiting for. */
  readonly waits: Waits;
  /** The logger to use where `open` has not given one. */
  fallbackLogger(): FlexibleLogger;
}

/** One start, and what it has started so far. */
interface Run {
  readonly sources: FlexibleEventSource[];
  dispatcher?: Dispatcher;
  state: "starting" | "up" | "over";
  /** It was stopped without a timeout, so its disposers and its flush take the time they need. */
  isPatient?: boolean;
}

/** Starts and stops an app's parts in order, whenever and however often it is asked to. */
export class Lifecycle {
  private readonly connected = new Set<FlexibleEventSource>();
  private dispatcher: Dispatcher | undefined = undefined;
  private current: { run: Run; started: Promise<void> } | undefined = undefined;
  private stopping: Promise<void> | undefined = undefined;
  /** If `stop()` times out during start-up, the start rolls back when it resumes. */
  private lastStart: Promise<void> | undefined = undefined;

  constructor(private readonly parts: Parts) {}

  start(): Promise<void> {
    if (!this.current) {
      const run: Run = { sources: [], state: "starting" };
      this.lastStart = this.startUp(run);
      this.current = { run, started: this.lastStart };
    }
    return this.current.started;
  }

  stop(given: number | undefined): Promise<void> {
    const { current } = this;
    const [timeout, isPatient] = [given ?? STOP_TIMEOUT, given === undefined];
    this.current = undefined;
    if (current) {
      current.run.isPatient = isPatient;
      this.stopping = this.shutDown(current.run, current.started, timeout);
    }
    return (this.stopping ??= this.release({ sources: [], state: "over", isPatient }, timeout));
  }

  private handlerFor(source: FlexibleEventSource): EventHandler {
    const method = "startsAtOnce" in source ? "dispatchAtOnce" : "dispatch";
    return (event, parent) =>
      this.dispatcher?.[method](event, parent) ??
      failure(new UnavailableError("The app is not running."));
  }

  private async startUp(run: Run): Promise<void> {
    await Promise.allSettled([this.stopping, this.lastStart]);
    const { sources } = this.parts;
    try {
      run.dispatcher = await this.parts.open();
      expectNotOver(run);
      this.dispatcher = run.dispatcher;
      for (const source of sources.filter((each) => !this.connected.has(each))) {
        const { logger } = run.dispatcher.host;
        const connecting: unknown = source.onEvent(this.handlerFor(source), {
          logger,
          flushLogs: () => flushLogs(this.dispatcher?.host.logger ?? logger),
        });
        if (isThenable(connecting)) await connecting;
        this.connected.add(source);
        expectNotOver(run);
      }
      // Sources that handlers send through start first, so that they are ready for the first event.
      for (const source of sources.toSorted((a, b) => Number(!a.drain) - Number(!b.drain))) {
        await source.run();
        run.sources.push(source);
        expectNotOver(run);
      }
      await this.parts.started(run.dispatcher.host.logger);
      expectNotOver(run);
      run.state = "up";
    } catch (thrown) {
      await this.release(run, STOP_TIMEOUT).catch((error: unknown) => {
        this.loggerOf(run).error("Undoing a failed start failed", { error });
      });
      if (this.current?.run === run) this.current = undefined;
      throw toError(thrown);
    }
  }

  private async shutDown(run: Run, started: Promise<void>, timeout: number): Promise<void> {
    const deadline = Date.now() + timeout;
    if (run.state !== "up") await settlesWithin(started, timeout);
    await this.release(run, Math.max(0, deadline - Date.now()));
  }

  private async release(run: Run, timeout: number): Promise<void> {
    const { dispatcher } = run;
    const sources = run.sources.splice(0);
    run.state = "over";
    const limit = new TimeLimit(timeout, run.isPatient ? "warn" : "abandon", () =>
      this.loggerOf(run),
    );
    const liftLimit = limit.applyTo(this.parts.waits);
    const failures = dispatcher
      ? await stopSources(sources, dispatcher.inFlight, timeout, dispatcher.host.logger)
      : [];
    if (this.dispatcher === dispatcher) this.dispatcher = undefined;

    const note = (thrown: unknown): void => void failures.push(thrown);
    // The services of events depend on the app's, so they are disposed of first.
    if (dispatcher) await this.parts.waits.over();
    await this.parts.close().catch(note);
    liftLimit();
    const flush = async (): Promise<void> => dispatcher?.host.logger.flush?.();
    await limit.wait(flush(), "The logger's flush").catch(note);

    if (failures.length > 1) throw new AggregateError(failures, "Several things failed to stop.");
    if (failures.length === 1) throw toError(failures[0]);
  }

  private loggerOf({ dispatcher }: Run): FlexibleLogger {
    return dispatcher?.host.logger ?? this.parts.fallbackLogger();
  }
}

function expectNotOver(run: Run): void {
  if (run.state === "over") throw new UnavailableError("The app was stopped while it started.");
}
