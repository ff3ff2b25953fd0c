import { onAbort } from "./on-abort";

/** Resolves to `true` after `ms`, or to `false` as soon as one of the signals has aborted. */
export function pause(ms: number, ...signals: AbortSignal[]): Promise<boolean> {
  if (signals.some(({ aborted }) => aborted)) return Promise.resolve(false);
  return new Promise((resolve) => {
    const end = (isComplete: boolean): void => {
      clearTimeout(timer);
      for (const stopListening of listeners) stopListening();
      resolve(isComplete);
    };
    const timer = setTimeout(end, ms, true);
    const listeners = signals.map((signal) => onAbort(signal, () => end(false)));
  });
}
