import { strictEqual } from "node:assert";
import { heapInUse, type Prepare } from "../harness/contender";
import { Intake } from "../harness/intake";
import { IN_FLIGHT, LIBRARIES, type Job, type QueueSettings } from "./queues";

export interface QueueInput extends QueueSettings {
  readonly messagesInRound: number;
  /** How many messages wait at the start. Without it, the contender publishes. */
  readonly backlog?: number;
  /** How many more stand in front of those, behind one message that waits an hour for its retry. */
  readonly parked?: number;
}

const KEYS = 1000;
const BLOCKED = -1;
const FILL_AT_ONCE = 1000;

/** About 200 bytes of JSON. */
const jobOf = (n: number): Job => ({ n, text: "x".repeat(180) });

export const prepare: Prepare<QueueInput> = async (input) => {
  const { messagesInRound, backlog, parked = 0, isOrdered } = input;
  const queue = await LIBRARIES[input.library](input);
  const close = (): unknown => queue.remove?.();
  const keyOf = ({ n }: Job): string => (n === BLOCKED ? "blocked" : `key-${n % KEYS}`);

  if (backlog === undefined) {
    const run = async (): Promise<number> => {
      let sent = 0;
      const publisher = async (): Promise<void> => {
        while (sent < messagesInRound) {
          const job = jobOf(sent++);
          await queue.publish(job, isOrdered ? keyOf(job) : undefined);
        }
      };
      await Promise.all(Array.from({ length: IN_FLIGHT }, publisher));
      return sent;
    };
    return { check: run, run, close };
  }

  for (let first = -parked; first < backlog; first += FILL_AT_ONCE) {
    const jobs = Array.from({ length: FILL_AT_ONCE }, (_, n) =>
      jobOf(Math.max(first + n, BLOCKED)),
    );
    await queue.fill(jobs, isOrdered ? keyOf : undefined);
  }
  const intake = new Intake<Job>();
  await queue.consume((job) =>
    job.n === BLOCKED ? Promise.reject(new Error()) : intake.take(job),
  );
  return {
    async check() {
      // More than any of them fetches ahead, so this ends only if messages are settled.
      await intake.admit(1000);
      strictEqual(intake.latest?.text, jobOf(0).text);
    },
    facts: () => ({ heap: heapInUse() }),
    run: () => intake.admit(messagesInRound),
    close,
  };
};
