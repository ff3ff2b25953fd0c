import {
  ConfigurationError,
  InvalidEventError,
  preview,
  type EventContext,
  type PublishOptions,
} from "flexible-core";
import { listenerOf, type SentMessage } from "flexible-core/messaging";
import { badOption, checkKeys } from "flexible-core/source";
import { newToken } from "./bindings";
import { isMissingTable } from "./databases/errors";
import { UNREAD_ROWS } from "./databases/sqlite";
import { insertOne } from "./insert";
import { expectOpen, guardOf, isGuardFailure, notOpen } from "./open-transaction";
import type { Store } from "./store";
import { digest, type Tables } from "./tables";
import { runnerFor, type Transaction } from "./transactions";
import type { Work } from "./work";

/** The outbox and the inbox of one transaction. Await each call before you commit. */
export interface TransactionMessages {
  /** The message is sent if, and only if, the transaction commits. */
  publish(name: string, data?: unknown, options?: PublishOptions): Promise<void>;
  /**
   * Records that this listener has handled the message. Resolves to `false` if it has before, and
   * the listener should then do nothing.
   *
   * @param options - `as` names the listener in the record, which keeps it valid across a rename.
   */
  markHandled(context: EventContext, options?: { readonly as?: string }): Promise<boolean>;
}

export type PublishWith = (
  send: (message: SentMessage | Promise<SentMessage>, delay: number) => Promise<boolean>,
  name: string,
  data?: unknown,
  options?: PublishOptions,
) => Promise<void>;

/** Only PostgreSQL tells of a commit. Elsewhere, this process's workers look after this long, and then poll. */
const COMMIT_GUESS_MS = 5;

/** The calls on one transaction that have not ended. They run in order. */
interface Calls {
  /** The first of them has asked for it at once, so it stands for the transaction of that moment. */
  readonly guard: Guard | Promise<Guard>;
  readonly ended: Promise<unknown>;
}
type Guard = string | undefined;

const openCalls = new WeakMap<object, Calls>();

export function within(
  transaction: Transaction,
  store: Store,
  publishWith: PublishWith,
): TransactionMessages {
  const runner = runnerFor(transaction, store);

  /** With nothing to wait for, it starts at once. A synchronous SQLite transaction needs that. */
  const inTurn = async <Input, Result>(
    input: Input | Promise<Input>,
    work: (input: Input, guard: Guard) => Work<Result>,
  ): Promise<Result> => {
    const before = openCalls.get(transaction);
    try {
      const guard = before ? before.guard : runner(guardOf(store.tables.dialect));
      const result =
        before || input instanceof Promise || guard instanceof Promise
          ? Promise.all([input, guard, before?.ended]).then(([ready, test]) =>
              runner(work(ready, test)),
            )
          : runner(work(input, guard));
      if (!(result instanceof Promise)) return result;
      const ended: Promise<unknown> = Promise.allSettled([before?.ended, result]).then(() => {
        if (openCalls.get(transaction)?.ended === ended) openCalls.delete(transaction);
      });
      openCalls.set(transaction, { guard, ended });
      // The caller's next call may be in another transaction, so it must find these calls gone.
      await ended;
      return await result;
    } catch (error) {
      if (isGuardFailure(error)) throw notOpen();
      throw isMissingTable(error) ? noTables(store, error) : error;
    }
  };

  return {
    publish: (name, data, options) =>
      publishWith(
        (message, delay) => inTurn(message, (ready, guard) => insert(store, ready, delay, guard)),
        name,
        data,
        options,
      ),
    markHandled: async (context, options = {}) =>
      inTurn(recordFor(context, options), (id, guard) => record(store, id, guard)),
  };
}

/** A transaction that has read cannot wait for SQLite's lock any more, so it is taken first. */
function* lockSqlite({ dialect, schema }: Tables): Work {
  if (dialect.kind === "sqlite") yield `DELETE FROM ${schema} WHERE 0${UNREAD_ROWS}`;
}

function* insert(store: Store, message: SentMessage, delay: number, guard: Guard): Work<boolean> {
  yield* lockSqlite(store.tables);
  const targets = yield* insertOne(store, message, delay, guard);
  if (store.tables.dialect.kind !== "postgres") {
    setTimeout(() => store.ringFor(targets), COMMIT_GUESS_MS).unref();
  }
  return targets.length > 0;
}

/** If another open transaction has made the record, the insert waits to see whether that commits. */
function* record({ tables, settings }: Store, id: Buffer, guard: Guard): Work<boolean> {
  const { kind, bytes, now, insertNew } = tables.dialect;
  const token = newToken();
  yield* expectOpen(guard);
  yield* lockSqlite(tables);
  const values = `${bytes(id)}, ${now} + ${settings.inboxRetention}, ${token}`;
  const insertion = insertNew(tables.inbox, "id, expires_at, token", values);
  // MySQL has no RETURNING. The token tells this call's record from an earlier one.
  const own = `SELECT token FROM ${tables.inbox} WHERE id = ${bytes(id)} AND token = ${token}`;
  if (kind === "mysql") yield insertion;
  if ((yield kind === "mysql" ? own : `${insertion} RETURNING token`).length > 0) return true;
  // A function that gives no rows would make every message look handled.
  if (guard === undefined) yield* tables.readSchema();
  return false;
}

function recordFor(context: EventContext, options: { readonly as?: string }): Buffer {
  checkKeys("markHandled", options, ["as"]);
  const { as } = options;
  if (as !== undefined && (typeof as !== "string" || as === "")) {
    throw badOption("The as of markHandled", as, "Give the listener a name.");
  }
  const listener = listenerOf(context, as);
  const { eventType, source, routeData } = context.event;
  const { messageId, queue = source } = routeData ?? {};
  if (listener.isPerInstance) {
    throw new ConfigurationError({
      code: "unsupported_feature",
      message:
        "markHandled was called for a perInstance queue, where every instance must handle each message.",
      remedy: "Make the change in a listener of a shared queue.",
    });
  }
  if (listener.isShared) {
    throw new ConfigurationError({
      code: "shared_listener_name",
      message: `Several listeners of the message, or several runs for parts of it, are named ${preview(listener.name)}. One's record would stop the others.`,
      remedy:
        "Give each listener its own name or { as }, and each forwarded part its own routeData.messageId.",
    });
  }
  if (typeof messageId !== "string" || messageId === "") {
    throw new InvalidEventError("The message has no id, so markHandled cannot recognise a repeat.");
  }
  return digest(queue, listener.name, eventType, messageId);
}

function noTables({ label, tables }: Store, cause: unknown): ConfigurationError {
  return new ConfigurationError(
    {
      code: "source_not_connected",
      message: `The transaction finds no tables ${tables.prefix}*, and within never creates them.`,
      remedy: `Run the app first, or await the source's migrate(). The transaction must be on ${label}.`,
    },
    { cause },
  );
}
