import { ConfigurationError, preview } from "../errors";
import { checkOf, checkTiming, type ConformanceCheck } from "./conformance-check";
import type { SourceDriver, SourceFeatures, SourceRig } from "./source-conformance-driver";
import { EVENT_OBLIGATIONS, type Obligation } from "./source-conformance-events";
import {
  LIFECYCLE_OBLIGATIONS,
  RESOURCE_OBLIGATIONS,
  START_OBLIGATIONS,
} from "./source-conformance-lifecycle";
import { Trial } from "./source-conformance-trial";

const FEATURES: readonly string[] = [
  "replies",
  "inProcess",
  "concurrent",
  "departure",
  "drain",
] satisfies (keyof SourceFeatures)[];

/**
 * The obligations of a `FlexibleEventSource`, as checks for any test runner. Each plays the app to
 * a new source, and rejects with what it found broken. Run them one at a time, on the real clock.
 *
 * @example
 * const checks = sourceConformance({
 *   features: { concurrent: true },
 *   create() {
 *     const input = new PassThrough();
 *     const send = async (payload: object) => void input.write(`${JSON.stringify(payload)}\n`);
 *     return { source: new LineSource(input), send };
 *   },
 * });
 * for (const { name, run } of checks) it(name, run);
 */
export function sourceConformance(driver: SourceDriver): ConformanceCheck[] {
  checkDriver(driver);
  const create = (): SourceRig | Promise<SourceRig> => driver.create();
  const obstructed = driver.createObstructed?.bind(driver);
  const isOwed = ({ when }: Obligation): boolean => !when || !!when(driver.features);

  return [
    ...[...EVENT_OBLIGATIONS, ...LIFECYCLE_OBLIGATIONS]
      .filter(isOwed)
      .map(({ name, check }) => toCheck(name, driver, create, check)),
    ...RESOURCE_OBLIGATIONS.map(({ name, check }) =>
      toCheck(name, driver, create, check, (trial) => trial.noteWhatIsOpen()),
    ),
    ...(obstructed
      ? START_OBLIGATIONS.map(({ name, check }) => toCheck(name, driver, obstructed, check))
      : []),
  ];
}

function toCheck<Rig extends SourceRig>(
  name: string,
  driver: SourceDriver,
  create: () => Rig | Promise<Rig>,
  check: (trial: Trial<Rig>) => Promise<void>,
  prepare?: (trial: Trial<Rig>) => Promise<void>,
): ConformanceCheck {
  return checkOf(
    "a source",
    name,
    () => new Trial<Rig>(driver),
    async (trial) => {
      await prepare?.(trial);
      await trial.open(create);
      await check(trial);
    },
  );
}

/** A misspelt feature would leave its checks out in silence. */
function checkDriver(driver: SourceDriver): void {
  const refuse = (message: string, remedy: string): never => {
    throw new ConfigurationError({ code: "invalid_option", message, remedy });
  };
  if (
    typeof driver?.create !== "function" ||
    typeof driver.features !== "object" ||
    !driver.features
  ) {
    refuse(`sourceConformance was given ${preview(driver)}.`, "Give it { features, create }.");
  }
  for (const feature of Object.keys(driver.features)) {
    if (FEATURES.includes(feature)) continue;
    refuse(`The driver declares ${preview(feature)}.`, `The features are ${FEATURES.join(", ")}.`);
  }
  checkTiming("The driver's", driver);
}
