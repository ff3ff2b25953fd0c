import { setImmediate as nextTurn } from "node:timers/promises";
import { CancelledError } from "flexible-core";
import type { Delivery, DriverLink, Queue, Subscription } from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";
import { Alarm } from "./alarm";
import { endInstance, keepInstance, newToken } from "./bindings";
import type { Database } from "./databases/database";
import { reasonOf } from "./databases/errors";
import { SqlDelivery, type Settlement } from "./delivery";
import { ONLY_INDEXES, postgresRound } from "./postgres-round";
import { portableRound, type Round, type RoundResult } from "./round";
import type { Store } from "./store";
import { STATE } from "./tables";
import { rowsOf, type Work } from "./work";

/** Leases are renewed this many times in their length. The link is given up one beat before they end. */
const BEATS = 4;
const PAUSE_AFTER_ERROR = 100;
const SORT_AT_ONCE = 500;
const SORT_EVERY_MS = 250;
/** PostgreSQL passes every deleted row until a vacuum, so only this often does a claim start at the oldest. */
const RESCAN_EVERY_MS = 1000;

/** While listeners end sooner than a round, each claims this many times the prefetch. */
const AHEAD = 4;
/** What was claimed ahead and has not started after this long is given back to the other workers. */
const LONGEST_HOLD_MS = 50;

/** One consumer of a queue. It has one round in flight at a time. */
export class SqlSubscription implements Subscription {
  private readonly token = newToken();
  private readonly alarm = new Alarm();
  /** All that it has claimed and not settled. Those in `ahead` have not started. */
  private readonly leased = new Map<number, SqlDelivery>();
  private ahead: SqlDelivery[] = [];
  private claimedAt = 0;
  /** Whether the whole of a full claim was settled in the turn of its delivery. */
  private isQuick = false;
  private readonly settled = new Map<SqlDelivery, Settlement>();
  /** Keys whose line has no first message, beyond those of the settled messages. */
  private readonly orphaned = new Set<string>();
  private receive: ((delivery: Delivery) => void) | undefined = undefined;
  private isClosing = false;
  /** Whether a claim is likely to find something. */
  private mayHaveMore = true;
  private isShort = true;
  private emptyClaims = 0;
  private missedBeats = 0;
  private trouble = "it does not answer";
  private from = 0;
  private rescanAt = 0;
  private sortAt = 0;
  private readonly ended: Promise<void>;

  /** @param name - The queue's name in the tables, which for an instance's queue is its own. */
  constructor(
    private readonly store: Store,
    private readonly database: Database,
    readonly queue: Queue,
    readonly name: string,
    private readonly link: DriverLink,
  ) {
    const heart = setInterval(() => this.beat(), store.settings.lease / BEATS);
    const stopHearing = store.onRing(name, () => {
      // SQLite is asked first, since a round would take its lock.
      if (store.tables.dialect.kind !== "sqlite") this.mayHaveMore = true;
      this.alarm.ring();
    });
    onAbort(link.signal, () => {
      for (const { life } of [...this.leased.values(), ...this.settled.keys()])
        life.abort(link.signal.reason);
      this.alarm.ring();
    });
    this.ended = this.loop().finally(() => {
      clearInterval(heart);
      stopHearing();
    });
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    this.receive = receive;
    this.alarm.ring();
  }

  pause(): void {
    this.receive = undefined;
    this.giveBackAhead();
  }

  async close(): Promise<void> {
    this.pause();
    this.isClosing = true;
    for (const delivery of this.leased.values()) this.settle(delivery, { as: "unused" });
    this.alarm.ring();
    await this.ended;
    if (!this.queue.perInstance || this.link.signal.aborted) return;
    // If this fails, the queue ends with its lease.
    await this.run(() => endInstance(this.store.tables, this.name), true).catch(() => undefined);
  }

  /** Gives these keys their next message. */
  adopt(keys: readonly string[]): void {
    for (const key of keys) this.orphaned.add(key);
    this.alarm.ring();
  }

  private readonly settle = (delivery: SqlDelivery, settlement: Settlement): void => {
    if (this.leased.get(delivery.id) !== delivery) return;
    this.leased.delete(delivery.id);
    this.settled.set(delivery, settlement);
    this.alarm.ring();
    if (this.ahead.length > 0) this.startAhead();
  };

  private startAhead(): void {
    while (this.receive && this.leased.size - this.ahead.length < this.queue.prefetch) {
      const next = this.ahead.shift();
      if (!next || this.link.signal.aborted) return;
      this.receive(next);
    }
  }

  private giveBackAhead(): void {
    for (const delivery of this.ahead.splice(0)) this.settle(delivery, { as: "unused" });
  }

  /** It counts beats rather than time, so a blocked event loop still gets to renew what nobody has taken. */
  private beat(): void {
    if (++this.missedBeats < BEATS - 1) return this.alarm.ring();
    const reason = this.database.isLocked ? "another transaction holds its lock" : this.trouble;
    this.link.lost(`its leases cannot be renewed: ${reason}`);
  }

  private get room(): number {
    const most = this.queue.prefetch * (this.isQuick ? AHEAD : 1);
    return this.receive ? Math.max(0, most - this.leased.size) : 0;
  }

  private async loop(): Promise<void> {
    const { link, alarm, settled, leased } = this;
    while (!link.signal.aborted && !(this.isClosing && settled.size === 0)) {
      try {
        alarm.reset();
        if (performance.now() - this.claimedAt >= LONGEST_HOLD_MS) this.giveBackAhead();
        if (this.missedBeats > 0 && this.queue.perInstance) await this.keepQueue();
        const mustRenew = this.missedBeats > 0 && leased.size > 0;
        if (
          settled.size + this.orphaned.size > 0 ||
          mustRenew ||
          (this.mayHaveMore && this.room > 0)
        ) {
          await this.playRound();
        } else {
          const idle = this.ahead.length > 0 ? LONGEST_HOLD_MS : Infinity;
          const wait = this.room > 0 ? await this.timeToNext() : idle;
          if (leased.size === 0) this.missedBeats = 0;
          // What is due and could not be claimed is locked by another transaction.
          if (wait <= 0 && this.emptyClaims > 2) await alarm.wait(PAUSE_AFTER_ERROR);
          if (wait <= 0) this.mayHaveMore = true;
          else {
            this.emptyClaims = 0;
            await alarm.wait(Math.min(wait, this.store.settings.pollInterval));
          }
        }
      } catch (error) {
        this.trouble = reasonOf(error);
        // While it holds leases, a short outage need not repeat their messages.
        if (leased.size + settled.size === 0) return link.lost(this.trouble);
        alarm.reset();
        await alarm.wait(PAUSE_AFTER_ERROR);
      }
      // Listeners that end in this turn are settled together.
      await nextTurn();
      this.isQuick = !this.isShort && leased.size === 0;
    }
  }

  private async keepQueue(): Promise<void> {
    const { tables, settings } = this.store;
    if (await this.run(() => keepInstance(tables, this.name, settings.lease), false)) return;
    this.link.lost("the instance's queue has expired");
  }

  private async playRound(): Promise<void> {
    const { tables } = this.store;
    const isPostgres = tables.dialect.kind === "postgres";
    let round!: Round;
    let settled!: [SqlDelivery, Settlement][];
    let beats = 0;
    // It is planned once the connection is there, which on SQLite may be much later.
    const play = (): Work<RoundResult> => {
      [settled, beats] = [[...this.settled], this.missedBeats];
      round = this.plan(settled);
      this.mayHaveMore = false;
      return (isPostgres ? postgresRound : portableRound)(tables, round);
    };
    const { renewed, sorted, claimed } = await this.run(play, !isPostgres);
    if (this.link.signal.aborted) return;

    this.missedBeats -= beats;
    for (const key of round.freed) this.orphaned.delete(key);
    for (const [delivery, settlement] of settled) {
      this.settled.delete(delivery);
      if (settlement.as === "failed") settlement.stored();
    }
    const kept = new Set(renewed);
    for (const id of round.renew) if (!kept.has(id)) this.loseLease(id);

    this.emptyClaims = claimed.length + sorted > 0 ? 0 : this.emptyClaims + 1;
    if (round.claim > 0) this.isShort = claimed.length < round.claim;
    this.mayHaveMore ||= !this.isShort || sorted === SORT_AT_ONCE;
    // A message is due from its insert on, but seen from its commit on. So the search starts earlier.
    const newest = claimed.at(-1)?.was_due;
    if (newest !== undefined) this.from = Number(newest) - (this.isShort ? RESCAN_EVERY_MS : 0);
    if (claimed.length > 0) this.claimedAt = performance.now();
    for (const row of claimed) {
      const delivery = new SqlDelivery(row, this.settle);
      this.loseLease(delivery.id);
      this.leased.set(delivery.id, delivery);
      this.ahead.push(delivery);
    }
    if (this.receive) this.startAhead();
    else this.giveBackAhead();
  }

  private plan(settled: readonly [SqlDelivery, Settlement][]): Round {
    const { queue, room } = this;
    const now = performance.now();
    const idsOf = (as: Settlement["as"]): number[] =>
      settled.filter(([, each]) => each.as === as).map(([{ id }]) => id);
    const gone = settled.filter(
      ([, each]) => each.as === "done" || (each.as === "failed" && !each.failed.retry),
    );
    const freed = queue.ordered ? gone.flatMap(([{ message }]) => message.key ?? []) : [];
    const unusedDue = settled.reduce(
      (oldest, [{ wasDue }, { as }]) => (as === "unused" ? Math.min(oldest, wasDue) : oldest),
      Infinity,
    );
    this.from = Math.min(this.from, unusedDue);
    const sorts = queue.ordered && room > 0 && (this.isShort || now >= this.sortAt);
    if (sorts) this.sortAt = now + SORT_EVERY_MS;
    return {
      queue: this.name,
      deadQueue: queue.name,
      isOrdered: queue.ordered,
      token: this.token,
      lease: this.store.settings.lease,
      done: idsOf("done"),
      released: idsOf("released"),
      unused: idsOf("unused"),
      unusedDue,
      failed: settled.flatMap(([, each]) => (each.as === "failed" ? each.failed : [])),
      renew: this.missedBeats > 0 ? [...this.leased.keys()] : [],
      freed: [...freed, ...this.orphaned],
      sort: sorts ? SORT_AT_ONCE : 0,
      claim: room,
      from: this.searchFrom(),
    };
  }

  private searchFrom(): number {
    if (this.store.tables.dialect.kind !== "postgres") return 0;
    if (performance.now() < this.rescanAt) return this.from;
    this.rescanAt = performance.now() + RESCAN_EVERY_MS;
    return 0;
  }

  private loseLease(id: number): void {
    const delivery = this.leased.get(id);
    if (!delivery) return;
    this.leased.delete(id);
    this.ahead = this.ahead.filter((each) => each !== delivery);
    delivery.life.abort(new CancelledError("The message's lease was lost, and it comes again."));
  }

  /** The milliseconds until a message is due. It only reads. */
  private async timeToNext(): Promise<number> {
    const { byDue, dialect } = this.store.tables;
    const from = this.searchFrom();
    const first = (state: number, since: number): string =>
      `(SELECT due_at FROM ${byDue} WHERE queue = ${dialect.bytes(this.name)} AND state = ${state}
        AND due_at >= ${since} ORDER BY due_at LIMIT 1)`;
    const unsorted = this.queue.ordered ? first(STATE.unsorted, 0) : "NULL";
    const select = `SELECT ${dialect.now} AS now, ${first(STATE.ready, from)} AS ready, ${unsorted} AS unsorted`;
    const text = dialect.kind === "postgres" ? `${ONLY_INDEXES}; ${select}` : select;
    const [row] = await this.run(() => rowsOf(text), false);
    const due = Math.min(Number(row!.ready ?? Infinity), Number(row!.unsorted ?? Infinity));
    this.from = Math.min(due, Number(row!.now) - RESCAN_EVERY_MS);
    return due - Number(row!.now);
  }

  private run<Result>(work: () => Work<Result>, isAtomic: boolean): Promise<Result> {
    return this.database.run(work, { isAtomic, signal: this.link.signal });
  }
}
