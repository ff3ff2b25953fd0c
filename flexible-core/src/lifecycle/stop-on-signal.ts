import { toError } from "../errors";
import { ConsoleLogger } from "../logging";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** npm passes on the signal that the terminal has already sent, so one Ctrl-C can arrive twice. */
const ECHO_MS = 1000;

/**
 * Runs `shutdown` on SIGINT or SIGTERM, after which the process exits by itself: with code 1 if
 * `shutdown` failed. A signal more than a second after the first ends the process at once.
 *
 * @returns A function that removes the listeners.
 * @example
 * stopOnSignal(async () => {
 *   await security.stop();
 *   await business.stop();
 * });
 */
export function stopOnSignal(shutdown: () => unknown): () => void {
  let stopping = false;

  const remove = (): void => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (): void => {
    if (stopping) return;
    stopping = true;
    setTimeout(remove, ECHO_MS).unref();
    Promise.resolve()
      .then(shutdown)
      .catch((thrown: unknown) => {
        new ConsoleLogger().error("The shutdown failed", { error: toError(thrown) });
        process.exitCode = 1;
      });
  };

  for (const signal of SIGNALS) process.on(signal, onSignal);
  return remove;
}
