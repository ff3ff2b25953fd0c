// What a program may ask of a driver.
import { ConfigurationError } from "../errors";
import type { Queue, QueueDriver } from "./driver";

export function unsupported(message: string, remedy: string): ConfigurationError {
  return new ConfigurationError({ code: "unsupported_feature", message, remedy });
}

/** Throws if the queue asks for more than the driver can do. */
export function checkFeatures(queue: Queue, { label, features }: QueueDriver): void {
  const of = `The queue "${queue.name}"`;
  if (queue.perInstance && !features.perInstance) {
    throw unsupported(
      `${of} is perInstance, but ${label} has no such queues.`,
      "Give each instance a queue with a name of its own.",
    );
  }
  if (!queue.ordered) return;
  if (!features.order) {
    throw unsupported(
      `${of} is ordered, but ${label} cannot keep messages in order.`,
      "Take out ordered, or use another broker for this queue.",
    );
  }
  const { longestHold = Infinity } = features;
  const waits = queue.delays.reduce((sum, delay) => sum + delay, 0);
  if (features.order === "sequence" && waits > longestHold) {
    throw unsupported(
      `${of} is ordered, so its retries wait in memory. They add up to ${waits} ms, and ${label} allows ${longestHold}.`,
      "Lower retry.attempts or retry.delay, and replay the dead letters after a longer outage.",
    );
  }
}
