import { checkKeys } from "../../checks/options";
import { badOption } from "../../errors";
import type { QueueDriver, QueueFeatures } from "../../queues/driver";
import { checkDriver } from "../../queues/settings";
import { checkOf, checkTiming, type ConformanceCheck } from "../conformance-check";
import { CONSUMING } from "./consuming";
import { DEAD_LETTERS } from "./dead-letters";
import { OPTIONAL_FEATURES } from "./optional-features";
import { ORDER } from "./order";
import { REDELIVERY } from "./redelivery";
import { SENDING } from "./sending";
import { QueueTrial, type QueueConformanceOptions } from "./trial";

const FEATURES = [
  "order",
  "longestHold",
  "perInstance",
  "requests",
  "mandatory",
  "delay",
  "redeliveries",
] satisfies (keyof QueueFeatures)[];

/**
 * The obligations of a `QueueDriver` with its `features`, as checks for any test runner. Each makes
 * queues and clients of its own, and rejects with what it found broken. Run them one at a time, on
 * the real clock, and where no other queue is bound to every name.
 *
 * @example
 * const checks = queueConformance(driver, { remove: ({ name }) => admin.deleteQueue(name) });
 * for (const { name, run } of checks) it(name, run);
 */
export function queueConformance(
  driver: QueueDriver,
  options: QueueConformanceOptions = {},
): ConformanceCheck[] {
  checkArguments(driver, options);
  const begin = (): QueueTrial => new QueueTrial(driver, options);
  return [...SENDING, ...CONSUMING, ...REDELIVERY, ...DEAD_LETTERS, ...ORDER, ...OPTIONAL_FEATURES]
    .filter(({ when }) => !when || when(driver.features))
    .map(({ name, check }) => checkOf("a queue driver", name, begin, check));
}

function checkArguments(driver: QueueDriver, options: QueueConformanceOptions): void {
  checkDriver(driver);
  // A misspelt feature would leave its checks out in silence.
  checkKeys("The features of a queue driver", driver.features, FEATURES);
  const { order } = driver.features;
  if (![undefined, "sequence", "keys"].includes(order)) {
    throw badOption("The order of a queue driver", order, 'Give "sequence" or "keys".');
  }
  checkKeys("queueConformance", options, ["patience", "quiet", "remove"]);
  checkTiming("The option", options);
  if (options.remove !== undefined && typeof options.remove !== "function") {
    throw badOption("The option remove", options.remove, "Give a function.");
  }
}
