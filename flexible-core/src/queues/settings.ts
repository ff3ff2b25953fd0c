import { checkKeys, checkWholeNumber } from "../checks/options";
import { badOption } from "../errors";
import { MessageRules } from "../messaging/message-rules";
import type { Codec } from "./codec";
import type { QueueDriver } from "./driver";
import { checkFeatures } from "./features";
import { MessageReader } from "./message-reader";
import { DAY, planQueue, type QueueOptions, type QueuePlan } from "./queue-plan";

export interface QueueSourceOptions {
  /** The queues to consume, by name. A source that only publishes has none. */
  readonly queues?: Readonly<Record<string, QueueOptions | undefined>>;
  readonly codec?: Codec | undefined;
  /** How many milliseconds `publish` waits for the broker, through any outage. The default is 10 000. */
  readonly publishTimeout?: number | undefined;
  /** The most bytes in a message or a reply, going out or coming in. The default is 16 MiB. */
  readonly sizeLimit?: number | undefined;
}

/** A source's options, checked and with their defaults. */
export interface Settings {
  readonly driver: QueueDriver;
  readonly queues: readonly QueuePlan[];
  readonly codec: Codec | undefined;
  readonly publishTimeout: number;
  readonly rules: MessageRules;
}

export function settingsOf(driver: QueueDriver, options: QueueSourceOptions): Settings {
  checkDriver(driver);
  checkOptions(options);
  const { codec, publishTimeout = 10_000, sizeLimit } = options;
  const queues = Object.entries(options.queues ?? {}).map(([name, own]) => planQueue(name, own));
  for (const queue of queues) checkFeatures(queue, driver);
  return { driver, queues, codec, publishTimeout, rules: new MessageRules({ sizeLimit }) };
}

export function readerFor({ driver, rules, codec }: Settings, queue: QueuePlan): MessageReader {
  return new MessageReader(queue, driver.source, rules, codec);
}

export function checkDriver(driver: QueueDriver): void {
  const { source, label, features, open } = Object(driver) as Record<string, unknown>;
  const isNamed = typeof source === "string" && typeof label === "string";
  if (isNamed && typeof features === "object" && features && typeof open === "function") return;
  // The driver is not shown, since it may hold a password.
  throw badOption("A queue driver", typeof driver, "Give { source, label, features, open }.");
}

/** Checks all but the queues. */
function checkOptions(options: QueueSourceOptions): void {
  checkKeys("A queue source", options, ["queues", "codec", "publishTimeout", "sizeLimit"]);
  const { queues = {}, codec, publishTimeout, sizeLimit } = options;
  if (typeof queues !== "object" || queues === null || Array.isArray(queues)) {
    throw badOption(
      "queues",
      queues,
      'Give options by name: { billing: { bindings: "order.*" } }.',
    );
  }
  if (publishTimeout !== undefined) checkPublishTimeout(publishTimeout);
  if (sizeLimit !== undefined) checkSizeLimit(sizeLimit);
  if (codec !== undefined) checkCodec(codec);
}

export function checkPublishTimeout(ms: number): number {
  return checkWholeNumber("The publish timeout", ms, { max: DAY });
}

export function checkSizeLimit(bytes: number): number {
  return checkWholeNumber("The size limit of messages", bytes, { max: 2 ** 28 });
}

export function checkCodec(codec: Codec): Codec {
  const { decode, encode = decode } = Object(codec) as Record<string, unknown>;
  if (typeof decode === "function" && typeof encode === "function") return codec;
  throw badOption("The codec", codec, "Give an object with a decode method, and perhaps encode.");
}
