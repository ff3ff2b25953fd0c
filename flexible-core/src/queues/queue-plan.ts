import { checkKeys, checkWholeNumber } from "../checks/options";
import { badOption } from "../errors";
import { isLongerThan, isShortText, NAME_LIMIT } from "../messaging/text-limits";
import { PatternTree } from "../patterns";
import type { Queue } from "./driver";

export interface QueueRetryOptions {
  /** How often a message is tried, the first time included. The default is 5. */
  readonly attempts?: number;
  /** The first wait, in milliseconds. It doubles each time, up to a day. The default is 1000. */
  readonly delay?: number;
  /** Which listeners a retry or a replay runs. The default is `"failed"`, and `"all"` on RabbitMQ. */
  readonly rerun?: "failed" | "all";
}

export interface QueueOptions {
  /** The names to receive: `*` is one dotted word, `#` any number. The default is `"#"`, all. */
  readonly bindings?: string | readonly string[];
  /** How many messages this process handles at once. The default is 32. */
  readonly prefetch?: number;
  readonly retry?: QueueRetryOptions;
  /** Gives each process a queue of its own, so that each gets every message while it is connected. */
  readonly perInstance?: boolean;
  /** Messages with the same `key` run one at a time, in the order of publishing. */
  readonly ordered?: boolean;
  /** What becomes of a message that no route matches. The default is `"dead-letter"`. */
  readonly unmatched?: "dead-letter" | "retry" | "drop";
}

/** A queue's options, checked and with their defaults. */
export interface QueuePlan extends Queue {
  readonly rerun: "failed" | "all";
  readonly unmatched: "dead-letter" | "retry" | "drop";
  /** Whether one of the bindings matches the name. */
  receives(name: string): boolean;
}

export const DAY = 24 * 60 * 60 * 1000;
/** How long a message that a limit has refused waits in the broker. Some need a queue for each. */
const PAUSES = [1000, 4000, 16_000, 64_000];
/** Leaves a driver room for an instance's id and a suffix. */
const QUEUE_NAME_LIMIT = 200;
const OPTIONS = ["bindings", "prefetch", "retry", "perInstance", "ordered", "unmatched"];

export function planQueue(name: string, options: QueueOptions = {}): QueuePlan {
  // RabbitMQ strips line breaks from the names that it is given.
  if (!isShortText(name) || isLongerThan(name, QUEUE_NAME_LIMIT) || /[\r\n]/.test(name)) {
    const remedy = `Give one line of 1 to ${QUEUE_NAME_LIMIT} bytes.`;
    throw badOption("The name of a queue", name, remedy);
  }
  const of = `of the queue "${name}"`;
  checkKeys(`The queue "${name}"`, options, OPTIONS);
  const { bindings = "#", prefetch = 32, retry = {}, unmatched = "dead-letter" } = options;
  const { perInstance = false, ordered = false } = options;
  checkKeys(`The retry ${of}`, retry, ["attempts", "delay", "rerun"]);
  const { attempts = 5, delay = 1000, rerun = "failed" } = retry;

  checkWholeNumber(`The prefetch ${of}`, prefetch, { max: 65_535 });
  checkWholeNumber(`The number of attempts ${of}`, attempts, { max: 1000 });
  checkWholeNumber(`The retry delay ${of}`, delay, { min: 0, max: DAY });
  checkChoice(`rerun ${of}`, rerun, ["failed", "all"]);
  checkChoice(`perInstance ${of}`, perInstance, [true, false]);
  checkChoice(`ordered ${of}`, ordered, [true, false]);
  checkChoice(`unmatched ${of}`, unmatched, ["dead-letter", "retry", "drop"]);
  const topics = [bindings].flat();
  for (const topic of topics) checkBinding(`A binding ${of}`, topic);

  return {
    name,
    bindings: topics,
    prefetch,
    delays: Array.from({ length: attempts - 1 }, (_, n) => Math.min(delay * 2 ** n, DAY)),
    pauses: PAUSES,
    perInstance,
    ordered,
    rerun,
    unmatched,
    receives: matcherOf(topics),
  };
}

function checkChoice(what: string, given: unknown, choices: readonly unknown[]): void {
  if (choices.includes(given)) return;
  const words = choices.map((choice) => JSON.stringify(choice));
  throw badOption(what, given, `Give ${words.slice(0, -1).join(", ")} or ${words.at(-1)}.`);
}

function checkBinding(what: string, topic: unknown): void {
  if (!isShortText(topic)) {
    throw badOption(what, topic, `Give a name of 1 to ${NAME_LIMIT} bytes, such as "order.*".`);
  }
  if (topic.split(".").some((word) => word.length > 1 && /[*#]/.test(word))) {
    throw badOption(what, topic, 'A wildcard is a whole dotted word: "order.*", not "order*".');
  }
}

/** The tree is built on first use: only a codec that names messages, or a request, needs it. */
function matcherOf(topics: readonly string[]): (name: string) => boolean {
  let tree: PatternTree<string> | undefined;
  return (name) => {
    if (!tree) {
      tree = new PatternTree();
      for (const topic of topics) tree.add({ name: [{ topic }] }, topic);
    }
    return tree.best({ name }) !== undefined;
  };
}
