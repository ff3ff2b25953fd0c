import { setImmediate as nextTurn } from "node:timers/promises";
import type { Delivery, DriverLink, Queue, Subscription } from "flexible-core/messaging";
import { onAbort } from "flexible-core/source";
import { Alarm } from "./alarm";
import { endInstance, keepInstance, newToken } from "./bindings";
import { Claims, toStore, type Settled } from "./claims";
import type { Database } from "./databases/database";
import { reasonOf } from "./databases/errors";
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

/** One consumer of a queue. It has one round in flight at a time. */
export class SqlSubscription implements Subscription {
  private readonly token = newToken();
  private readonly alarm = new Alarm();
  private readonly claims: Claims;
  /** Keys whose line has no first message, beyond those of the settled messages. */
  private readonly orphaned = new Set<string>();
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
    this.claims = new Claims(queue.prefetch, () => this.alarm.ring());
    const heart = setInterval(() => this.beat(), store.settings.lease / BEATS);
    const stopHearing = store.onRing(name, () => {
      // SQLite is asked first, since a round would take its lock.
      if (store.tables.dialect.kind !== "sqlite") this.mayHaveMore = true;
      this.alarm.ring();
    });
    onAbort(link.signal, () => {
      this.claims.loseAll(link.signal.reason);
      this.alarm.ring();
    });
    this.ended = this.loop().finally(() => {
      clearInterval(heart);
      stopHearing();
    });
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    this.claims.receive = receive;
    this.alarm.ring();
  }

  pause(): void {
    this.claims.receive = undefined;
    this.alarm.ring();
  }

  async close(): Promise<void> {
    this.pause();
    this.isClosing = true;
    this.claims.giveBackAll();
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

  /** It counts beats rather than time, so a blocked event loop still gets to renew what nobody has taken. */
  private beat(): void {
    if (++this.missedBeats < BEATS - 1) return this.alarm.ring();
    const reason = this.database.isLocked ? "another transaction holds its lock" : this.trouble;
    this.link.lost(`its leases cannot be renewed: ${reason}`);
  }

  private async loop(): Promise<void> {
    const { link, alarm, claims } = this;
    const { settled, leased } = claims;
    while (!link.signal.aborted && !(this.isClosing && settled.size === 0)) {
      try {
        alarm.reset();
        if (this.missedBeats > 0 && this.queue.perInstance) await this.keepQueue();
        const mustRenew = this.missedBeats > 0 && leased.size > 0;
        const mustStore = settled.size + this.orphaned.size > 0;
        if (mustStore || mustRenew || (this.mayHaveMore && claims.room > 0)) await this.playRound();
        else await this.rest();
      } catch (error) {
        this.trouble = reasonOf(error);
        // While it holds leases, a short outage need not repeat their messages.
        if (leased.size + settled.size === 0) return link.lost(this.trouble);
        alarm.reset();
        await alarm.wait(PAUSE_AFTER_ERROR);
      }
      // Listeners that end in this turn are settled together.
      await nextTurn();
      claims.review(!this.isShort);
    }
  }

  /** Ends when a message is due, at a ring, or when it is time to poll. */
  private async rest(): Promise<void> {
    const { alarm, claims } = this;
    const wait = claims.room > 0 ? await this.timeToNext() : claims.patience;
    if (claims.leased.size === 0) this.missedBeats = 0;
    if (wait > 0) {
      this.emptyClaims = 0;
      return alarm.wait(Math.min(wait, this.store.settings.pollInterval));
    }
    // What is due and could not be claimed is locked by another transaction.
    if (this.emptyClaims > 2) await alarm.wait(PAUSE_AFTER_ERROR);
    this.mayHaveMore = true;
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
    let settled!: Settled;
    let beats = 0;
    // It is planned once the connection is there, which on SQLite may be much later.
    const play = (): Work<RoundResult> => {
      [settled, beats] = [[...this.claims.settled], this.missedBeats];
      round = this.plan(settled);
      this.mayHaveMore = false;
      return (isPostgres ? postgresRound : portableRound)(tables, round);
    };
    const { renewed, sorted, claimed } = await this.run(play, !isPostgres);
    if (this.link.signal.aborted) return;

    this.missedBeats -= beats;
    for (const key of round.freed) this.orphaned.delete(key);
    this.claims.confirm(settled);
    const kept = new Set(renewed);
    for (const id of round.renew) if (!kept.has(id)) this.claims.lose(id);

    this.emptyClaims = claimed.length + sorted > 0 ? 0 : this.emptyClaims + 1;
    if (round.claim > 0) this.isShort = claimed.length < round.claim;
    this.mayHaveMore ||= !this.isShort || sorted === SORT_AT_ONCE;
    // A message is due from its insert on, but seen from its commit on. So the search starts earlier.
    const newest = claimed.at(-1)?.was_due;
    if (newest !== undefined) this.from = Number(newest) - (this.isShort ? RESCAN_EVERY_MS : 0);
    this.claims.add(claimed);
  }

  private plan(settled: Settled): Round {
    const { queue } = this;
    const { room, leased } = this.claims;
    const now = performance.now();
    const settlements = toStore(settled);
    this.from = Math.min(this.from, settlements.unusedDue);
    const sorts = queue.ordered && room > 0 && (this.isShort || now >= this.sortAt);
    if (sorts) this.sortAt = now + SORT_EVERY_MS;
    return {
      queue: this.name,
      deadQueue: queue.name,
      isOrdered: queue.ordered,
      token: this.token,
      lease: this.store.settings.lease,
      ...settlements,
      renew: this.missedBeats > 0 ? [...leased.keys()] : [],
      freed: queue.ordered ? [...settlements.freed, ...this.orphaned] : [],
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
