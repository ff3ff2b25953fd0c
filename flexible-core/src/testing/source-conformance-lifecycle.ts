import type { SourceStopOptions } from "../contracts";
import { toError } from "../errors";
import { demand } from "./demand";
import type { ObstructedSourceRig } from "./source-conformance-driver";
import type { Obligation } from "./source-conformance-events";
import type { Trial } from "./source-conformance-trial";
import { Watched } from "./watcher";

function draining({ rig: { source } }: Trial, options?: SourceStopOptions): Watched<unknown> {
  demand(
    source.drain !== undefined,
    "The driver declares drain, but the source has no such method.",
  );
  return new Watched(() => source.drain?.(options));
}

/** Ends a wait for an event whose handler never answers. */
async function cutShort(
  trial: Trial,
  method: string,
  begin: (options: SourceStopOptions) => Watched<unknown>,
): Promise<void> {
  const impatience = new AbortController();
  const ending = begin({ signal: impatience.signal });
  await trial.quiet();
  impatience.abort();
  await trial.resolves(ending, `With an event in flight and its signal aborted, ${method}`);
}

/** What a source owes as it starts and stops. */
export const LIFECYCLE_OBLIGATIONS: readonly Obligation[] = [
  {
    name: "answers the events in flight before stop resolves",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = await trial.inFlight();
      const stopping = trial.stopping({ signal: new AbortController().signal });
      await trial.quiet();
      demand(!stopping.settled, "stop() ended while a handler was still running.");
      await trial.finish(probe);
      await trial.resolves(stopping, "After the last answer, stop()");
    },
  },
  {
    name: "takes no event once stop is called",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = await trial.inFlight();
      const stopping = trial.stopping();
      await trial.quiet();
      const latecomer = trial.send();
      latecomer.succeed();
      await trial.quiet();
      probe.succeed();
      await trial.resolves(stopping, "After the last answer, stop()");
      await trial.expectRefusal("after stop() had resolved");
      demand(latecomer.events.length === 0, "A message sent during stop() reached the handler.");
    },
  },
  {
    name: "stops at once when the signal aborts",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = await trial.inFlight();
      await cutShort(trial, "stop()", (options) => trial.stopping(options));
      // If the source throws over an answer that comes too late, the test runner hears of it.
      probe.succeed();
      await trial.quiet();
    },
  },
  {
    name: "stops at once when the signal has aborted already",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.inFlight();
      const stopping = trial.stopping({ signal: AbortSignal.abort() });
      await trial.resolves(stopping, "With an event in flight and an aborted signal, stop()");
    },
  },
  {
    name: "can be stopped twice",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = await trial.inFlight();
      const [first, second] = [trial.stopping(), trial.stopping()];
      await trial.quiet();
      demand(!second.settled, "A second stop() ended while a handler was still running.");
      await trial.finish(probe);
      await trial.resolves(first, "The first of two calls of stop()");
      await trial.resolves(second, "The second of two calls of stop()");
      await trial.stop("stop() of a stopped source");
    },
  },
  {
    name: "can be stopped before it has run",
    async check(trial: Trial): Promise<void> {
      await trial.stop("stop() before run()");
      await trial.run();
      await trial.roundTrip("After stop() and run(), a message");
    },
  },
  {
    name: "can run again after it has stopped",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.roundTrip();
      await trial.stop();
      await trial.run();
      const probe = await trial.inFlight("After a second run(), a message");
      await trial.finish(probe);
      await trial.stop("The second run's stop()");
      demand(probe.events.length === 1, `One message made ${probe.events.length} events.`);
      await trial.expectRefusal("after the second run's stop()");
    },
  },
  {
    name: "drains the events in flight, and can then be stopped",
    when: ({ drain }) => drain,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = await trial.inFlight();
      const drained = draining(trial);
      await trial.quiet();
      demand(!drained.settled, "drain() ended while a handler was still running.");
      await trial.finish(probe);
      await trial.resolves(drained, "After the last answer, drain()");
      // A sender in this process is what a drained source still serves.
      if (!trial.driver.features.inProcess) await trial.expectRefusal("after drain()");
      await trial.stop("stop() after drain()");
    },
  },
  {
    name: "ends its drain at once when the signal aborts",
    when: ({ drain }) => drain,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.inFlight();
      await cutShort(trial, "drain()", (options) => draining(trial, options));
    },
  },
];

/** These count what is open from before the rig is made. */
export const RESOURCE_OBLIGATIONS: readonly Obligation[] = [
  {
    name: "leaves nothing open after stop",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.roundTrip();
      await trial.stop("stop(), with a sender that is idle,");
      await trial.expectNothingOpen("after stop()", { closeRig: true });
    },
  },
  {
    name: "leaves nothing open after a stop that was cut short",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.inFlight();
      await cutShort(trial, "stop()", (options) => trial.stopping(options));
      await trial.expectNothingOpen("after the signal of stop() aborted", { closeRig: true });
    },
  },
];

async function failToRun(trial: Trial): Promise<void> {
  const running = new Watched(() => trial.rig.source.run());
  await trial.settles(running, "Where the source cannot start, run()");
  const outcome = await running.promise.then(
    () => "run() resolved although the source cannot start.",
    (thrown) =>
      thrown === toError(thrown) ? undefined : "run() rejected with what is not an Error.",
  );
  if (outcome) throw new Error(outcome);
}

/** What a source owes when it cannot start. */
export const START_OBLIGATIONS: readonly {
  readonly name: string;
  readonly check: (trial: Trial<ObstructedSourceRig>) => Promise<void>;
}[] = [
  {
    name: "rejects a run that cannot start, and leaves nothing open",
    async check(trial: Trial): Promise<void> {
      await trial.noteWhatIsOpen();
      await failToRun(trial);
      await trial.expectNothingOpen("after run() had failed", { closeRig: false });
      await trial.stop("stop() after a failed run()");
    },
  },
  {
    name: "can run again after a failed start",
    async check(trial: Trial<ObstructedSourceRig>): Promise<void> {
      await failToRun(trial);
      await trial.resolves(() => trial.rig.clear(), "The rig's clear()");
      await trial.run();
      await trial.roundTrip("After a failed run() and a good one, a message");
    },
  },
];
