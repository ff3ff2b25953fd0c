import { demand } from "../demand";
import { demandSame, labelsOf, numbered, recordOf } from "./samples";
import { LONG_WAIT, type QueueObligation, type QueueTrial } from "./trial";

/** What a driver owes for a subscription, from its start to its end. */
export const CONSUMING: readonly QueueObligation[] = [
  {
    name: "takes no message before start",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const idle = await (await trial.connected()).subscribe(queue);
      await trial.send("early");
      await trial.quiet();
      const other = await trial.consume(queue);
      (await other.take("early", "Beside a subscription that had not started")).done();
      await other.leave();
      await trial.send("late");
      await (await idle.start()).takeOnly(["late"], "After start()");
    },
  },
  {
    name: "shares the messages of a queue among its consumers",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue({ prefetch: 4 });
      const inboxes = [await trial.consume(queue), await trial.consume(queue)];
      for (const inbox of inboxes) inbox.finishAll();
      const labels = numbered(40);
      await trial.send(...labels);
      const seen = (): string[] => inboxes.flatMap(({ unread }) => labelsOf(unread));
      await trial.until(() => {
        const { size } = new Set(seen());
        return size < labels.length ? `Two consumers got ${size} of 40 messages.` : undefined;
      });
      await trial.quiet();
      demandSame("The number of deliveries for 40 messages", seen().length, labels.length);
    },
  },
  {
    name: "leaves no more deliveries unsettled than the prefetch",
    async check(trial: QueueTrial): Promise<void> {
      const inbox = await trial.consume(trial.queue({ prefetch: 3 }));
      await trial.send(...numbered(10));
      for (let settled = 0; settled < 2; settled++) {
        await inbox.fill(1, `With ${settled} of 10 messages settled`);
        await trial.quiet();
        const { length } = inbox.unread;
        demand(length <= 3, `${length} deliveries are unsettled, with a prefetch of 3.`);
        inbox.unread.shift()!.done();
      }
      await inbox.finishAll().fill(8, "As deliveries were settled");
    },
  },
  {
    name: "delivers no more after pause, and still settles",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      await trial.send("done", "retried", "dead");
      const [done, retried, dead] = await inbox.takeOnly(["done", "retried", "dead"], "At first");
      inbox.subscription.pause();
      await trial.send("late");
      done!.done();
      await inbox.retry(retried!, 0, 2, recordOf(1));
      await inbox.dead(dead!, recordOf(1));
      await inbox.expectNothing("After pause()");
      await inbox.leave();
      await (await trial.consume(queue)).takeOnly(["retried", "late"], "After a drain");
      await trial.expectLetters(queue, ["dead"], "After a drain");
    },
  },
  {
    name: "has stored each settlement when close resolves, and returns the rest",
    async check(trial: QueueTrial): Promise<void> {
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      await trial.send(...numbered(10));
      await inbox.fill(10, "With room in the prefetch");
      for (const delivery of inbox.unread.splice(0, 6)) delivery.done();
      const unsettled = labelsOf(inbox.unread);
      await inbox.close();
      inbox.client.cut();
      await (await trial.consume(queue)).takeOnly(unsettled, "After close()");
    },
  },
  {
    name: "counts without connect, and finds a queue that does not exist empty",
    async check(trial: QueueTrial): Promise<void> {
      const [queue, counter] = [trial.queue({ prefetch: 1 }), trial.open()];
      await counter.expectCounts(queue, { waiting: 0, dead: 0 }, "Before the queue exists");
      await trial.expectLetters(queue, [], "Before the queue exists");
      const inbox = await trial.consume(queue);
      await trial.bury(inbox, numbered(2));
      await trial.send("retried");
      await inbox.retry(await inbox.take("retried"), LONG_WAIT, 2, recordOf(1));
      await counter.expectCounts(queue, { consumers: 1 }, "With one consumer");
      await inbox.leave();
      await trial.send(...numbered(3, "waiting"));
      const counts = { waiting: 3, dead: 2, retrying: 1, consumers: 0 };
      await counter.expectCounts(queue, counts, "After the consumer has left");
    },
  },
  {
    name: "leaves nothing open after its signal has aborted",
    async check(trial: QueueTrial): Promise<void> {
      await trial.noteWhatIsOpen();
      const queue = trial.queue();
      const inbox = await trial.consume(queue);
      await trial.send("held");
      await inbox.take("held");
      await trial.open().expectCounts(queue, { dead: 0 }, "At first");
      trial.cutAll();
      await trial.expectNoMoreOpen("after every client was cut");
    },
  },
];
