import { demand } from "../demand";
import {
  demandExact,
  demandSame,
  labelOf,
  labelsOf,
  numbered,
  oddFields,
  recordOf,
} from "./samples";
import type { QueueObligation, QueueTrial } from "./trial";

const NAMES = ["a", "a.b", "a.b.c", "a.B", "a.bb", "ab", "x.b", "a.x.y.c", "a.c", "a_c"];
/** Bindings, and the names that they match. Two bindings that both match make one copy. */
const BINDINGS: [string[], string[]][] = [
  [
    ["a.b", "a_c"],
    ["a.b", "a_c"],
  ],
  [
    ["a.*", "*.b"],
    ["a.b", "a.B", "a.bb", "a.c", "x.b"],
  ],
  [["a.#"], ["a", "a.b", "a.b.c", "a.B", "a.bb", "a.x.y.c", "a.c"]],
  [["a.#.c"], ["a.b.c", "a.x.y.c", "a.c"]],
];
const MOST_UNCONFIRMED = 1024;

/** What a driver owes for `send`. */
export const SENDING: readonly QueueObligation[] = [
  {
    name: "delivers each message exactly as it was sent",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      for (const [label, fields] of oddFields(trial.prefix)) {
        const sent = trial.message(label, fields);
        demandSame("What send() resolved to", (await trial.send(sent))[0], true);
        const delivery = await inbox.take(label);
        demandExact("the delivery", delivery.message, sent);
        demandSame("The attempt of a new message", delivery.attempt, 1);
        demandSame("The succeeded of a new message", delivery.succeeded, []);
        demand(!delivery.fault, `A sound message has the fault: ${delivery.fault?.message}`);
        demand(!delivery.reply, "A message without a deadline has a reply().");
        delivery.done();
      }
    },
  },
  {
    name: "keeps a message exact in its retry, its dead letter and its replay",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      const sent = oddFields(trial.prefix).map(([label, fields]) => trial.message(label, fields));
      const labels = sent.map((message) => labelOf({ message }));
      const [first, second] = [recordOf(1), recordOf(2)];
      await trial.send(...sent);
      for (const label of labels) await inbox.retry(await inbox.take(label), trial.wait, 2, first);
      for (const [n, label] of labels.entries()) {
        const delivery = await inbox.take(label, "After retry()");
        demandExact("the retry", delivery.message, { ...sent[n]!, requestId: first.requestId });
        await inbox.dead(delivery, second);
      }
      const kept = sent.map((message) => ({ ...message, requestId: second.requestId }));
      const letters = await trial.expectLetters(queue, labels, "After dead()");
      letters.forEach(({ message }, n) => demandExact("the dead letter", message, kept[n]!));
      await trial.read(queue, (batch) => Promise.all(batch.map((letter) => letter.replay())));
      for (const [n, label] of labels.entries()) {
        demandExact("the replay", (await inbox.take(label, "After replay()")).message, kept[n]!);
      }
    },
  },
  {
    name: "gives one copy to each queue whose bindings match, and none to another",
    async check(trial: QueueTrial): Promise<void> {
      const inboxes = await Promise.all(
        BINDINGS.map(([bindings]) => trial.consume(trial.queue({ bindings }))),
      );
      await trial.send(...NAMES.map((name) => trial.message(name, { name: trial.named(name) })));
      await Promise.all(
        BINDINGS.map(([bindings, names], n) =>
          inboxes[n]!.takeOnly(names, `In a queue bound to ${bindings.join(" and ")}`),
        ),
      );
    },
  },
  {
    name: "adds a new binding to a queue that exists, and keeps its messages",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ bindings: ["probe"] });
      await trial.declare(queue);
      await trial.send("old");
      const name = trial.named("other");
      const inbox = await trial.consume({ ...queue, bindings: [...queue.bindings, name] });
      await trial.send(trial.message("new", { name }));
      await inbox.takeOnly(["old", "new"], "After a subscribe() with one more binding");
    },
  },
  {
    name: "keeps what is sent while a queue has no consumer, also if the sender is cut",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      await trial.declare(queue);
      const sender = await trial.connected();
      const labels = numbered(5);
      await Promise.all(labels.map((label) => sender.send(trial.message(label))));
      sender.cut();
      await (await trial.consume(queue)).takeOnly(labels, "After send() had resolved");
    },
  },
  {
    name: "stores both of two messages with the same id",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue());
      await trial.send("twin");
      await trial.send("twin");
      await inbox.takeOnly(["twin", "twin"], "When it was sent twice");
    },
  },
  {
    name: "takes 1,024 messages at once",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = (await trial.consume(trial.queue({ prefetch: 256 }))).finishAll();
      const labels = numbered(MOST_UNCONFIRMED);
      await trial.send(...labels);
      await inbox.fill(labels.length, "After a burst");
      demandSame(
        "The number of different ones",
        new Set(labelsOf(inbox.unread)).size,
        labels.length,
      );
    },
  },
];
