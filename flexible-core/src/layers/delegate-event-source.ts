import { discardResult } from "../results/discard";
import type { EventContext, FlexibleEvent, FlexibleResponse } from "../contracts";
import { ConfigurationError, NoRouteError, UnavailableError } from "../errors";
import { describeEvent } from "../routing";
import { InProcessSource } from "./in-process-source";

/**
 * Joins two layers. It is a source of the inner app, and the outer app forwards events to it.
 * Run the inner app first, and stop it last.
 *
 * @example
 * const toBusiness = new DelegateEventSource();
 * business.addEventSource(toBusiness);
 * security.use(authenticate).addRoute(Everything(), (context) => toBusiness.forward(context));
 */
export class DelegateEventSource extends InProcessSource {
  /**
   * Runs `event` through the inner app, with the context's request id, deadline, signal and the
   * values set so far. Resolves to the handler's value or rejects with its error; where every match
   * runs, to the list of values or the first failure. Rejects with `NoRouteError` if nothing matches.
   */
  forward(context: EventContext, event: FlexibleEvent = context.event): Promise<unknown> {
    const read =
      event.delivery === "one" ? onlyValue : (all: FlexibleResponse[]) => values(all, event);
    return (this.isRunning && this.send(event, context, read)) || Promise.reject(this.whyNot());
  }

  private whyNot(): Error {
    if (this.host) return new UnavailableError("The inner layer is not running.");
    return new ConfigurationError({
      code: "source_not_connected",
      message: "An event was forwarded to a DelegateEventSource that no running app has.",
      remedy: "Pass it to the inner app's addEventSource, and run that app before the outer one.",
    });
  }
}

function valueOf(response: FlexibleResponse): unknown {
  if (response.ok) return response.value;
  throw response.error;
}

function onlyValue(responses: FlexibleResponse[]): unknown {
  return valueOf(responses[0]!);
}

function values(responses: FlexibleResponse[], event: FlexibleEvent): unknown[] {
  // Only the failure goes outwards, so nobody would close the streams of the other routes.
  if (responses.some(({ ok }) => !ok)) discardResult(responses);
  if (responses.length > 0) return responses.map(valueOf);
  throw new NoRouteError(`No route of the inner layer matches ${describeEvent(event)}.`, {
    eventType: event.eventType,
  });
}
