import { onAbort } from "./on-abort";

/** A longer delay makes `setTimeout` fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Waits for `work`, but only up to a limit. Resolves to `true` if `work` succeeded or failed in
 * time. Never rejects, and leaves no timer or listener behind.
 *
 * @param limit - Milliseconds, or a signal that aborts when the time is up. Without one it waits on.
 * @example
 * if (!(await settlesWithin(Promise.all(inFlight), signal))) socket.destroy();
 */
export function settlesWithin(
  work: PromiseLike<unknown>,
  limit: number | AbortSignal | undefined,
): Promise<boolean> {
  return new Promise((resolve) => {
    const giveUp = (): void => resolve(false);
    const cancel = typeof limit === "number" ? after(limit, giveUp) : onAbort(limit, giveUp);
    const finish = (): void => {
      cancel();
      resolve(true);
    };
    work.then(finish, finish);
  });
}

function after(ms: number, listener: () => void): () => void {
  const timer = setTimeout(listener, Math.min(ms, LONGEST_TIMER));
  return () => clearTimeout(timer);
}
