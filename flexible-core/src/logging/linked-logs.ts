import type { FlexibleLogger, SourceHost } from "../contracts";

/** For each app's logger, the other running apps that its events have reached in this process. */
const reached = new WeakMap<FlexibleLogger, Set<SourceHost>>();

/** Makes {@link flushLogs} of `sender` flush `receiver` too. Returns a function that undoes this. */
export function linkLogs(sender: FlexibleLogger, receiver: SourceHost): () => void {
  const receivers = reached.get(sender) ?? new Set();
  reached.set(sender, receivers.add(receiver));
  return () => void receivers.delete(receiver);
}

/** Flushes `first` and every logger linked to it, each once. A failure does not stop the others. */
export async function flushLogs(first: FlexibleLogger): Promise<void> {
  const loggers = new Set([first]);
  for (const each of loggers) reached.get(each)?.forEach(({ logger }) => loggers.add(logger));
  const outcomes = await Promise.allSettled([...loggers].map(async (each) => each.flush?.()));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}
