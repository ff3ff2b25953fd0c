import type { QueueMessage } from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";
import type { Fault, Parts } from "./faulty-queue-driver";

/** Words from the name of the check that finds a fault, what that check says, and the fault. */
export type Row = [check: string, says: RegExp, fault: Fault];

const nothing = async () => {};
const KEYS = { order: "keys" } as const;

function sending(change: (message: QueueMessage) => Partial<QueueMessage>): Fault {
  return {
    client: ({ send }) => ({
      send: (message, delay) => send({ ...message, ...change(message) } as never, delay),
    }),
  };
}

function slotsOf({ broker, queue }: Pick<Parts, "broker" | "queue">) {
  return broker.queues.get(queue.name)!.slots;
}

function reverse<T>(set: Set<T>): void {
  const items = [...set].reverse();
  set.clear();
  for (const item of items) set.add(item);
}

/** A reading that does something to the broker's letters when its client ends before it does. */
function onBrokenReading(harm: (letters: Set<unknown>) => void): Fault {
  return {
    client: ({ deadLetters }, { broker, host }) => ({
      async *deadLetters(queue) {
        const stopListening = onAbort(host.signal, () => harm(broker.lettersOf(queue.name)));
        yield* deadLetters(queue);
        stopListening();
      },
    }),
  };
}

/** Each is a function, since some faults keep state. */
export const QUEUE_FAULTS: Record<string, () => Row> = {
  "stores a body as text": () => [
    "exactly as it was sent",
    /The body of the delivery of "every byte" has changed/,
    sending(({ body }) => ({ body: Buffer.from(Buffer.from(body).toString()) })),
  ],
  "sends the whole buffer of a view": () => [
    "exactly as it was sent",
    /"part of a buffer" has changed: 256 bytes/,
    sending(({ body }) => ({ body: new Uint8Array(body.buffer) })),
  ],
  "turns headers into text": () => [
    "exactly as it was sent",
    /The header "numbers"/,
    sending(({ headers }) => ({
      headers: Object.fromEntries(Object.entries(headers).map(([key, value]) => [key, `${value}`])),
    })),
  ],
  "adds a header": () => [
    "exactly as it was sent",
    /The header "Broker-Id".* is 1, not undefined/,
    sending(({ headers }) => ({ headers: { ...headers, "Broker-Id": 1 } })),
  ],
  "takes an empty key for none": () => [
    "exactly as it was sent",
    /The key of the delivery of "empty key"/,
    sending(({ key }) => ({ key: key || undefined })),
  ],
  "renames a retry": () => [
    "keeps a message exact",
    /The name of the retry/,
    {
      delivery: ({ message, attempt }) => ({
        message: attempt > 1 ? { ...message, name: "retry" } : message,
      }),
    },
  ],
  "drops the headers of a dead letter": () => [
    "keeps a message exact",
    /The header "text" of the dead letter/,
    { letter: ({ message }) => ({ message: { ...message, headers: {} } }) },
  ],
  "takes * for any number of words": () => [
    "whose bindings match",
    /bound to a\.\* and \*\.b.*"a\.b\.c".*should not have/,
    { queue: ({ bindings }) => ({ bindings: bindings.map((each) => each.replace("*", "#")) }) },
  ],
  "binds only a new queue": () => [
    "adds a new binding",
    /"new" was not delivered/,
    {
      client: ({ subscribe }, { broker }) => ({
        subscribe: (queue, link) =>
          subscribe(broker.queues.has(queue.name) ? { ...queue, bindings: [] } : queue, link),
      }),
    },
  ],
  "confirms before it has stored": () => [
    "has no consumer",
    /After send\(\) had resolved, "m0" was not/,
    {
      client: ({ send }, { host }) => ({
        async send(message, delay) {
          setImmediate(() => host.signal.aborted || send(message, delay));
          return true;
        },
      }),
    },
  ],
  "drops a repeated id": () => {
    const ids = new Set();
    const client: Fault["client"] = ({ send }) => ({
      send: async (message, delay) =>
        ids.has(message.id) || (ids.add(message.id) && send(message, delay)),
    });
    return ["the same id", /sent twice, "twin" was not delivered/, { client }];
  },
  "overflows in a burst": () => {
    let sent = 0;
    const client: Fault["client"] = ({ send }) => ({
      send: (...both) => (++sent > 1000 ? Promise.reject(new Error("Overflow")) : send(...both)),
    });
    return ["1,024", /send\(\) of "m1000" failed: Overflow/, { client }];
  },
  "fetches before start": () => [
    "before start",
    /had not started, "early" was not/,
    { subscription: ({ start }) => void start(() => {}) },
  ],
  "gives each consumer a copy": () => [
    "shares the messages",
    /deliveries for 40 messages is 80/,
    { queue: () => ({ perInstance: true }) },
  ],
  "exceeds the prefetch": () => [
    "than the prefetch",
    /4 deliveries are unsettled/,
    { queue: ({ prefetch }) => ({ prefetch: prefetch + 1 }) },
  ],
  "does not pause": () => [
    "after pause",
    /After pause\(\).*"late"/,
    { subscription: () => ({ pause() {} }) },
  ],
  "closes at a pause": () => [
    "after pause",
    /After a drain.*"done"/,
    { subscription: ({ close }) => ({ pause: () => void close() }) },
  ],
  "closes before its batch of settlements is stored": () => [
    "when close resolves",
    /After close\(\).*"m0".*should not have/,
    { delivery: ({ done }) => ({ done: () => void setTimeout(done, 20) }) },
  ],
  "cannot count a missing queue": () => [
    "counts without connect",
    /count\(\) failed: No such queue/,
    { client: () => ({ count: () => Promise.reject(new Error("No such queue")) }) },
  ],
  "counts retries as waiting": () => [
    "counts without connect",
    /count\(\) gives {"waiting":4/,
    {
      client: ({ count }) => ({
        async count(queue) {
          const { waiting, retrying, dead } = await count(queue);
          return { waiting: waiting + retrying!, dead };
        },
      }),
    },
  ],
  "leaks a timer": () => {
    let timer: NodeJS.Timeout;
    const subscription = () => void (timer = setInterval(() => {}, 1000));
    return [
      "leaves nothing open",
      /Still open.*Timeout/,
      { subscription, undo: () => clearInterval(timer) },
    ];
  },
  "settles on delivery": () => [
    "what a cut has left",
    /After a cut, "m0" was not/,
    { delivery: ({ done }) => done() },
  ],
  "gives a delivery the host's signal": () => [
    "a lost link",
    /did not abort with its link/,
    { delivery: (_, { host }) => ({ signal: host.signal }) },
  ],
  "drops a released message": () => [
    "a released message",
    /After release\(\), "m" was not/,
    { delivery: ({ done }) => ({ release: done }) },
  ],
  "retries at once": () => [
    "after the wait",
    /A retry came after \d+ ms, not 40/,
    { delivery: ({ retry }) => ({ retry: (_, ...rest) => retry(0, ...rest) }) },
  ],
  "counts attempts by itself": () => [
    "the given attempt",
    /attempt of a retry is 3, not 2/,
    { delivery: ({ retry, attempt }) => ({ retry: (ms, _, why) => retry(ms, attempt + 1, why) }) },
  ],
  "retries by sending again": () => [
    "retries in that queue alone",
    /retry\(\) in another queue/,
    {
      delivery: ({ done, message }, { client }) => ({
        retry: (wait) => client.send(message as never, wait).then(done),
      }),
    },
  ],
  "keeps a retry in the prefetch": () => [
    "while a retry waits",
    /"next" was not delivered/,
    { delivery: () => ({ retry: nothing }) },
  ],
  "trusts a header": () => [
    "from a sender",
    /with the headers of a retry is \["listener 1"/,
    {
      delivery: ({ message, succeeded }) => ({
        message: { ...message, headers: { "x-flexible-ok": succeeded } },
        succeeded: (message.headers["x-flexible-ok"] as string[]) ?? succeeded,
      }),
    },
  ],
  "counts a retry as a redelivery": () => [
    "counts redeliveries",
    /After retry\(\), redeliveries is 1, not 0/,
    { delivery: ({ redeliveries, attempt }) => ({ redeliveries: redeliveries! + attempt - 1 }) },
  ],
  "stops counting redeliveries": () => [
    "crashes each worker",
    /After 21 cuts, there are 0 dead letters of 1/,
    { delivery: ({ redeliveries }) => ({ redeliveries: Math.min(redeliveries!, 5) }) },
  ],
  "forgets the error": () => [
    "with its record",
    /The error of the letter/,
    { letter: () => ({ error: { code: "unknown", message: "" } }) },
  ],
  "gives failedAt in seconds": () => [
    "with its record",
    /not in epoch milliseconds/,
    { letter: ({ failedAt }) => ({ failedAt: failedAt! / 1000 }) },
  ],
  "drops a message without a record": () => [
    "without a record",
    /0 dead letters of 1/,
    { delivery: ({ done }) => ({ dead: async () => done() }) },
  ],
  "removes what it reads": () => [
    "changes nothing by reading",
    /After a whole reading, there are 0/,
    { letter: ({ discard }) => void discard() },
  ],
  "shuffles after a reading that is broken off": () => [
    "changes nothing by reading",
    /broken off.*"m299"/,
    onBrokenReading(reverse),
  ],
  "loses letters in a cut reading": () => [
    "loses no dead letter",
    /2 of 40 letters are neither/,
    onBrokenReading((letters) => letters.delete([...letters].at(-1))),
  ],
  "removes a letter before it replays it": () => [
    "loses no dead letter",
    /10 of 40 letters are neither/,
    {
      letter: ({ discard, message }, { client, host }) => ({
        async replay() {
          await discard();
          if (!host.signal.aborted) await client.send(message as never, 0);
        },
      }),
    },
  ],
  "reads until nothing is left": () => [
    "there at the call",
    /"late"/,
    {
      client: ({ deadLetters }) => ({
        async *deadLetters(queue) {
          yield* deadLetters(queue);
          for await (const batch of deadLetters(queue)) yield batch.slice(3);
        },
      }),
    },
  ],
  "replays without succeeded": () => [
    "replays a letter",
    /succeeded of a replay is \[\]/,
    { delivery: ({ attempt }) => (attempt === 1 ? { succeeded: [] } : {}) },
  ],
  "replays to every queue": () => [
    "replays a letter",
    /replay\(\) in another queue/,
    {
      letter: ({ discard, message, succeeded }, { broker }) => ({
        async replay() {
          for (const queue of broker.queues.values()) queue.add({ message, succeeded, attempt: 1 });
          await discard();
        },
      }),
    },
  ],
  "discards every letter": () => [
    "discards the chosen",
    /0 dead letters of 20/,
    {
      letter: (_, { broker, queue }) => ({
        discard: async () => broker.lettersOf(queue.name).clear(),
      }),
    },
  ],
  "sends side by side": () => [
    "calls to send",
    /where "a0" was next/,
    {
      client: ({ send }) => ({
        send: (message, delay) => send(message, message.id.endsWith(":a0") ? 20 : delay),
      }),
    },
  ],
  "shuffles what a cut returns": () => [
    "key after a cut",
    /After a cut.*where "a0" was next/,
    {
      subscription: ({ start }, parts) => ({
        async start(receive) {
          await start(receive);
          onAbort(parts.link.signal, () => reverse(slotsOf(parts)));
        },
      }),
    },
  ],
  "shuffles what a close returns": () => [
    "key after a close",
    /After close\(\).*where "a0" was next/,
    {
      subscription: ({ close }, parts) => ({
        close: () => close().then(() => reverse(slotsOf(parts))),
      }),
    },
  ],
  "puts what returns a second time at the back": () => [
    "returns again",
    /where "a0" was next/,
    {
      claims: KEYS,
      does: { order: "sequence" },
      subscription: (_, parts) =>
        void onAbort(parts.link.signal, () => {
          const slots = slotsOf(parts);
          for (const slot of [...slots])
            if (slot.deliveries > 1 && slots.delete(slot)) slots.add(slot);
        }),
    },
  ],
  "hands over at a pause": () => [
    "a paused one",
    /another consumer got before close\(\) is \["a1"\]/,
    { does: { order: undefined } },
  ],
  "spreads a key over its consumers": () => [
    "on two sources",
    /ran while another message of its key did|was next in its key/,
    { does: { order: undefined } },
  ],
  "replays to the front": () => [
    "to the back",
    /The order after replay\(\) is \["a4"/,
    {
      letter: ({ replay }, parts) => ({
        async replay() {
          reverse(slotsOf(parts));
          void replay();
          reverse(slotsOf(parts));
        },
      }),
    },
  ],
  "delivers a whole key at once": () => [
    "holds back a key",
    /"a1","a2"\] came/,
    { claims: KEYS, does: { order: "sequence" } },
  ],
  "frees a key during a retry": () => [
    "holds back a key",
    /After retry\(\).*"a[01]"/,
    {
      claims: KEYS,
      delivery: ({ done, message }, { client }) => ({
        retry: (wait) => client.send(message as never, wait).then(done),
      }),
    },
  ],
  "compares keys without case": () => [
    "holds back no other key",
    /"key A" was not delivered/,
    { claims: KEYS, ...sending(({ key }) => ({ key: key?.toLowerCase() })) },
  ],
  "orders messages without a key": () => [
    "holds back no other key",
    /"free1" was not delivered/,
    { claims: KEYS, ...sending(({ key = "" }) => ({ key })) },
  ],
  "shares a queue among instances": () => [
    "each instance every message",
    /instance, "m" was not/,
    { queue: () => ({ perInstance: false }) },
  ],
  "keeps the queue of an instance": () => [
    "ends the queue",
    /At a new instance.*"held"/,
    { queue: () => ({ perInstance: false }) },
  ],
  "replies to every client": () => {
    const hosts = [];
    const host: Fault["host"] = (each) => {
      hosts.push(each);
      return { replied: (id, reply) => hosts.forEach(({ replied }) => replied(id, reply)) };
    };
    return ["the client that asked", /The id given to replied\(\)/, { host }];
  },
  "loses isError": () => [
    "the client that asked",
    /isError of a reply is false/,
    { host: ({ replied }) => ({ replied: (id, it) => replied(id, { ...it, isError: false }) }) },
  ],
  "settles with the reply": () => [
    "by its reply",
    /"request" was not delivered/,
    { delivery: ({ reply, done }) => ({ reply: (answer) => reply!(answer).then(done) }) },
  ],
  "always says that a queue has taken it": () => [
    "whether any queue",
    /is \[true,true,true,true\]/,
    { client: ({ send }) => ({ send: (...both) => send(...both).then(() => true) }) },
  ],
  "ignores a delay": () => [
    "a delayed message",
    /A delayed message came after/,
    { client: ({ send }) => ({ send: (message) => send(message, 0) }) },
  ],
  "never closes": () => [
    "a delayed message",
    /close\(\) did not end/,
    { client: () => ({ close: () => new Promise(() => {}) }) },
  ],
};
