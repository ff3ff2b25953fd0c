import type { FlexibleLogger } from "flexible-core";
import type { SentMessage } from "flexible-core/messaging";
import { Alarm } from "./alarm";
import type { Database } from "./databases/database";
import { insertOne } from "./insert";
import type { Target } from "./routes";
import type { Schedule } from "./schedule";
import type { Store } from "./store";
import type { Work } from "./work";
import type { PublishWith } from "./within";

/** The database's clock is read at least this often, since this machine's may run at another speed. */
const LONGEST_SLEEP = 60_000;
/** The pause after an error starts short, so that a cut connection does not cost a tick of each second. */
const FIRST_PAUSE = 25;
const LONGEST_PAUSE = 1000;

/** Publishes the ticks. Every instance tries each, and the one that moves `last_tick` stores the message. */
export class Scheduler {
  private readonly database: Database;
  private readonly alarm = new Alarm();
  private readonly life = new AbortController();
  private readonly failures = new Map<Schedule, { message: string; pause: number }>();
  private ended: Promise<void> | undefined = undefined;

  constructor(
    private readonly store: Store,
    private readonly schedules: readonly Schedule[],
    private readonly publishWith: PublishWith,
    private readonly logger: FlexibleLogger,
  ) {
    this.database = store.open();
  }

  /** Resolves when the schedules are stored, and the ticks that were missed are published. */
  async start(): Promise<void> {
    const first = this.checkAll();
    this.ended = first.then(async (wait) => {
      for (; !this.life.signal.aborted; wait = await this.checkAll()) await this.alarm.wait(wait);
    });
    await first;
  }

  async stop(): Promise<void> {
    this.life.abort();
    this.alarm.ring();
    // A tick that is cut off is rolled back, and published by the next instance that looks.
    await this.database.close();
    await this.ended;
  }

  /** Resolves to the milliseconds until the next tick. Never rejects. */
  private async checkAll(): Promise<number> {
    let wakeAt = performance.now() + LONGEST_SLEEP;
    for (const schedule of this.schedules) {
      if (this.life.signal.aborted) break;
      const wait = await this.check(schedule).catch((error: unknown) => this.fail(schedule, error));
      wakeAt = Math.min(wakeAt, performance.now() + wait);
    }
    return Math.max(1, wakeAt - performance.now());
  }

  private async check(schedule: Schedule): Promise<number> {
    const { database, store } = this;
    const { signal } = this.life;
    const { last, now } = await database.run(() => this.read(schedule), { signal });
    const tick = schedule.latest(last, now);
    if (tick !== undefined) {
      const id = `${new Date(tick).toISOString()}/${schedule.id.toString("hex", 0, 8)}`;
      const send = async (written: SentMessage | Promise<SentMessage>): Promise<boolean> => {
        const message = await written;
        const fire = (): Work<readonly Target[] | undefined> => this.fire(schedule, tick, message);
        const targets = await database.run(fire, { isAtomic: true, signal });
        store.ringFor(targets ?? []);
        return targets?.length !== 0;
      };
      await this.publishWith(send, schedule.name, schedule.data, { id });
    }
    this.failures.delete(schedule);
    return tick === undefined ? schedule.next(Math.max(last, now)) - now : 0;
  }

  /** A new schedule starts now: it has missed nothing. */
  private *read({ id }: Schedule): Work<{ last: number; now: number }> {
    const { schedules, dialect } = this.store.tables;
    for (;;) {
      const [row] =
        yield `SELECT last_tick, ${dialect.now} AS now FROM ${schedules} WHERE id = ${dialect.bytes(id)}`;
      if (row) return { last: Number(row.last_tick), now: Number(row.now) };
      yield dialect.insertNew(schedules, "id, last_tick", `${dialect.bytes(id)}, ${dialect.now}`);
    }
  }

  /** Returns the queues that got the message, or `undefined` if another instance was first. */
  private *fire(
    { id }: Schedule,
    tick: number,
    message: SentMessage,
  ): Work<readonly Target[] | undefined> {
    const { tables } = this.store;
    const isOwed = `id = ${tables.dialect.bytes(id)} AND last_tick < ${tick}`;
    const owed =
      yield `SELECT 1 FROM ${tables.schedules} WHERE ${isOwed} ${tables.dialect.forUpdate}`;
    if (owed.length === 0) return undefined;
    yield `UPDATE ${tables.schedules} SET last_tick = ${tick} WHERE ${isOwed}`;
    return yield* insertOne(this.store, message, 0);
  }

  private fail(schedule: Schedule, thrown: unknown): number {
    const error = this.store.explain(thrown);
    const before = this.failures.get(schedule);
    if (!this.life.signal.aborted && before?.message !== error.message) {
      this.logger.warn("A schedule cannot publish for now", { eventType: schedule.name, error });
    }
    const pause = before ? Math.min(before.pause * 2, LONGEST_PAUSE) : FIRST_PAUSE;
    this.failures.set(schedule, { message: error.message, pause });
    return pause;
  }
}
