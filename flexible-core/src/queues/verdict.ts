// What becomes of a message that has failed. docs/queues.md has this as a table.
import { isRetryable, toErrorReport } from "../errors";
import type { Failure } from "./outcomes";
import type { QueuePlan } from "./queue-plan";

export type Verdict =
  | { readonly action: "drop" }
  /** The message is not to blame, and another worker may take it at once. */
  | { readonly action: "release"; readonly error: Error }
  /** A limit has turned it away. It comes again at the same attempt. */
  | { readonly action: "postpone"; readonly error: Error }
  | { readonly action: "retry"; readonly error: Error; readonly wait: number }
  | { readonly action: "dead"; readonly error: Error };

export interface Circumstances {
  readonly attempt: number;
  /** Whether a listener that has succeeded would run again. */
  readonly wouldRepeat: boolean;
  readonly isStopping: boolean;
  /** Whether releasing it keeps its order, and the broker counts that, so that it has an end. */
  readonly canRelease: boolean;
}

export function judge(all: readonly Failure[], queue: QueuePlan, now: Circumstances): Verdict {
  const failures = all.filter(({ cause }) => cause !== "unmatched" || queue.unmatched !== "drop");
  if (!failures[0]) return { action: "drop" };
  const passing = failures.filter(({ error, cause }) =>
    cause === "unmatched" ? queue.unmatched === "retry" : isRetryable(error),
  );
  if (!passing[0]) return { action: "dead", error: failures[0].error };

  // A listener that has failed for good runs again too, and may be what the limit is busy with.
  const wouldRepeat = now.wouldRepeat || passing.length < failures.length;
  const refusals = passing.filter(({ cause }) => cause === "refused" && !wouldRepeat);
  const counted = passing.find(
    (failure) => !refusals.includes(failure) && !isInterruption(failure.error, queue, now),
  );
  if (counted) return retryOrDead(counted.error, queue.delays.slice(now.attempt - 1));
  if (refusals[0]) return { action: "postpone", error: refusals[0].error };
  return { action: "release", error: passing[0].error };
}

function isInterruption(error: Error, queue: QueuePlan, now: Circumstances): boolean {
  // A per-instance queue has no other worker to take the message.
  if (queue.perInstance) return false;
  const { kind } = toErrorReport(error);
  if (now.isStopping) return kind === "cancelled" || kind === "unavailable";
  return kind === "cancelled" && now.canRelease;
}

function retryOrDead(error: Error, remaining: readonly number[]): Verdict {
  const { retryAfterMs = 0 } = toErrorReport(error);
  const wait = remaining.find((delay) => delay >= retryAfterMs) ?? remaining.at(-1);
  return wait === undefined ? { action: "dead", error } : { action: "retry", error, wait };
}
