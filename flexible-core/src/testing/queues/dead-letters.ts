import type { Queue, StoredLetter } from "../../queues/driver";
import { demand } from "../demand";
import { demandExact, demandSame, labelOf, labelsOf, numbered, recordOf } from "./samples";
import type { QueueObligation, QueueTrial } from "./trial";

/** More than most drivers read in one batch. */
const MANY = 300;
/** How far a broker's clock may be from this one. */
const CLOCK_SKEW_MS = 3_600_000;

/** A queue with this many dead letters and no consumer. */
async function withLetters(trial: QueueTrial, count: number): Promise<[Queue, string[]]> {
  const queue = trial.queue({ prefetch: count });
  const inbox = await trial.consume(queue);
  await trial.send(...numbered(count));
  await inbox.fill(count, "With room in the prefetch");
  for (const delivery of inbox.unread) await inbox.dead(delivery, recordOf(1));
  const labels = labelsOf(inbox.unread);
  await inbox.leave();
  await trial.open().expectCounts(queue, { dead: count }, "After dead()");
  return [queue, labels];
}

/** Replays or discards the letters with these labels. */
function remove(trial: QueueTrial, queue: Queue, action: "replay" | "discard", labels: string[]) {
  const isChosen = (letter: StoredLetter): boolean => labels.includes(labelOf(letter));
  return trial.read(queue, (batch) =>
    Promise.all(batch.filter(isChosen).map((letter) => letter[action]())),
  );
}

/** Cuts a client that has read one batch, and has done `work` with it. */
async function cutReading(
  trial: QueueTrial,
  queue: Queue,
  work?: (batch: readonly StoredLetter[]) => unknown,
): Promise<void> {
  const client = trial.open();
  const reading = client.raw.deadLetters(queue)[Symbol.asyncIterator]();
  const first = await trial.resolves(() => reading.next(), "The reading of dead letters");
  demand(!first.done, "The reading found no dead letters.");
  work?.(first.value);
  client.cut();
}

/** What a driver owes for dead letters. */
export const DEAD_LETTERS: readonly QueueObligation[] = [
  {
    name: "moves a dead message to the dead letters of its queue, with its record",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, other] = [trial.queue(), trial.queue()];
      await trial.declare(other);
      const inbox = await trial.consume(queue);
      const record = recordOf(3);
      await trial.send("m");
      await inbox.dead(await inbox.take("m"), record);
      await inbox.leave();
      const [letter] = await trial.expectLetters(queue, ["m"], "After dead()");
      const { attempts, error, succeeded, failedAt = Date.now() } = letter!;
      demandSame("The attempts of the letter", attempts, record.attempt);
      demandSame("The error of the letter", error, record.error);
      demandSame("The succeeded of the letter", succeeded, record.succeeded);
      const isRecent = Math.abs(failedAt - Date.now()) < CLOCK_SKEW_MS;
      demand(isRecent, `Its failedAt is ${failedAt}, not in epoch milliseconds.`);
      await trial.expectLetters(other, [], "In another queue");
      await (await trial.consume(queue)).expectNothing("After dead()");
    },
  },
  {
    name: "makes a dead letter without a record",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      const sent = trial.message("m", { key: "k", headers: { a: 1 }, requestId: "request-0" });
      await trial.send(sent);
      await inbox.dead(await inbox.take("m"));
      const [letter] = await trial.expectLetters(queue, ["m"], "After dead() without a record");
      demandExact("the dead letter", letter!.message, sent);
      demandSame("The type of its error's code", typeof letter!.error?.code, "string");
    },
  },
  {
    name: "reads dead letters oldest first, and changes nothing by reading",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, labels] = await withLetters(trial, MANY);
      await trial.expectLetters(queue, labels, "At the first reading");
      await trial.expectLetters(queue, labels, "After a whole reading");
      await trial.read(queue, () => "stop");
      await trial.expectLetters(queue, labels, "After a reading that was broken off");
    },
  },
  {
    name: "loses no dead letter when a reading or a replay is cut",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, labels] = await withLetters(trial, 40);
      await cutReading(trial, queue);
      await cutReading(trial, queue, (batch) =>
        Promise.allSettled(batch.slice(0, 10).map(async (letter) => letter.replay())),
      );
      const inbox = (await trial.consume(queue)).finishAll();
      await trial.until(async () => {
        const found = labelsOf([...(await trial.read(queue)), ...inbox.unread]);
        const lost = labels.filter((label) => !found.includes(label));
        if (lost.length === 0) return undefined;
        return `${lost.length} of 40 letters are neither dead nor in their queue.`;
      });
    },
  },
  {
    name: "reads only the dead letters that were there at the call",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, labels] = await withLetters(trial, 3);
      const inbox = await trial.consume(queue);
      let hasAdded = false;
      const letters = await trial.read(queue, async () => {
        if (hasAdded) return;
        hasAdded = true;
        await trial.bury(inbox, ["late"]);
        await trial.quiet();
      });
      demandSame("What was read while one more was added", labelsOf(letters), labels);
    },
  },
  {
    name: "replays a letter to its queue alone, at attempt 1 and with its succeeded",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const [inbox, other] = [await trial.consume(queue), await trial.consume(trial.queue())];
      await trial.bury(inbox, ["kept"]);
      await trial.send("m");
      await inbox.retry(await inbox.take("m"), 0, 2, recordOf(1));
      await inbox.dead(await inbox.take("m", "After retry()"), recordOf(2));
      await trial.expectLetters(queue, ["kept", "m"], "After dead()");
      for (const label of ["kept", "m"]) (await other.take(label)).done();
      await remove(trial, queue, "replay", ["m"]);
      const [again] = await inbox.takeOnly(["m"], "After replay()");
      demandSame("The attempt of a replay", again!.attempt, 1);
      demandSame("The succeeded of a replay", again!.succeeded, recordOf(2).succeeded);
      await other.expectNothing("After a replay() in another queue");
      await trial.expectLetters(queue, ["kept"], "After replay()");
    },
  },
  {
    name: "discards the chosen letters, and no others",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, labels] = await withLetters(trial, 40);
      const [chosen, kept] = [labels.filter((_, n) => n % 2), labels.filter((_, n) => !(n % 2))];
      await remove(trial, queue, "discard", chosen);
      await trial.expectLetters(queue, kept, "After discard()");
      await trial.open().expectCounts(queue, { dead: kept.length }, "After discard()");
      await (await trial.consume(queue)).expectNothing("After discard()");
    },
  },
];
