import { setImmediate as nextTurn } from "node:timers/promises";
import { UnavailableError } from "flexible-core";
import type { DriverLink, SentMessage } from "flexible-core/messaging";
import { settlesWithin } from "flexible-core/source";
import { CONNECT_TIMEOUT, type Database } from "./databases/database";
import { isDisconnection, reasonOf } from "./databases/errors";
import { insert, insertionOf, type Insertion } from "./insert";
import type { RouteTable } from "./routes";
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
      // What is published in this turn joins the batch.
      await nextTurn();
      const most = this.alone > 0 ? 1 : Infinity;
      let [size, tries] = [0, 0];
      const work = (): Work<readonly Insertion[]> => {
        this.hasWaited = ++tries > 1;
        return insert(store, (routes) => {
          const batch = this.nextBatch(routes, most);
          size = batch.length;
          return batch;
        });
      };
      if (this.alone > 0) this.alone--;
      try {
        const batch = await this.watch(this.database.run(work, { signal: link.signal }));
        pending.splice(0, size).forEach(({ resolve }, n) => resolve(batch[n]!.targets.length > 0));
        store.ringFor(batch.flatMap(({ targets }) => targets));
      } catch (error) {
        if (isDisconnection(error)) return link.lost(reasonOf(error));
        if (size > 1) this.alone = size;
        else pending.shift()?.reject(store.explain(error));
      }
    }
    this.isBusy = false;
  }

  /** A connection that falls silent would hold up every later message too. */
  private async watch<Result>(running: Promise<Result>): Promise<Result> {
    const limit = Math.max(this.store.settings.publishTimeout, CONNECT_TIMEOUT);
    const isSilent = !(await settlesWithin(running, limit)) && !this.hasWaited;
    if (isSilent) this.link.lost(`it has not answered for ${limit} ms`);
    return running;
  }

  /** The first pending messages. Those that cannot be stored are rejected, and taken out. */
  private nextBatch(routes: RouteTable, most: number): Insertion[] {
    const { pending } = this;
    const batch: Insertion[] = [];
    const now = performance.now();
    let [rows, bytes] = [0, 0];
    for (let next; batch.length < most && (next = pending[batch.length]);) {
      try {
        if (now > next.deadline) throw this.tooLate();
        const insertion = insertionOf(next.message, next.delay, routes);
        rows += insertion.targets.length;
        bytes += insertion.size;
        const isFull = rows > MOST_ROWS || bytes > Math.min(MOST_BYTES, routes.packetLimit);
        if (isFull && batch.length > 0) break;
        batch.push(insertion);
      } catch (error) {
        pending.splice(batch.length, 1);
        next.reject(error);
      }
    }
    return batch;
  }

  private tooLate(): Error {
    const { label, settings } = this.store;
    const reason = this.hasWaited ? `: ${LOCKED}` : ".";
    return new UnavailableError(
      `${label} did not store the message within ${settings.publishTimeout} ms${reason}`,
    );
  }
}
