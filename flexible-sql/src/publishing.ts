import { UnavailableError } from "flexible-core";
import type { DriverLink, SentMessage } from "flexible-core/messaging";
import type { Database } from "./databases/database";
import { isDisconnection, reasonOf } from "./databases/errors";
import { insertionOf, insertStatement, type Insertion } from "./rows";
import type { Store } from "./store";
import type { Work } from "./work";

const MOST_ROWS = 500;
const MOST_BYTES = 1024 * 1024;
/** A message is given up this much before its timeout, so that it is not stored after its rejection. */
const MARGIN_MS = 25;

export const LOCKED =
  "another transaction holds the database's lock. If that is the caller's own, publish through within(transaction).";

interface Pending {
  readonly message: SentMessage;
  readonly delay: number;
  readonly deadline: number;
  resolve(this: void, isRouted: boolean): void;
  reject(error: unknown): void;
}

/** Joins concurrent publishes into one insert. One is in flight at a time, since two could swap. */
export class Publishing {
  private readonly pending: Pending[] = [];
  private isBusy = false;
  /** After a failed insert, this many messages go one by one, so that only the faulty one fails. */
  private alone = 0;
  private hasWaited = false;

  constructor(
    private readonly store: Store,
    private readonly database: Database,
    private readonly link: DriverLink,
  ) {}

  send(message: SentMessage, delay: number): Promise<boolean> {
    const { publishTimeout } = this.store.settings;
    const deadline = performance.now() + Math.max(publishTimeout - MARGIN_MS, publishTimeout / 2);
    return new Promise((resolve, reject) => {
      this.pending.push({ message, delay, deadline, resolve, reject });
      if (!this.isBusy) void this.sendAll();
    });
  }

  private async sendAll(): Promise<void> {
    const { pending, store, link } = this;
    this.isBusy = true;
    while (pending.length > 0 && !link.signal.aborted) {
      let batch = new Map<Pending, Insertion>();
      let tries = 0;
      const insert = (): Work => {
        this.hasWaited = ++tries > 1;
        return this.insert((batch = new Map<Pending, Insertion>()));
      };
      try {
        await this.database.run(insert, { signal: link.signal });
        pending.splice(0, batch.size);
        for (const [{ resolve }, { targets }] of batch) resolve(targets.length > 0);
        const bells = [...batch.values()].flatMap(({ targets }) => targets.map(({ bell }) => bell));
        for (const bell of new Set(bells)) store.ring(bell);
      } catch (error) {
        if (isDisconnection(error)) return link.lost(reasonOf(error));
        if (batch.size > 1) this.alone = batch.size;
        else pending.shift()?.reject(store.explain(error));
      }
    }
    this.isBusy = false;
  }

  /** Fills `batch` from the start of the pending messages, and stores it. */
  private *insert(batch: Map<Pending, Insertion>): Work {
    const { pending, store } = this;
    const routes = yield* store.routes.read();
    const mostBytes = Math.min(MOST_BYTES, routes.packetLimit);
    const mostMessages = this.alone > 0 && this.alone-- ? 1 : Infinity;
    let [rows, bytes] = [0, 0];
    for (let next; batch.size < mostMessages && (next = pending[batch.size]);) {
      try {
        if (performance.now() > next.deadline) throw this.tooLate();
        const insertion = insertionOf(next.message, next.delay, routes);
        const [moreRows, moreBytes] = [rows + insertion.targets.length, bytes + insertion.size];
        if (batch.size > 0 && (moreRows > MOST_ROWS || moreBytes > mostBytes)) break;
        [rows, bytes] = [moreRows, moreBytes];
        batch.set(next, insertion);
      } catch (error) {
        pending.splice(batch.size, 1);
        next.reject(error);
      }
    }
    if (rows > 0) yield insertStatement(store.tables, [...batch.values()]);
  }

  private tooLate(): Error {
    const { label, settings } = this.store;
    const reason = this.hasWaited ? `: ${LOCKED}` : ".";
    return new UnavailableError(
      `${label} did not store the message within ${settings.publishTimeout} ms${reason}`,
    );
  }
}
