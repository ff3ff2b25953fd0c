import type { FlexibleEventSource, FlexibleLogger } from "../contracts";
import type { InFlight } from "../dispatch/in-flight";
import { UnavailableError } from "../errors";
import { settlesWithin } from "../waiting/settles-within";

/** How long each stage may take to finish, after the timeout for a graceful stop. */
export const GRACE_MS = 1000;

/** Stops the sources and waits for their events. Resolves to the errors that the sources threw. */
export async function stopSources(
  sources: readonly FlexibleEventSource[],
  inFlight: InFlight,
  timeout: number,
  logger: FlexibleLogger,
): Promise<unknown[]> {
  const timeIsUp = new AbortController();
  const options = { signal: timeIsUp.signal };
  const failures: unknown[] = [];
  const forAll = async (
    some: readonly FlexibleEventSource[],
    action: (source: FlexibleEventSource) => Promise<unknown>,
  ): Promise<void> => {
    const attempts = some.map(async (source) => action(source));
    await Promise.all(attempts.map((each) => each.catch((thrown) => failures.push(thrown))));
  };

  const stopping = (async () => {
    await forAll(sources, (source) =>
      source.drain ? source.drain(options) : source.stop(options),
    );
    await inFlight.idle();
    const drained = sources.filter((source) => source.drain !== undefined);
    await forAll(drained, (source) => source.stop(options));
  })();
  if (await settlesWithin(stopping, timeout)) return failures;

  logger.warn("The time to stop is up: failing the events still in flight", { timeout });
  const reason = new UnavailableError("The app stopped before it had answered the event.");
  // The events fail before the sources close, so that each sender still gets an answer.
  inFlight.abandon(reason);
  await settlesWithin(inFlight.idle(), GRACE_MS);
  // The responses are still a few promises away from their sources, so this waits one turn.
  await settlesWithin(stopping, 0);
  timeIsUp.abort(reason);
  inFlight.abandon(reason);
  if (!(await settlesWithin(stopping, GRACE_MS))) {
    failures.push(new UnavailableError("A source did not stop when its signal aborted."));
  }
  return failures;
}
