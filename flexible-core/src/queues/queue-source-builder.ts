import { badOption } from "../errors";
import type { Codec } from "./codec";
import { planQueue, type QueueOptions } from "./queue-plan";
import {
  checkCodec,
  checkPublishTimeout,
  checkSizeLimit,
  type QueueSourceOptions,
} from "./settings";

/** The methods that the builder of every queue source has. A broker's package extends it. */
export abstract class QueueSourceBuilder {
  readonly #queues = new Map<string, QueueOptions>();
  #options: QueueSourceOptions = {};

  /**
   * Takes events from this queue. Processes that name the same queue share its messages. Call it
   * once for each queue, or not at all in a process that only publishes.
   */
  withQueue(name: string, options?: QueueOptions): this {
    if (this.#queues.has(name)) {
      const remedy = "That queue was added twice. List all its bindings in one call.";
      throw badOption("withQueue", name, remedy);
    }
    const { bindings } = planQueue(name, options);
    this.#queues.set(name, { ...options, bindings, retry: { ...options?.retry } });
    return this;
  }

  /** Reads bodies that are not plain JSON. With an `encode`, it also writes what is published. */
  withCodec(codec: Codec): this {
    this.#options = { ...this.#options, codec: checkCodec(codec) };
    return this;
  }

  /** How many milliseconds `publish` waits for the broker, through any outage. The default is 10 000. */
  withPublishTimeout(ms: number): this {
    this.#options = { ...this.#options, publishTimeout: checkPublishTimeout(ms) };
    return this;
  }

  /** The most bytes in a message or a reply, going out or coming in. The default is 16 MiB. */
  withSizeLimit(bytes: number): this {
    this.#options = { ...this.#options, sizeLimit: checkSizeLimit(bytes) };
    return this;
  }

  /** What was collected, for the constructor of `QueueSource`. */
  protected sourceOptions(): QueueSourceOptions {
    return { ...this.#options, queues: Object.fromEntries(this.#queues) };
  }
}
