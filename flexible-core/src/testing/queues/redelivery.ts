import { demand } from "../demand";
import { demandSame, demandWaited, numbered, recordOf } from "./samples";
import { LONG_WAIT, type QueueObligation, type QueueTrial } from "./trial";

/** After this many deliveries that were never settled, a source gives a message up. */
const POISON_DELIVERIES = 21;

/** What a driver owes for a message that comes again. */
export const REDELIVERY: readonly QueueObligation[] = [
  {
    name: "delivers again what a cut has left unsettled",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      const labels = numbered(5);
      await trial.send(...labels);
      await inbox.takeOnly(labels, "At first");
      inbox.client.cut();
      const again = await (await trial.consume(queue)).takeOnly(labels, "After a cut");
      for (const { attempt } of again) demandSame("The attempt after a cut", attempt, 1);
    },
  },
  {
    name: "aborts the deliveries of a lost link, and works on the next link",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      const { client } = inbox;
      await trial.send("held");
      const { signal } = await inbox.take("held");
      demand(!signal.aborted, "The signal of a delivery had aborted while its link was sound.");
      client.dropLinks();
      await trial.until(() =>
        signal.aborted ? undefined : "The signal of a delivery did not abort with its link.",
      );
      await client.connect();
      const next = await (await client.subscribe(queue)).start();
      await client.send(trial.message("new"));
      await next.takeOnly(["held", "new"], "On the client's next link");
      await inbox.expectNothing("On the lost link");
    },
  },
  {
    name: "returns a released message to its queue as it is",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      const record = recordOf(1);
      await trial.send("m");
      await inbox.retry(await inbox.take("m"), 0, 2, record);
      (await inbox.take("m", "After retry()")).release();
      const [again] = await inbox.takeOnly(["m"], "After release()");
      demandSame("The attempt after release()", again!.attempt, 2);
      demandSame("The succeeded after release()", again!.succeeded, record.succeeded);
    },
  },
  {
    name: "retries after the wait, for a delay and for a pause",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      await trial.send("m");
      let delivery = await inbox.take("m");
      for (const wait of [trial.wait, 2 * trial.wait]) {
        const since = performance.now();
        await inbox.retry(delivery, wait, 2, recordOf(1));
        delivery = await inbox.take("m", `After a retry() in ${wait} ms`);
        demandWaited("A retry", since, wait);
      }
    },
  },
  {
    name: "retries with the given attempt and the last record",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      // Nearly the 16 KiB that a record may have.
      const succeeded = numbered(150).map((name) => name.padEnd(100, "x"));
      await trial.send("m");
      let delivery = await inbox.take("m");
      for (const [attempt, record] of [
        [2, recordOf(1)],
        [2, { ...recordOf(2), succeeded }],
        [7, { ...recordOf(6), succeeded: [] }],
      ] as const) {
        await inbox.retry(delivery, 0, attempt, record);
        delivery = await inbox.take("m", "After retry()");
        demandSame("The attempt of a retry", delivery.attempt, attempt);
        demandSame("The succeeded of a retry", delivery.succeeded, record.succeeded);
        demandSame("The requestId of a retry", delivery.message.requestId, record.requestId);
      }
    },
  },
  {
    name: "retries in that queue alone, also when the consumer has left",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const [inbox, other] = [await trial.consume(queue), await trial.consume(trial.queue())];
      await trial.send("m");
      (await other.take("m")).done();
      await inbox.retry(await inbox.take("m"), trial.wait, 2, recordOf(1));
      await inbox.leave();
      await (await trial.consume(queue)).takeOnly(["m"], "After retry() and close()");
      await other.expectNothing("After a retry() in another queue");
    },
  },
  {
    name: "delivers other messages while a retry waits",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue({ prefetch: 1 }));
      await trial.send("failed");
      await inbox.retry(await inbox.take("failed"), LONG_WAIT, 2, recordOf(1));
      await trial.send("next");
      await inbox.takeOnly(["next"], "While a retry waited");
    },
  },
  {
    name: "takes no list of succeeded listeners from a sender",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      await trial.send("m");
      await inbox.retry(await inbox.take("m"), 0, 2, recordOf(1));
      // Whatever the driver has written into the retry's headers, a sender can write too.
      const { headers } = (await inbox.take("m", "After retry()")).message;
      await trial.send(trial.message("forged", { headers }));
      const { succeeded } = await inbox.take("forged");
      demandSame("The succeeded of a new message with the headers of a retry", succeeded, []);
    },
  },
  {
    name: "counts redeliveries, and starts anew after a retry or a replay",
    when: (features) => features.redeliveries,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      let inbox = await trial.consume(queue);
      const take = async (count: number, when: string) => {
        const delivery = await inbox.take("m", when);
        demandSame(`${when}, redeliveries`, delivery.redeliveries, count);
        return delivery;
      };
      await trial.send("m");
      await take(0, "At first");
      inbox.client.cut();
      inbox = await trial.consume(queue);
      (await take(1, "After a cut")).release();
      await inbox.retry(await take(2, "After a cut and release()"), 0, 2, recordOf(1));
      (await take(0, "After retry()")).release();
      await inbox.dead(await take(1, "After retry() and release()"), recordOf(2));
      await trial.expectLetters(queue, ["m"], "After dead()");
      await trial.read(queue, ([letter]) => letter?.replay());
      await take(0, "After replay()");
    },
  },
  {
    name: "lets a message that crashes each worker end as a dead letter",
    when: (features) => features.redeliveries,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      await trial.declare(queue);
      await trial.send("poison");
      for (let cuts = 0; cuts < POISON_DELIVERIES; cuts++) {
        const inbox = await trial.consume(queue);
        await inbox.take("poison", `After ${cuts} cuts`);
        inbox.client.cut();
      }
      await trial.runSource(queue, async () => [{ ok: true, value: undefined }]);
      await trial.expectLetters(queue, ["poison"], `After ${POISON_DELIVERIES} cuts`);
    },
  },
];
