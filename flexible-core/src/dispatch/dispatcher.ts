import { ResultWarnings } from "./result-warnings";
import type { EventContext, FlexibleEvent, FlexibleResponse, Middleware } from "../contracts";
import { ConfigurationError, InvalidEventError, NoRouteError, preview, toError } from "../errors";
import { describeEvent, type FilterMatch } from "../routing";
import { ignore } from "../waiting/ignore";
import { ActiveContext, type ContextHost } from "./active-context";
import { Execution, type Outcome } from "./execution";
import { InFlight } from "./in-flight";
import { outcomeOf, type Started } from "./late-outcome";
import { listenersOf, type ListenerRun } from "./listener-run";
import type { Route, Routes } from "./route";

type Steps = readonly Middleware[];
type Parent = ActiveContext | undefined;

const NO_PARAMS = Object.freeze({});
const NOW = Promise.resolve();

/** Takes an event to its pipelines. Nothing here waits unless a filter or a step does. */
export class Dispatcher {
  readonly inFlight = new InFlight();
  private readonly warnings = new ResultWarnings();

  constructor(
    private readonly routes: Routes,
    readonly host: ContextHost,
  ) {}

  /**
   * Starts the event in a microtask. A source calls from an I/O callback, after which Node.js runs
   * `process.nextTick` before any promise. There, a stream that an async handler has destroyed would
   * emit its error before the pipeline had received it, and that ends the process.
   */
  dispatch(event: FlexibleEvent, parent: EventContext | undefined): Promise<FlexibleResponse[]> {
    if (parent) return this.dispatchAtOnce(event, parent);
    // The cast is safe: a promise follows a `LateOutcome`, as it does any object with `then`.
    return NOW.then(this.start.bind(this, event, parent) as () => Outcome);
  }

  /** Runs the first step before it returns. */
  dispatchAtOnce(
    event: FlexibleEvent,
    parent: EventContext | undefined,
  ): Promise<FlexibleResponse[]> {
    const outcome = outcomeOf(this.start(event, parent));
    if (outcome instanceof Promise) return outcome;
    const isKnown = parent instanceof ActiveContext && outcome.length === 1 && outcome[0]!.ok;
    return isKnown ? parent.resolved(outcome) : Promise.resolve(outcome);
  }

  private start(event: FlexibleEvent, parent: EventContext | undefined): Started {
    try {
      return this.findMiddleware(event, parent);
    } catch (thrown) {
      // Only a getter of the event itself can throw this far.
      this.host.logger.error("An event could not be read", { error: toError(thrown) });
      return failure(toError(thrown));
    }
  }

  private findMiddleware(event: FlexibleEvent, parent: EventContext | undefined): Started {
    if (typeof event?.eventType !== "string") {
      return failure(
        new InvalidEventError(`An event needs an eventType, but this is ${preview(event)}.`),
      );
    }
    if (parent !== undefined && !(parent instanceof ActiveContext)) return failure(foreignParent());

    const { appSteps } = this.routes;
    try {
      const around = appSteps.for(event);
      if (!(around instanceof Promise)) return this.route(event, parent, around);
      return this.afterFilters(around, event, parent, appSteps.always, (steps) =>
        this.route(event, parent, steps),
      );
    } catch (thrown) {
      return this.refuse(event, parent, appSteps.always, thrown);
    }
  }

  /** The error for an event that none of these routes matches. */
  private noRoute(event: FlexibleEvent): NoRouteError {
    return new NoRouteError(`No route matches ${describeEvent(event)}.`, {
      eventType: event.eventType,
      alternatives: (fieldPath) => this.routes.alternatives.of(event, fieldPath),
    });
  }

  private route(event: FlexibleEvent, parent: Parent, around: Steps): Started {
    const { index } = this.routes;
    let found;
    try {
      found = event.delivery === "one" ? index.best(event) : index.all(event);
    } catch (thrown) {
      return this.refuse(event, parent, around, thrown);
    }
    if (!(found instanceof Promise)) return this.deliver(event, parent, around, found);
    return this.afterFilters<Awaited<typeof found>>(found, event, parent, around, (late) =>
      this.deliver(event, parent, around, late),
    );
  }

  /**
   * Waits for asynchronous filters as if they were a step, so that a deadline or a stop ends the
   * wait.
   */
  private afterFilters<T>(
    verdict: Promise<T>,
    event: FlexibleEvent,
    parent: Parent,
    around: Steps,
    proceed: (value: T) => Started,
  ): Started {
    const settled = verdict.then(ignore, ignore);
    const waiting = outcomeOf(this.runWithoutRoute([() => settled], event, parent));
    return Promise.resolve(waiting).then((responses) =>
      responses[0]!.ok
        ? verdict.then(
            (value) => outcomeOf(proceed(value)),
            (thrown) => outcomeOf(this.refuse(event, parent, around, thrown)),
          )
        : responses,
    );
  }

  private deliver(
    event: FlexibleEvent,
    parent: Parent,
    around: Steps,
    found: FilterMatch<Route> | FilterMatch<Route>[] | undefined,
  ): Started {
    if (found === undefined) return this.refuse(event, parent, around, this.noRoute(event));
    if (!Array.isArray(found))
      return this.run(found, this.contextFor(found, event, parent), around);
    const runs = listenersOf(event, parent)?.reach(found, event);
    // The outcomes of an inner layer are noted here. A queue has those of its own app's routes.
    const isPlain = runs === undefined || (parent === undefined && !runs[0]?.isSettled);
    if (found.length !== 1 || !isPlain) return this.runAll(found, event, parent, around, runs);
    const context = this.contextFor(found[0]!, event, parent);
    context.listener = runs?.[0];
    return this.run(found[0]!, context, around);
  }

  private runAll(
    found: readonly FilterMatch<Route>[],
    event: FlexibleEvent,
    parent: Parent,
    around: Steps,
    runs: readonly ListenerRun[] | undefined,
  ): Outcome {
    let first: ActiveContext | undefined;
    const outcomes = found.map((each, index): Outcome => {
      const listener = runs?.[index];
      if (listener?.isSettled) return [{ ok: true, value: undefined }];
      const context = this.contextFor(each, event, parent, first);
      first ??= context;
      context.listener = listener;
      const outcome = outcomeOf(this.run(each, context, around));
      return parent && listener ? listener.follow(outcome) : outcome;
    });
    if (outcomes.length === 1) return outcomes[0]!;
    return Promise.all(outcomes.map((each) => Promise.resolve(each))).then((lists) => lists.flat());
  }

  private contextFor(
    { value, params }: FilterMatch<Route>,
    event: FlexibleEvent,
    parent: Parent,
    sibling?: ActiveContext,
  ): ActiveContext {
    const route = value.target.infos[value.choice];
    return new ActiveContext(this.host, event, route, params, parent, sibling);
  }

  private run(
    { value: { target } }: FilterMatch<Route>,
    context: ActiveContext,
    around: Steps,
  ): Started {
    const steps =
      around === this.routes.appSteps.always ? target.steps : [...around, ...target.ownSteps];
    return new Execution(steps, context, this.inFlight, this.warnings).run();
  }

  /** Fails an event that has no route, inside the app's middleware, so that logs and limits see it. */
  private refuse(event: FlexibleEvent, parent: Parent, around: Steps, thrown: unknown): Started {
    const fail = (): never => {
      throw thrown;
    };
    return this.runWithoutRoute([...around, fail], event, parent);
  }

  private runWithoutRoute(steps: Steps, event: FlexibleEvent, parent: Parent): Started {
    const context = new ActiveContext(this.host, event, undefined, NO_PARAMS, parent, undefined);
    return new Execution(steps, context, this.inFlight, this.warnings).run();
  }
}

export function failure(error: Error): Promise<FlexibleResponse[]> {
  return Promise.resolve([{ ok: false, error }]);
}

function foreignParent(): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: "The parent of an event is not a context that this copy of flexible-core made.",
    remedy: "Forward the context that the handler was given, and install flexible-core only once.",
  });
}
