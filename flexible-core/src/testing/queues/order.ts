import type { EventHandler } from "../../contracts";
import { preview, UnavailableError } from "../../errors";
import type { Delivery, QueueFeatures, SentMessage } from "../../queues/driver";
import { ignore } from "../../waiting/ignore";
import { pause } from "../../waiting/pause";
import { demand } from "../demand";
import type { Inbox } from "./client";
import { demandSame, labelOf, labelsOf, numbered, recordOf } from "./samples";
import { LONG_WAIT, type QueueObligation, type QueueTrial } from "./trial";

const KEYS = ["a", "b", "c"];
/** Some brokers keep the order of what returns to a queue only up to 32 messages. */
const PER_KEY = 40;
const TOTAL = KEYS.length * PER_KEY;

const hasOrder = ({ order }: QueueFeatures): unknown => order;
const byKeys = ({ order }: QueueFeatures): boolean => order === "keys";

/** The key of each message is the first letter of its label. */
function keyed(trial: QueueTrial, labels: readonly string[]): SentMessage[] {
  return labels.map((label) => trial.message(label, { key: label[0] }));
}

/** Sends a0, b0, c0, a1 and so on, under several names, without waiting in between. */
async function sendLines(trial: QueueTrial): Promise<void> {
  const labels = numbered(PER_KEY, "").flatMap((n) => KEYS.map((key) => key + n));
  const messages = keyed(trial, labels);
  await trial.send(...messages.map((each, n) => ({ ...each, name: trial.named(`n${n % 4}`) })));
}

function demandLines(labels: readonly string[], when: string): void {
  for (const key of KEYS) {
    const line = labels.filter((label) => label[0] === key);
    const at = line.findIndex((label, n) => label !== `${key}${n}`);
    const found = preview(line.slice(at, at + 5));
    demand(at < 0, `${when}, ${found} came where "${key}${at}" was next in its key.`);
    demandSame(`${when}, the number of messages with the key "${key}"`, line.length, PER_KEY);
  }
}

/**
 * With each prefetch in turn, a consumer holds all that it can get, and then ends. A last one, which
 * has subscribed by then, must get everything in order.
 */
async function handOver(
  trial: QueueTrial,
  ending: "a cut" | "close()",
  prefetches = [TOTAL / 2],
): Promise<void> {
  const queue = trial.queue({ ordered: true, prefetch: TOTAL });
  await trial.declare(queue);
  await sendLines(trial);
  let last: Inbox | undefined;
  for (const [n, prefetch] of prefetches.entries()) {
    const inbox = await trial.consume({ ...queue, prefetch });
    await inbox.fill(1, "In an ordered queue");
    await trial.quiet();
    if (n === prefetches.length - 1) last = (await trial.consume(queue)).finishAll();
    if (ending === "a cut") inbox.client.cut();
    else await inbox.leave();
  }
  await last!.fill(TOTAL, `After ${ending}`);
  demandLines(labelsOf(last!.unread), `After ${ending}`);
}

/** What a driver owes for an ordered queue. */
export const ORDER: readonly QueueObligation[] = [
  {
    name: "delivers the messages of a key in the order of the calls to send",
    when: hasOrder,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ ordered: true, prefetch: TOTAL });
      const inbox = (await trial.consume(queue)).finishAll();
      await sendLines(trial);
      await inbox.fill(TOTAL, "In an ordered queue");
      demandLines(labelsOf(inbox.unread), "With one consumer");
    },
  },
  {
    name: "keeps the order of a key after a cut",
    when: hasOrder,
    check: (trial) => handOver(trial, "a cut"),
  },
  {
    name: "keeps the order of a key after a close with deliveries unsettled",
    when: hasOrder,
    check: (trial) => handOver(trial, "close()"),
  },
  {
    name: "keeps the order of a key when only some of what has returned returns again",
    // With "sequence", the contract lets a driver rely on equal prefetches.
    when: byKeys,
    check: (trial) => handOver(trial, "a cut", [TOTAL / 2, TOTAL / 10]),
  },
  {
    name: "gives no other consumer a later message of a key until a paused one has closed",
    when: hasOrder,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ ordered: true });
      const inbox = await trial.consume(queue);
      await trial.send(...keyed(trial, ["a0"]));
      const first = await inbox.take("a0");
      inbox.subscription.pause();
      // A broker may let a consumer join only once the other has let go.
      const joining = trial.consume(queue);
      const joined: Delivery[][] = [];
      joining.then(({ unread }) => joined.push(unread), ignore);
      await trial.send(...keyed(trial, ["a1"]));
      await trial.quiet();
      await trial.quiet();
      demandSame("What another consumer got before close()", labelsOf(joined.flat()), []);
      first.done();
      await inbox.leave();
      await (await joining).takeOnly(["a1"], "After close()");
    },
  },
  {
    name: "runs a key in order on two sources, through retries and a drain",
    when: hasOrder,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ ordered: true, prefetch: TOTAL / 2 });
      const [finished, failing] = [[] as string[], new Set(["a2", "b20", "a35"])];
      const running = new Set<string>();
      let overlap: string | undefined;
      const handler: EventHandler = async ({ data }) => {
        const label = String(data);
        if (running.has(label[0]!)) overlap ??= label;
        running.add(label[0]!);
        await pause(1);
        running.delete(label[0]!);
        if (failing.delete(label)) return [{ ok: false, error: new UnavailableError("Not yet.") }];
        finished.push(label);
        return [{ ok: true, value: undefined }];
      };
      const reach = (count: number): Promise<void> =>
        trial.until(() =>
          finished.length < count ? `Only ${finished.length} of ${TOTAL} have run.` : undefined,
        );
      const first = await trial.runSource(queue, handler);
      await trial.runSource(queue, handler);
      await sendLines(trial);
      await reach(TOTAL / 4);
      await trial.resolves(() => first.stop(), "A source's stop()");
      await reach(TOTAL);
      demand(!overlap, `"${overlap}" ran while another message of its key did.`);
      demandLines(finished, "On two sources");
    },
  },
  {
    name: "replays to the back of an ordered queue, in the order of the calls",
    when: hasOrder,
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ ordered: true });
      const inbox = await trial.consume(queue);
      const labels = numbered(5, "a");
      await trial.send(...keyed(trial, labels));
      for (const label of labels) await inbox.dead(await inbox.take(label), recordOf(1));
      await inbox.leave();
      await trial.expectLetters(queue, labels, "After dead()");
      await trial.send(...keyed(trial, ["a5"]));
      await trial.read(queue, (batch) => Promise.all(batch.map((letter) => letter.replay())));
      const next = (await trial.consume(queue)).finishAll();
      await next.fill(6, "After replay()");
      demandSame("The order after replay()", labelsOf(next.unread), ["a5", ...labels]);
    },
  },
  {
    name: "holds back a key until its earlier message is done or dead",
    when: byKeys,
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue({ ordered: true }));
      const only = async (label: string, when: string): Promise<Delivery> =>
        (await inbox.takeOnly([label], when))[0]!;
      await trial.send(...keyed(trial, numbered(3, "a")));
      (await only("a0", "With three of a key sent")).release();
      await inbox.retry(await only("a0", "After release()"), trial.wait, 2, recordOf(1));
      (await only("a0", "After retry()")).done();
      await inbox.dead(await only("a1", "After done()"), recordOf(1));
      await only("a2", "After dead()");
    },
  },
  {
    name: "holds back no other key, and no message without a key",
    when: byKeys,
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue({ ordered: true, prefetch: 8 }));
      await trial.send(...keyed(trial, numbered(PER_KEY, "a")));
      await inbox.retry(await inbox.take("a0"), LONG_WAIT, 2, recordOf(1));
      // A database may take these keys for "a".
      const others = ["A", "a ", "á"].map((key) => trial.message(`key ${key}`, { key }));
      await trial.send(...others, "free0", "free1");
      const labels = [...others.map((message) => labelOf({ message })), "free0", "free1"];
      await inbox.takeOnly(labels, "While one key waited for a retry");
    },
  },
];
