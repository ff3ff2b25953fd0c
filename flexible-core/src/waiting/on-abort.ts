import { ignore } from "./ignore";

// One signal can outlive millions of events, as a connection's does. Its listeners are kept in a
// set, because an EventTarget removes them in linear time and warns when it has more than ten.
const listenersOf = new WeakMap<AbortSignal, Set<() => void>>();

// It reads `target`, because in workerd a listener's `this` is not the signal.
function notify({ target }: Event): void {
  const signal = target as AbortSignal;
  signal.removeEventListener("abort", notify);
  for (const listener of listenersOf.get(signal) ?? []) listener();
}

/**
 * Calls `listener` when `signal` aborts, or at once if it has aborted already. Without a signal it
 * does nothing. Returns a function that stops listening.
 *
 * @example
 * const stopListening = onAbort(signal, () => socket.destroy());
 */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else if (signal) return listen(signal, listener);
  return ignore;
}

function listen(signal: AbortSignal, listener: () => void): () => void {
  const listeners = listenersOf.get(signal) ?? new Set();
  if (listeners.size === 0) {
    listenersOf.set(signal, listeners);
    signal.addEventListener("abort", notify);
  }
  // A function of its own, so that the same listener can be added twice.
  const call = (): void => listener();
  listeners.add(call);
  return () => {
    if (listeners.delete(call) && listeners.size === 0) signal.removeEventListener("abort", notify);
  };
}
