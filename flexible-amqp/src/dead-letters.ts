// AMQP cannot browse a queue. So a reading takes each letter without acknowledging it, keeps only
// its tag, and gives all of them back at the end. If it is cut off, the broker takes them back.
import { setTimeout as sleep } from "node:timers/promises";
import type { Channel, Message } from "amqplib";
import { NotFoundError, UnavailableError } from "flexible-core";
import type { StoredLetter } from "flexible-core/messaging";
import { settlesWithin } from "flexible-core/source";
import { awaitApplied } from "./acknowledgements";
import { closeChannel, type BrokerConnection } from "./broker-connection";
import { Confirms } from "./confirms";
import type { QueueFamily } from "./topology";
import { copyParcel, readEnvelope, readFailure } from "./wire-format";

const BATCH = 256;
/** RabbitMQ 3.10 shuffles more messages than this when they are given back in one command. */
const GROUP = 32;
/** It also merges commands into one when too many are waiting. */
const GROUPS_AT_ONCE = 16;
const LOCK_WAIT_MS = 10_000;
const QUIET_MS = 1000;

/** A channel, and its letters that are to be given back: each group by its last tag. */
interface Hold {
  readonly channel: Channel;
  readonly groups: { readonly deliveryTag: number; readonly size: number }[];
  size: number;
}

export async function* readDeadLetters(
  { dead, work }: QueueFamily,
  incoming: BrokerConnection,
  outgoing: BrokerConnection,
): AsyncGenerator<StoredLetter[], void> {
  if (!(await incoming.look(dead))) return;
  await lock(incoming, dead);
  const reading = new Reading(incoming, dead, (await incoming.look(dead))?.messageCount ?? 0);
  let confirms: Promise<Confirms> | undefined;

  const letterOf = (message: Message): StoredLetter => {
    const envelope = readEnvelope(message);
    return {
      ...envelope,
      ...readFailure(message),
      discard: async () => reading.remove(message),
      async replay() {
        confirms ??= outgoing.withChannel(undefined, (c, s) => new Confirms(c, s.frameLimit));
        const isStored = await (await confirms).send(copyParcel(work, message, envelope));
        if (!isStored) throw new NotFoundError(`There is no queue "${work}". Run the app once.`);
        reading.remove(message);
      },
    };
  };
  try {
    try {
      for (let batch; (batch = await reading.next()).length > 0;) yield batch.map(letterOf);
    } finally {
      await reading.giveBack();
    }
  } catch (error) {
    throw incoming.explain(error);
  }
}

/** A reading hides the letters that it holds. So only one runs at a time, and it owns this queue. */
async function lock(connection: BrokerConnection, dead: string): Promise<void> {
  const tryOnce = (channel: Channel): Promise<boolean> =>
    channel.assertQueue(`${dead}.reader`, { exclusive: true, durable: false }).then(
      () => true,
      (error: Error & { code?: number }) => (error.code === 405 ? false : Promise.reject(error)),
    );
  for (const end = Date.now() + LOCK_WAIT_MS; Date.now() < end; await sleep(100)) {
    if (await connection.withChannel(undefined, tryOnce)) return;
  }
  throw new UnavailableError(`Another reading of "${dead}" is under way. Let it end first.`);
}

class Reading {
  private readonly holds: Hold[] = [];
  /** The letters of the last batch that were neither replayed nor discarded. */
  private batch = new Set<Message>();
  /** Whether the last letter had been given back before, so that more such may follow. */
  private isAmongReturned = false;
  private hasRemoved = false;
  private left: number;

  constructor(
    private readonly connection: BrokerConnection,
    private readonly queue: string,
    private readonly total: number,
  ) {
    this.left = total;
  }

  async next(): Promise<Message[]> {
    this.keepBatch();
    if (this.left === 0) return [];
    // To find a tag, the broker passes all that the channel holds. So no channel holds too many.
    if ((this.holds.at(-1)?.size ?? Infinity) >= Math.max(1000, this.total / 100)) {
      const channel = await this.connection.withChannel(undefined, (opened) => opened);
      this.holds.push({ channel, groups: [], size: 0 });
    }
    const wanted = Math.min(BATCH, this.left);
    const messages = await take(this.holds.at(-1)!.channel, this.queue, wanted);
    this.left = messages.length < wanted ? 0 : this.left - wanted;
    this.isAmongReturned = messages.at(-1)?.fields.redelivered ?? false;
    this.batch = new Set(messages);
    return messages;
  }

  remove(message: Message): void {
    if (!this.batch.delete(message)) return;
    this.holds.at(-1)!.channel.ack(message);
    this.hasRemoved = true;
  }

  /** Returns the letters to their queue, in their order. */
  async giveBack(): Promise<void> {
    // They go behind those that an earlier reading has given back, so all of those are taken first.
    while (this.isAmongReturned && this.left > 0) await this.next();
    this.keepBatch();
    const { holds, queue } = this;
    if (this.hasRemoved) await awaitApplied(holds.at(-1)!.channel, queue);
    for (const { channel, groups } of holds) {
      while (groups.length > 0) {
        let awaited = await depthOf(channel, queue);
        for (const { deliveryTag, size } of groups.splice(0, GROUPS_AT_ONCE)) {
          channel.nack({ fields: { deliveryTag } } as Message, true, true);
          awaited += size;
        }
        // Another client may take them meanwhile, so the wait has an end.
        const end = Date.now() + QUIET_MS;
        while ((await depthOf(channel, queue)) < awaited && Date.now() < end) await sleep(1);
      }
      await closeChannel(channel);
    }
  }

  private keepBatch(): void {
    const kept = [...this.batch];
    this.batch.clear();
    while (kept.length > 0) {
      const [hold, group] = [this.holds.at(-1)!, kept.splice(0, GROUP)];
      hold.groups.push({ deliveryTag: group.at(-1)!.fields.deliveryTag, size: group.length });
      hold.size += group.length;
    }
  }
}

/** Takes `wanted` messages, or fewer if the queue runs empty. */
async function take(channel: Channel, queue: string, wanted: number): Promise<Message[]> {
  const messages: Message[] = [];
  let tell!: () => void;
  const complete = new Promise<void>((resolve) => (tell = resolve));
  await channel.prefetch(wanted);
  const { consumerTag } = await channel.consume(queue, (message) => {
    if (!message || messages.push(message) === wanted) tell();
  });
  for (let seen = -1; !(await settlesWithin(complete, QUIET_MS)); seen = messages.length) {
    if ((await depthOf(channel, queue)) === 0 && seen === messages.length) break;
  }
  await channel.cancel(consumerTag);
  return messages;
}

async function depthOf(channel: Channel, queue: string): Promise<number> {
  return (await channel.checkQueue(queue)).messageCount;
}
