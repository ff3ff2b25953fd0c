// A plain factory may return a promise. The promise itself is injected, so that its holder can await
// it. If it rejects and nobody has awaited it, that must neither end the process nor go unnoticed.
import { ConfigurationError, toError } from "../errors";
import { noticeAwait } from "../waiting/notice-await";
import { handlesReturnedPromise } from "./function-code";

/** What keeps the promises among the services that were built for it. */
export interface PromiseHolder {
  promises: Promised[] | undefined;
}

export type RejectionReport = (error: ConfigurationError) => void;

/** A promise that a factory or an interceptor has returned. */
export class Promised {
  isAwaited = false;
  isFulfilled = false;
  /** Its factory has attached a handler, so a rejection is the factory's business. */
  isHandled = false;
  error: ConfigurationError | undefined;

  /** @param origin - What returned it: "The factory of Db". */
  constructor(readonly origin: string) {}

  /** Whether it can still reject unnoticed, or has. */
  get isOpen(): boolean {
    return !this.isAwaited && !this.isFulfilled && !this.isHandled;
  }
}

export const AWAIT_IT =
  "To have it awaited at start-up, use useAsyncFactory or registerAsyncFactory. Otherwise await it where it is injected.";

const watched = new WeakMap<object, Promised>();

// With this prototype a promise reports its first use, and stays the same object.
const UNTOUCHED = noticeAwait(Object.create(Promise.prototype) as object, (promise) => {
  const promised = watched.get(promise);
  if (promised) promised.isAwaited = true;
});

/** Gives back `value`. If it is a promise, the event or the singleton that is being built keeps it. */
export function watchPromise<T>(
  value: T,
  origin: string,
  event: PromiseHolder | undefined,
  report: RejectionReport,
  factory?: object,
): T {
  if (typeof value !== "object" || value === null) return value;
  try {
    // Other thenables are left alone, since calling `then` on a query builder runs the query.
    if ((value as Partial<Promise<unknown>>)[Symbol.toStringTag] !== "Promise") return value;
    const promised = watched.get(value) ?? watch(value, origin, report);
    if (factory && attachesHandler(factory)) promised.isHandled = true;
    holdPromises([promised], event);
  } catch {
    // It is a proxy that refuses unknown names, or only looks like a promise.
  }
  return value;
}

const verdicts = new WeakMap<object, boolean>();

/** A handler that was attached before the promise got here cannot be observed, so the code is read. */
function attachesHandler(factory: object): boolean {
  let verdict = verdicts.get(factory);
  if (verdict === undefined) verdicts.set(factory, (verdict = handlesReturnedPromise(factory)));
  return verdict;
}

function watch(promise: object, origin: string, report: RejectionReport): Promised {
  const promised = new Promised(origin);
  void Promise.prototype.then.call(
    promise,
    () => (promised.isFulfilled = true),
    (cause: unknown) => {
      const message = `${origin} returned a promise that nothing awaited, and it rejected: ${toError(cause).message}`;
      const problem = { code: "unawaited_rejection", message, remedy: AWAIT_IT };
      promised.error = new ConfigurationError(problem, { cause });
      if (promised.isOpen) report(promised.error);
      // The use of a subclass's promise cannot be seen, so it fails no event.
      if (Object.getPrototypeOf(promise) !== UNTOUCHED) promised.isAwaited = true;
    },
  );
  watched.set(promise, promised);
  if (Object.getPrototypeOf(promise) === Promise.prototype)
    Reflect.setPrototypeOf(promise, UNTOUCHED);
  return promised;
}

/** The long-lived service that is being built. Building is synchronous. */
let building: PromiseHolder | undefined;

export function holdPromises(
  promises: readonly Promised[],
  event: PromiseHolder | undefined,
): void {
  const holder = event ?? building;
  if (holder) holder.promises = [...new Set([...(holder.promises ?? []), ...promises])];
}

/**
 * Gives `holder` the promises that are built without an event from now on. Returns the holder
 * before it, which the caller puts back. A callback would cost stack frames for each link of a chain.
 */
export function startBuilding(holder: PromiseHolder | undefined): PromiseHolder | undefined {
  const outer = building;
  building = holder;
  return outer;
}

/** Rejects if one of the promises has rejected by now, and nobody has awaited it. */
export async function expectNoRejection(promises: readonly Promised[]): Promise<void> {
  // A promise that was returned already rejected says so one turn later.
  await Promise.resolve();
  const error = promises.find((each) => each.isOpen && each.error)?.error;
  if (error) throw error;
}
