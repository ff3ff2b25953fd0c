import { TooLargeError, UnavailableError } from "flexible-core";
import type { DriverLink, SentMessage } from "flexible-core/messaging";
import { settlesWithin } from "flexible-core/source";
import { CONNECT_TIMEOUT, type Database } from "./databases/database";
import { isDisconnection, reasonOf } from "./databases/errors";
import { insert, insertionOf, type Insertion } from "./insert";
import type { RouteTable } from "./routes";
import type { Store } from "./store";
import type { Work } from "./work";

const MOST_MESSAGES = 256;
/** A smaller batch is not split in two for a pipeline. */
const SMALLEST_SHARE = 16;
/** SQLite takes 32,766 parameters, and a row has six. */
const MOST_ROWS = 5000;
const MOST_BYTES = 1024 * 1024;
/** A message is given up this much before its timeout, so that it is not stored after its rejection. */
const MARGIN_MS = 25;

export const LOCKED =
  "another transaction holds the database's lock. If that is the caller's own, publish through within(transaction).";

interface Pending {
  readonly message: SentMessage;
  readonly delay: number;
  readonly deadline: number;
  /** In the order of the calls. */
  readonly place: number;
  resolve(this: void, isRouted: boolean): void;
  reject(error: unknown): void;
}

/**
 * Joins concurrent publishes into one insert. Two on different connections could swap, so one is in
 * flight at a time. Where a connection can pipeline, a second follows on it, and the server then
 * works while this process does.
 */
export class Publishing {
  private readonly pending: Pending[] = [];
  private readonly inFlight = new Set<readonly Pending[]>();
  private calls = 0;
  private isDue = false;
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
      this.pending.push({ message, delay, deadline, place: this.calls++, resolve, reject });
      this.sendSoon();
    });
  }

  /** What is published in this turn joins the batch. */
  private sendSoon(): void {
    if (this.isDue || this.pending.length === 0) return;
    this.isDue = true;
    setImmediate(() => {
      this.isDue = false;
      for (let batch; (batch = this.nextBatch()).length > 0;) void this.storeBatch(batch);
    });
  }

  private nextBatch(): Pending[] {
    const { pending, inFlight } = this;
    const depth = this.database.canPipeline && this.alone === 0 ? 2 : 1;
    if (inFlight.size >= depth || this.link.signal.aborted) return [];
    const [ahead = []] = inFlight;
    const share = Math.max(SMALLEST_SHARE, Math.ceil((pending.length + ahead.length) / depth));
    const most = this.alone > 0 ? 1 : Math.min(share, MOST_MESSAGES);
    // The batch ahead may fail and be sent again, so nothing of its keys may follow it yet.
    const keys = new Set(ahead.map(({ message }) => message.key));
    let bytes = 0;
    const end = pending.findIndex(({ message: { key, body } }, n) => {
      bytes += body.length;
      return n === most || (n > 0 && bytes > MOST_BYTES) || (key !== undefined && keys.has(key));
    });
    return pending.splice(0, end < 0 ? pending.length : end);
  }

  /** Never rejects. */
  private async storeBatch(batch: readonly Pending[]): Promise<void> {
    const { link, inFlight } = this;
    let [sent, tries] = [batch, 0];
    const work = (): Work<readonly Insertion[]> => {
      this.hasWaited = ++tries > 1;
      return insert(this.store, (routes) => {
        const planned = sent.flatMap((each) => this.plan(each, routes));
        sent = planned.map(([each]) => each);
        return checkFits(
          planned.map(([, insertion]) => insertion),
          routes,
        );
      });
    };
    inFlight.add(batch);
    if (this.alone > 0) this.alone--;
    try {
      const options = { signal: link.signal, isPipelined: true };
      const stored = await this.watch(this.database.run(work, options));
      sent.forEach(({ resolve }, n) => resolve(stored[n]!.targets.length > 0));
      this.store.ringFor(stored.flatMap(({ targets }) => targets));
    } catch (error) {
      if (isDisconnection(error)) return link.lost(reasonOf(error));
      if (sent.length === 1) sent[0]!.reject(this.store.explain(error));
      else {
        this.pending.unshift(...sent);
        this.pending.sort((a, b) => a.place - b.place);
        this.alone += sent.length;
      }
    } finally {
      inFlight.delete(batch);
      this.sendSoon();
    }
  }

  /** Gives nothing for a message that cannot be stored, and rejects it. */
  private plan(pending: Pending, routes: RouteTable): [Pending, Insertion][] {
    try {
      if (performance.now() > pending.deadline) throw this.tooLate();
      return [[pending, insertionOf(pending.message, pending.delay, routes)]];
    } catch (error) {
      pending.reject(error);
      return [];
    }
  }

  /** A connection that falls silent would hold up every later message too. */
  private async watch<Result>(running: Promise<Result>): Promise<Result> {
    const limit = Math.max(this.store.settings.publishTimeout, CONNECT_TIMEOUT);
    const isSilent = !(await settlesWithin(running, limit)) && !this.hasWaited;
    if (isSilent) this.link.lost(`it has not answered for ${limit} ms`);
    return running;
  }

  private tooLate(): Error {
    const { label, settings } = this.store;
    const reason = this.hasWaited ? `: ${LOCKED}` : ".";
    return new UnavailableError(
      `${label} did not store the message within ${settings.publishTimeout} ms${reason}`,
    );
  }
}

/** Messages with many queues or large headers can add up to more than a statement takes. They then go one by one. */
function checkFits(batch: Insertion[], { packetLimit }: RouteTable): Insertion[] {
  let [rows, bytes] = [0, 0];
  for (const { targets, size } of batch) {
    rows += targets.length;
    bytes += size;
  }
  if (batch.length === 1 || (rows <= MOST_ROWS && bytes <= packetLimit)) return batch;
  throw new TooLargeError("The batch does not fit into one statement.");
}
