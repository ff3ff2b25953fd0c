import { CancelledError } from "flexible-core";
import type { Delivery } from "flexible-core/messaging";
import { SqlDelivery, type Settlement } from "./delivery";
import type { Round } from "./round";
import type { Row } from "./work";

/** While listeners end sooner than a round, each claims this many times the prefetch. */
const AHEAD = 4;
/** What was claimed ahead and has not started after this long is given back to the other workers. */
const LONGEST_HOLD_MS = 50;

export type Settled = readonly (readonly [SqlDelivery, Settlement])[];

/** The messages that one subscription has claimed, until the database knows what became of them. */
export class Claims {
  /** Where messages go. While there is none, nothing is claimed. */
  receive: ((delivery: Delivery) => void) | undefined = undefined;
  /** Those that are not settled. The ones in `ahead` have not started. */
  readonly leased = new Map<number, SqlDelivery>();
  readonly settled = new Map<SqlDelivery, Settlement>();
  private ahead: SqlDelivery[] = [];
  private holdUntil = 0;
  private isQuick = false;

  constructor(
    private readonly prefetch: number,
    private readonly onSettled: () => void,
  ) {}

  /** How many more to claim. */
  get room(): number {
    const most = this.prefetch * (this.isQuick ? AHEAD : 1);
    return this.receive ? Math.max(0, most - this.leased.size) : 0;
  }

  /** The longest that it may go without a call of `review`. */
  get patience(): number {
    return this.ahead.length > 0 ? LONGEST_HOLD_MS : Infinity;
  }

  add(rows: readonly Row[]): void {
    if (rows.length > 0) this.holdUntil = performance.now() + LONGEST_HOLD_MS;
    for (const row of rows) {
      const delivery = new SqlDelivery(row, this.settle);
      this.lose(delivery.id);
      this.leased.set(delivery.id, delivery);
      this.ahead.push(delivery);
    }
    this.startNext();
  }

  /**
   * Call it in the turn after a claim, and from time to time.
   *
   * @param wasFull - Whether the last claim got all that it asked for.
   */
  review(wasFull: boolean): void {
    const isLate = performance.now() > this.holdUntil;
    this.isQuick = wasFull && this.leased.size === 0 && !isLate;
    if (isLate || !this.receive) this.giveBack(this.ahead.splice(0));
  }

  giveBackAll(): void {
    this.ahead = [];
    this.giveBack([...this.leased.values()]);
  }

  lose(id: number): void {
    const delivery = this.leased.get(id);
    if (!delivery) return;
    this.leased.delete(id);
    this.ahead = this.ahead.filter((each) => each !== delivery);
    delivery.life.abort(new CancelledError("The message's lease was lost, and it comes again."));
  }

  loseAll(reason: unknown): void {
    this.receive = undefined;
    for (const { life } of [...this.leased.values(), ...this.settled.keys()]) life.abort(reason);
  }

  /** The database has stored these. */
  confirm(settled: Settled): void {
    for (const [delivery, settlement] of settled) {
      this.settled.delete(delivery);
      if (settlement.as === "failed") settlement.stored();
    }
  }

  private readonly settle = (delivery: SqlDelivery, settlement: Settlement): void => {
    if (this.leased.get(delivery.id) !== delivery) return;
    this.leased.delete(delivery.id);
    this.settled.set(delivery, settlement);
    this.onSettled();
    // Listeners that keep the processor busy settle in this turn too, but must not get the rest.
    if (this.ahead.length > 0 && performance.now() <= this.holdUntil) this.startNext();
  };

  private startNext(): void {
    while (this.receive && this.leased.size - this.ahead.length < this.prefetch) {
      const next = this.ahead.shift();
      if (!next) return;
      this.receive(next);
    }
  }

  private giveBack(deliveries: readonly SqlDelivery[]): void {
    for (const delivery of deliveries) this.settle(delivery, { as: "unused" });
  }
}

/** What a round needs to store these settlements. `freed` has the keys of the messages that are gone. */
export function toStore(
  settled: Settled,
): Pick<Round, "done" | "released" | "unused" | "unusedDue" | "failed" | "freed"> {
  const all = (as: Settlement["as"]): SqlDelivery[] =>
    settled.flatMap(([delivery, each]) => (each.as === as ? delivery : []));
  const unused = all("unused");
  const gone = settled.filter(
    ([, each]) => each.as === "done" || (each.as === "failed" && !each.failed.retry),
  );
  return {
    done: all("done").map(({ id }) => id),
    released: all("released").map(({ id }) => id),
    unused: unused.map(({ id }) => id),
    unusedDue: unused.reduce((oldest, { wasDue }) => Math.min(oldest, wasDue), Infinity),
    failed: settled.flatMap(([, each]) => (each.as === "failed" ? each.failed : [])),
    freed: gone.flatMap(([{ message }]) => message.key ?? []),
  };
}
