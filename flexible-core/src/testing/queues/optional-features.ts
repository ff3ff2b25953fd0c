import { demand } from "../demand";
import {
  demandBytes,
  demandExact,
  demandSame,
  demandWaited,
  EVERY_BYTE,
  recordOf,
} from "./samples";
import type { QueueObligation, QueueTrial } from "./trial";

/** What a driver owes for `perInstance`, `requests`, `mandatory` and `delay`. */
export const OPTIONAL_FEATURES: readonly QueueObligation[] = [
  {
    name: "gives each instance every message, its own retries, and shared dead letters",
    when: (features) => features.perInstance,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ perInstance: true });
      const [one, two] = [await trial.consume(queue), await trial.consume(queue)];
      await trial.send("m");
      await one.retry(await one.take("m", "At the first instance"), trial.wait, 2, recordOf(1));
      await two.dead(await two.take("m", "At the second instance"), recordOf(1));
      await one.dead(await one.take("m", "After retry()"), recordOf(2));
      await two.expectNothing("After a retry() of another instance");
      await Promise.all([one.leave(), two.leave()]);
      await trial.expectLetters(queue, ["m", "m"], "After dead() at two instances");
    },
  },
  {
    name: "ends the queue of an instance with its client",
    when: (features) => features.perInstance,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ perInstance: true });
      const inbox = await trial.consume(queue);
      await trial.send("held");
      await inbox.take("held");
      await inbox.leave();
      await trial.send("missed");
      const next = await trial.consume(queue);
      await trial.send("new");
      await next.takeOnly(["new"], "At a new instance");
    },
  },
  {
    name: "carries a request's deadline, and each reply to the client that asked",
    when: (features) => features.requests,
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      const askers = [await trial.connected(), await trial.connected()];
      const answers = [
        { body: EVERY_BYTE, contentType: "application/json", contentEncoding: "x", isError: false },
        { body: new Uint8Array(), contentType: "application/json", isError: true },
      ];
      for (const [n, asker] of askers.entries()) {
        const request = trial.message(`request${n}`, { deadline: Date.now() + 600_000 });
        const answer = answers[n]!;
        await asker.send(request);
        const delivery = await inbox.take(`request${n}`);
        demandExact("the delivery", delivery.message, request);
        demand(delivery.reply, "A message with a deadline has no reply().");
        await trial.resolves(() => delivery.reply!(answer), "reply()");
        await trial.until(() => (asker.replies[0] ? undefined : "No reply reached the sender."));
        const { id, reply } = asker.replies[0]!;
        demandSame("The id given to replied()", id, request.id);
        demandBytes("The body of a reply", reply.body, answer.body);
        for (const field of ["isError", "contentType", "contentEncoding"] as const) {
          demandSame(`The ${field} of a reply`, reply[field], answer[field]);
        }
      }
      await trial.quiet();
      const counts = [inbox.client, ...askers].map(({ replies }) => replies.length);
      demandSame("The number of replies at the consumer and at two senders", counts, [0, 1, 1]);
    },
  },
  {
    name: "does not settle a request by its reply",
    when: (features) => features.requests,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      await trial.send(trial.message("request", { deadline: Date.now() + 600_000 }));
      const delivery = await inbox.take("request");
      await trial.resolves(() => delivery.reply?.({ body: EVERY_BYTE, isError: false }), "reply()");
      await inbox.leave();
      const again = await (await trial.consume(queue)).take("request", "After reply() and close()");
      demand(again.reply, "A request that has come again has no reply().");
    },
  },
  {
    name: "tells whether any queue has taken a message",
    when: (features) => features.mandatory,
    async check(trial: QueueTrial): Promise<void> {
      await trial.declare(trial.queue({ bindings: ["probe"] }));
      const stray = trial.message("m", { name: trial.named("stray") });
      // They have one id, so that a driver cannot tell them apart by that.
      const taken = await trial.send("m", stray, "m", stray);
      demandSame("For a bound and an unbound name, twice, send()", taken, [
        true,
        false,
        true,
        false,
      ]);
    },
  },
  {
    name: "delivers a delayed message after its delay, also if the sender has left",
    when: (features) => features.delay,
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      const sender = await trial.connected();
      const [since, delay] = [performance.now(), 2 * trial.wait];
      await sender.send(trial.message("delayed"), delay);
      await sender.close();
      await inbox.take("delayed", `With a delay of ${delay} ms`);
      demandWaited("A delayed message", since, delay);
    },
  },
];
