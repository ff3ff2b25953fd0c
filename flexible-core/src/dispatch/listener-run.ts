import type { FlexibleEvent, FlexibleResponse } from "../contracts";
import type { FilterMatch } from "../routing";
import type { Outcome } from "./execution";
import type { Route } from "./route";

/** The key under which a queue's event holds its {@link Listeners}. */
export const LISTENERS = Symbol("listeners");

export const PATH_SEPARATOR = " > ";

export type RecordedEvent = FlexibleEvent & { readonly [LISTENERS]?: Listeners };

/**
 * The routes that one delivery of a message reaches in one app. A queue reads from it who has
 * failed and who need not run again. Events of other sources have none.
 */
export class Listeners {
  /** `undefined` until the app has routed the message. */
  runs: ListenerRun[] | undefined = undefined;

  /**
   * @param toSkip - The paths of the listeners that have succeeded in an earlier delivery.
   * @param caller - The route that has forwarded the message to this app.
   */
  constructor(
    private readonly toSkip: Set<string> | undefined,
    private readonly caller?: ListenerRun,
  ) {}

  /** Adds a run for each route. That of a listener which has succeeded before is settled already. */
  reach(matches: readonly FilterMatch<Route>[], event: FlexibleEvent): ListenerRun[] {
    const { toSkip, caller } = this;
    const prefix = caller ? caller.path + PATH_SEPARATOR : "";
    const hasMessage = !caller || (caller.hasMessage && hasSameData(caller.event, event));
    const runs = matches.map(
      ({ value: { target } }) =>
        new ListenerRun(target, prefix + target.name, event, hasMessage, toSkip),
    );
    if (toSkip && hasMessage) {
      for (const run of runs) {
        const isAlone = runs.every((other) => other === run || other.path !== run.path);
        // A record excuses one run. A second with the same path is another listener.
        run.isSettled = isAlone && toSkip.delete(run.path);
      }
    }
    this.runs = this.runs?.concat(runs) ?? runs;
    return runs;
  }

  /** For the queue's own app, whose responses are in the order of its runs. */
  conclude(responses: readonly FlexibleResponse[]): void {
    if (this.runs?.length !== responses.length) return;
    for (const [index, run] of this.runs.entries()) run.settle(responses[index]!);
  }
}

/** It calls no getter, which might throw. */
function hasSameData(outer: FlexibleEvent, inner: FlexibleEvent): boolean {
  if (outer === inner) return true;
  const own = Object.getOwnPropertyDescriptor(inner, "data");
  return own !== undefined && "value" in own && Object.is(own.value, outer.data);
}

/** One route's run for one delivery of a message. */
export class ListenerRun {
  isSettled = false;
  error: Error | undefined = undefined;
  /** The routes of inner layers, if this route has forwarded the message. */
  inner: Listeners | undefined = undefined;

  /**
   * @param path - The route's name, after those of the routes that forwarded to it.
   * @param hasMessage - False if it was given other data, such as one item of a list. Its name then
   *   does not say what has succeeded.
   */
  constructor(
    readonly route: Route,
    readonly path: string,
    readonly event: FlexibleEvent,
    readonly hasMessage: boolean,
    private readonly toSkip: Set<string> | undefined,
  ) {}

  forward(): Listeners {
    return (this.inner ??= new Listeners(this.toSkip, this));
  }

  /** Notes the outcome of the route's pipeline, before the outer layer gets it. */
  follow(outcome: Outcome): Outcome {
    if (outcome instanceof Promise) return outcome.then((late) => this.follow(late));
    this.settle(outcome[0]!);
    return outcome;
  }

  settle(response: FlexibleResponse): void {
    this.isSettled = true;
    if (!response.ok) this.error = response.error;
  }
}

/** Where the routes of `event` are recorded, if it is a queue's message or was forwarded from one. */
export function listenersOf(
  event: RecordedEvent,
  parent: { readonly listener: ListenerRun | undefined } | undefined,
): Listeners | undefined {
  if (parent) return parent.listener?.forward();
  const listeners = event[LISTENERS];
  // A listener may hand its event to another app without a context. That run is not the queue's.
  return listeners?.runs === undefined ? listeners : undefined;
}
