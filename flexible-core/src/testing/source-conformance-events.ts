import type { FlexibleEvent, FlexibleResponse } from "../contracts";
import {
  ConfigurationError,
  ConflictError,
  ForbiddenError,
  InvalidEventError,
  NoRouteError,
  NotFoundError,
  preview,
  RateLimitedError,
  TimeoutError,
  TooLargeError,
  UnauthenticatedError,
  UnavailableError,
  UnsupportedFormatError,
  ValidationError,
  type FlexibleError,
} from "../errors";
import { demand, isSame } from "./demand";
import type { SourceAnswer, SourceFeatures } from "./source-conformance-driver";
import { describe, type Trial } from "./source-conformance-trial";
import { Watched } from "./watcher";

/** One thing that a source owes, and the way to see that it is met. */
export interface Obligation {
  readonly name: string;
  /** Whether a source with these features owes it. Without this, all do. */
  readonly when?: (features: SourceFeatures) => boolean | undefined;
  readonly check: (trial: Trial) => Promise<void>;
}

const SECRET = "the-database-password";

const repliesRemotely = ({ replies, inProcess }: SourceFeatures): boolean =>
  !!replies && !inProcess;

/** `CancelledError` is not among them: there is nobody to tell. */
function expectedErrors(): FlexibleError[] {
  return [
    new InvalidEventError("Unreadable."),
    new ValidationError([{ path: ["total"], message: "Too low" }]),
    new ForbiddenError("Not yours."),
    new NotFoundError("No such order."),
    new NoRouteError("Nothing matches."),
    new ConflictError("Placed already."),
    new ConflictError("That email is in use.", { code: "email_taken" }),
    new TooLargeError("Too many items."),
    new UnsupportedFormatError("Not in this format."),
    new RateLimitedError("Slow down.", { retryAfterMs: 1000 }),
    new UnavailableError("Closed today."),
    new TimeoutError("Too late."),
    // Last, since a source may end the connection over it.
    new UnauthenticatedError("Who are you?"),
  ];
}

async function answerTo(trial: Trial, response: FlexibleResponse): Promise<SourceAnswer> {
  const probe = await trial.inFlight();
  probe.respond([response]);
  return trial.answer(probe);
}

function expectEnvelope(event: FlexibleEvent): void {
  const { eventType, source, requestId, routeData, delivery, deadline } = event;
  const expect = (field: string, value: unknown, isValid: boolean, wanted: string): void =>
    demand(isValid || value === undefined, `event.${field} is ${preview(value)}, not ${wanted}.`);
  demand(typeof eventType === "string" && eventType !== "", "The event has no eventType.");
  expect("source", source, typeof source === "string", "a string");
  expect("requestId", requestId, typeof requestId === "string", "a string");
  expect("routeData", routeData, typeof routeData === "object" && routeData !== null, "an object");
  expect("delivery", delivery, delivery === "one" || delivery === "all", '"one" or "all"');
  // A day's slack lets a deadline pass, and still tells it from a duration or from seconds.
  expect("deadline", deadline, deadline! > Date.now() - 86_400_000, "in epoch milliseconds");
}

/** What a running source owes to each message. */
export const EVENT_OBLIGATIONS: readonly Obligation[] = [
  {
    name: "makes one event of a message, with its payload unchanged",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = trial.send();
      const event = await trial.arrival(probe, "A message sent as soon as run() had resolved");
      expectEnvelope(event);
      demand(
        isSame(event.data, probe.payload),
        `${preview(probe.payload)} was sent, but event.data is ${preview(event.data)}.`,
      );
      probe.succeed();
      await trial.quiet();
      demand(probe.events.length === 1, `One message made ${probe.events.length} events.`);
    },
  },
  {
    name: "gives the sender the handler's value",
    when: ({ replies }) => replies,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      await trial.roundTrip();
    },
  },
  {
    name: "gives the sender the code and message of an expected error",
    when: ({ replies }) => replies,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      for (const error of expectedErrors()) {
        const answer = await answerTo(trial, { ok: false, error });
        demand(
          !answer.ok && answer.error.code === error.code && answer.error.message === error.message,
          `The handler failed with ${describe({ ok: false, error })}, but its sender was told ${describe(answer)}.`,
        );
      }
    },
  },
  {
    name: "withholds the message of an unexpected error",
    when: repliesRemotely,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      for (const error of [
        Object.assign(new Error(SECRET), { code: "ECONNREFUSED" }),
        new ConfigurationError({ code: "invalid_option", message: SECRET }),
      ]) {
        const answer = await answerTo(trial, { ok: false, error });
        demand(
          answer.ok || !`${answer.error.message} ${JSON.stringify(answer)}`.includes(SECRET),
          `The message of an unexpected ${error.name} reached the sender. Use toErrorReport.`,
        );
        demand(
          !answer.ok && answer.error.code === "internal",
          `The sender was told ${describe(answer)}, not an error with the code "internal".`,
        );
      }
    },
  },
  {
    name: "answers with an error when a result cannot be encoded",
    when: repliesRemotely,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const value = {
        get unreadable(): never {
          throw new Error("This result cannot be encoded.");
        },
      };
      const answer = await answerTo(trial, { ok: true, value });
      demand(!answer.ok, `The sender was told ${describe(answer)}, as if all had gone well.`);
      await trial.roundTrip("The next message");
    },
  },
  {
    name: "goes on after an event that fails or matches nothing",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      (await trial.inFlight()).respond([{ ok: false, error: new Error("A handler's bug.") }]);
      await trial.quiet();
      const unrouted = trial.send();
      const { delivery } = await trial.arrival(unrouted, "The message after a failed one");
      unrouted.respond(delivery === "one" ? [{ ok: false, error: new NoRouteError() }] : []);
      await trial.quiet();
      await trial.roundTrip("The message after one that matched nothing");
    },
  },
  {
    name: "leaves it to the app to log a handler's error",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const error = new Error("The app has logged this already.");
      (await trial.inFlight()).respond([{ ok: false, error }]);
      await trial.quiet();
      const again = trial.logger.entries.find(
        ({ level, context }) => level === "error" && Object.values(context).includes(error),
      );
      demand(!again, `The source logged the error a second time, as ${preview(again?.message)}.`);
    },
  },
  {
    name: "loses and confuses nothing in a burst of messages",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probes = Array.from({ length: 20 }, () => trial.send());
      for (const probe of probes) probe.succeed();
      for (const [index, probe] of probes.entries()) {
        await trial.arrival(probe, `Message ${index + 1} of ${probes.length}`);
        await trial.finish(probe);
      }
    },
  },
  {
    name: "runs events side by side, and answers each as it ends",
    when: ({ concurrent }) => concurrent,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probes = [await trial.inFlight()];
      while (probes.length < 4) {
        probes.push(await trial.inFlight(`With ${probes.length} in flight, the next message`));
      }
      for (const probe of probes.reverse()) await trial.finish(probe);
    },
  },
  {
    name: "settles neither signal nor finished early, and finished in the end",
    async check(trial: Trial): Promise<void> {
      await trial.run();
      const probe = trial.send();
      const { signal, finished } = await trial.arrival(probe);
      const finishing = new Watched(() => finished);
      await trial.quiet();
      demand(!signal?.aborted, "event.signal aborted although the sender is still there.");
      demand(!finished || !finishing.settled, "event.finished settled before the handler had.");
      await trial.finish(probe);
      await trial.settles(finishing, "Once the result was sent, event.finished");

      const unread = await trial.inFlight();
      await trial.finish(unread);
      await trial.quiet();
      const late = new Watched(() => unread.events[0]?.finished);
      await trial.settles(late, "First read after the result was sent, event.finished");
    },
  },
  {
    name: "aborts an event's signal when its sender goes away",
    when: ({ departure }) => departure,
    async check(trial: Trial): Promise<void> {
      await trial.run();
      for (const readsEarly of [true, false]) {
        const probe = trial.send();
        const event = await trial.arrival(probe);
        const early = readsEarly ? event.signal : undefined;
        probe.sender.abort();
        if (!readsEarly) await trial.quiet();
        const signal = early ?? event.signal;
        const read = readsEarly ? "before" : "after";
        await trial.until(() =>
          signal?.aborted
            ? undefined
            : `event.signal, read ${read} the sender left, did not abort.`,
        );
        probe.succeed();
        await trial.settles(
          new Watched(() => event.finished),
          "With no sender left, event.finished",
        );
      }
      await trial.roundTrip("Another sender's message");
    },
  },
];
