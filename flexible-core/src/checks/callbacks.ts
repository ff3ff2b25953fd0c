// For a user's function that is called where nobody can wait for it.
import { ConfigurationError, toError } from "../errors";
import { ignore } from "../waiting/ignore";
import { isThenable } from "./values";

/**
 * Calls `work`, whose result is not needed. If it throws, or returns a promise that rejects, the
 * error goes to `onError` and does not end the process.
 *
 * @example
 * survive(() => listener(socket), (error) => logger.error("A listener failed", { error }));
 */
export function survive(work: () => unknown, onError: (error: Error) => void): void {
  const report = (thrown: unknown): void => onError(toError(thrown));
  try {
    const result = work();
    if (isThenable(result)) Promise.resolve(result).catch(report);
  } catch (thrown) {
    report(thrown);
  }
}

/**
 * Returns what a user's function has returned, and throws if that is a promise. The promise may then
 * reject without ending the process.
 *
 * @param callback - Names the function in the message.
 * @example
 * const address = expectSync("The function of withClientAddress", read(request));
 */
export function expectSync<T>(callback: string, result: T): T {
  if (!isThenable(result)) return result;
  Promise.resolve(result).catch(ignore);
  throw new ConfigurationError({
    code: "invalid_option",
    message: `${callback} returned a promise, which is not awaited.`,
    remedy: "Make it synchronous.",
  });
}
