import { badOption, checkKeys, checkWholeNumber } from "flexible-core/source";

export interface QueueRetryOptions {
  /** How often a message is tried, the first time included. The default is 5. */
  readonly attempts?: number;
  /** The first wait, in milliseconds. It doubles each time, up to a day. The default is 1000. */
  readonly delay?: number;
}

export interface QueueOptions {
  /** The names to receive: `*` is one dotted word, `#` any number. The default is `"#"`, all. */
  readonly bindings?: string | readonly string[];
  /** How many messages this process handles at once. The default is 32. */
  readonly prefetch?: number;
  readonly retry?: QueueRetryOptions;
  /** Gives each process a queue of its own, so that each gets every message while it is connected. */
  readonly perInstance?: boolean;
}

/** A queue's options, checked and with their defaults. */
export interface QueuePlan {
  readonly name: string;
  readonly bindings: readonly string[];
  readonly prefetch: number;
  /** The wait before each attempt after the first. */
  readonly delays: readonly number[];
  readonly perInstance: boolean;
}

export const DAY = 24 * 60 * 60 * 1000;
const AMQP_NAME_LIMIT = 255;
/** Leaves room for an instance's id and a retry queue's suffix. */
const NAME_LIMIT = 200;

export function planQueue(name: string, options: QueueOptions = {}): QueuePlan {
  checkName("a queue", name);
  const of = `of the queue "${name}"`;
  if (name.startsWith("amq.") || /\.(?:dead|retry\.\d+)$/.test(name)) {
    const remedy = 'Names that start with "amq.", or end in ".dead" or ".retry.<ms>", are taken.';
    throw badOption("The name of a queue", name, remedy);
  }
  checkKeys(`The queue "${name}"`, options, ["bindings", "prefetch", "retry", "perInstance"]);
  const { bindings = "#", prefetch = 32, retry = {}, perInstance = false } = options;
  checkKeys(`The retry ${of}`, retry, ["attempts", "delay"]);
  const { attempts = 5, delay = 1000 } = retry;

  checkWholeNumber(`The prefetch ${of}`, prefetch, { max: 65_535 });
  checkWholeNumber(`The number of attempts ${of}`, attempts, { max: 1000 });
  checkWholeNumber(`The retry delay ${of}`, delay, { min: 0, max: DAY });
  if (typeof perInstance !== "boolean") {
    throw badOption(`perInstance ${of}`, perInstance, "Give true or false.");
  }
  const topics = [bindings].flat();
  for (const topic of topics) checkBinding(`A binding ${of}`, topic);

  const delays = Array.from({ length: attempts - 1 }, (_, n) => Math.min(delay * 2 ** n, DAY));
  return { name, bindings: topics, prefetch, delays, perInstance };
}

export function checkName(of: string, name: unknown): void {
  // RabbitMQ strips line breaks from the names that it is given.
  if (isText(name, NAME_LIMIT) && !/[\r\n]/.test(name)) return;
  throw badOption(`The name of ${of}`, name, `Give one line of 1 to ${NAME_LIMIT} bytes.`);
}

function checkBinding(what: string, topic: unknown): void {
  if (!isText(topic, AMQP_NAME_LIMIT)) {
    throw badOption(
      what,
      topic,
      `Give a name of 1 to ${AMQP_NAME_LIMIT} bytes, such as "order.*".`,
    );
  }
  if (topic.split(".").some((word) => word.length > 1 && /[*#]/.test(word))) {
    throw badOption(what, topic, 'A wildcard is a whole dotted word: "order.*", not "order*".');
  }
}

function isText(value: unknown, bytes: number): value is string {
  return typeof value === "string" && value !== "" && Buffer.byteLength(value) <= bytes;
}
