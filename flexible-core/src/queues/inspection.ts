// Counts, reads, replays and discards what is stored. Each call has a client of its own.
import { survive } from "../checks/callbacks";
import { checkKeys, checkWholeNumber } from "../checks/options";
import type { FlexibleLogger } from "../contracts";
import {
  badOption,
  FlexibleError,
  isRetryable,
  toError,
  toErrorReport,
  UnavailableError,
} from "../errors";
import { checkPattern, PatternTree, type Pattern } from "../patterns";
import { ignore } from "../waiting/ignore";
import { settlesWithin } from "../waiting/settles-within";
import { readLetter, type DeadLetter } from "./dead-letter";
import type { QueueClient, QueueCounts, StoredLetter } from "./driver";
import { unsupported } from "./features";
import type { QueuePlan } from "./queue-plan";
import { readerFor, type Settings } from "./settings";

/** An orderly disconnect gets this long. The work is done by then. */
const CLOSE_MS = 1000;

export interface QueueStatus extends QueueCounts {
  readonly name: string;
  /** Only if it is one. Its dead letters cannot be replayed. */
  readonly perInstance?: true;
}

export interface DeadLetterOptions {
  /** Stops after this many matches, which are the oldest. */
  readonly limit?: number | undefined;
  /** Ends the call in an orderly way after the present batch, as if there were no more letters. */
  readonly signal?: AbortSignal | undefined;
  /** Is called after each batch, with the number of letters read and matched so far. */
  readonly onProgress?: ((progress: { read: number; matched: number }) => unknown) | undefined;
}

interface Match {
  readonly stored: StoredLetter;
  readonly letter: DeadLetter;
}

export class Inspection {
  constructor(
    private readonly settings: Settings,
    private readonly logger: FlexibleLogger,
  ) {}

  async queues(): Promise<QueueStatus[]> {
    const { client, close } = this.open();
    try {
      const statuses: QueueStatus[] = [];
      for (const queue of this.settings.queues) {
        const { name, perInstance } = queue;
        statuses.push({
          name,
          ...(await client.count(queue)),
          ...(perInstance && { perInstance }),
        });
      }
      return statuses;
    } finally {
      await close();
    }
  }

  async *deadLetters(
    name: string,
    match: Pattern,
    options: DeadLetterOptions,
  ): AsyncGenerator<DeadLetter, void> {
    for await (const matches of this.search(this.queueNamed(name), match, options)) {
      for (const { letter } of matches) yield letter;
    }
  }

  /** Resolves to the number of letters that were replayed or discarded. */
  async remove(
    action: "replay" | "discard",
    name: string,
    match: Pattern,
    options: DeadLetterOptions,
  ): Promise<number> {
    const queue = this.queueNamed(name);
    if (action === "replay" && queue.perInstance) {
      throw unsupported(
        `The queue "${name}" is perInstance, so its dead letters have no one queue to return to.`,
        "Read them with deadLetters, publish anew what is still needed, and discard them.",
      );
    }
    if (action === "discard") checkDiscardPattern(match);
    const { publishTimeout, driver } = this.settings;
    let removed = 0;
    let fault: Error | undefined;
    const remove = async ({ stored }: Match): Promise<void> => {
      try {
        await stored[action]();
        removed++;
      } catch (thrown) {
        if (!fault || isRetryable(thrown)) fault = toError(thrown);
      }
    };
    try {
      for await (const matches of this.search(queue, match, options)) {
        if (!(await settlesWithin(Promise.all(matches.map(remove)), publishTimeout))) {
          fault = new UnavailableError(`${driver.label} did not answer in ${publishTimeout} ms.`);
        }
        // A letter that can never be moved must not keep the others from it.
        if (fault && isRetryable(fault)) break;
      }
    } catch (thrown) {
      if (removed === 0) throw thrown;
      fault = toError(thrown);
    }
    if (!fault) return removed;
    const { kind, code } = toErrorReport(fault);
    const message = `The ${action} is incomplete: ${removed} done, and the rest are still dead letters. ${fault.message}`;
    throw isRetryable(fault)
      ? new UnavailableError(message, { cause: fault })
      : new FlexibleError(kind, message, { code, cause: fault });
  }

  private async *search(
    queue: QueuePlan,
    match: Pattern,
    options: DeadLetterOptions,
  ): AsyncGenerator<Match[], void> {
    const { limit, signal, onProgress } = checkOptions(options);
    const tree = new PatternTree<true>();
    tree.add(match, true);
    const reader = readerFor(this.settings, queue);
    const { client, close } = this.open();
    let [read, matched] = [0, 0];
    try {
      for await (const batch of client.deadLetters(queue)) {
        if (signal?.aborted) return;
        const matches: Match[] = [];
        for (const stored of batch) {
          if (matched === limit) break;
          const letter = await readLetter(stored, reader, queue.rerun === "failed");
          read++;
          if (!tree.best(letter)) continue;
          matched++;
          matches.push({ stored, letter });
        }
        yield matches;
        survive(
          () => onProgress?.({ read, matched }),
          (error) => this.logger.error("onProgress failed", { error }),
        );
        if (matched === limit || signal?.aborted) return;
      }
    } finally {
      await close();
    }
  }

  private open(): { client: QueueClient; close: () => Promise<void> } {
    const life = new AbortController();
    const host = { logger: this.logger, signal: life.signal, replied: ignore };
    const client = this.settings.driver.open(host);
    const close = async (): Promise<void> => {
      await settlesWithin((async () => client.close())(), CLOSE_MS);
      life.abort();
    };
    return { client, close };
  }

  private queueNamed(name: string): QueuePlan {
    const { queues } = this.settings;
    const found = queues.find((queue) => queue.name === name);
    if (found) return found;
    const names = queues.map((queue) => JSON.stringify(queue.name)).join(", ") || "none";
    throw badOption("The queue", name, `Name one that the source has from withQueue: ${names}.`);
  }
}

/** An empty object matches everything. Within a pattern, it is more often a filter that has lost its fields. */
function checkDiscardPattern(match: Pattern): void {
  const remedy =
    "Give {} to discard every dead letter. An empty object within a pattern is refused.";
  if (match === undefined) throw badOption("The pattern of discard", match, remedy);
  checkPattern(match);
  const hasEmptyPart = (part: object): boolean =>
    Object.values(part).some(
      (inner: unknown) =>
        typeof inner === "object" &&
        inner &&
        (Object.keys(inner).length === 0 || hasEmptyPart(inner)),
    );
  if (hasEmptyPart(match)) throw badOption("The pattern of discard", match, remedy);
}

function checkOptions(options: DeadLetterOptions): DeadLetterOptions {
  checkKeys("A search of dead letters", options, ["limit", "signal", "onProgress"]);
  const { limit, onProgress } = options;
  if (limit !== undefined) checkWholeNumber("The limit of dead letters", limit);
  if (onProgress !== undefined && typeof onProgress !== "function") {
    throw badOption("onProgress", onProgress, "Give a function.");
  }
  return options;
}
