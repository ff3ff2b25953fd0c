import { toJson } from "../results/json";
import { checkWholeNumber } from "../checks/options";
import {
  OUTGOING_HEADERS,
  type FlexibleLogger,
  type PublishOptions,
  type RequestOptions,
} from "../contracts";
import {
  badOption,
  ConfigurationError,
  InvalidEventError,
  NoRouteError,
  preview,
  TimeoutError,
  toError,
  TooLargeError,
} from "../errors";
import { checkJson, MAX_DEPTH, parseJson } from "../text/json";
import { LONGEST_TIMER } from "../waiting/settles-within";
import { isLongerThan, isShortText, NAME_LIMIT } from "./text-limits";

export interface MessageLimits {
  /** The most bytes of JSON in a message or a reply. The default is 16 MiB. */
  readonly sizeLimit?: number;
}

/** A message that has passed the checks, and that shares no object with its sender. */
export interface OutgoingMessage {
  readonly name: string;
  /** The data as JSON, or `""` if there is none. */
  readonly body: string;
  readonly messageId: string;
  /** The sender's headers, over the context's `OUTGOING_HEADERS`. */
  readonly headers: Record<string, unknown>;
  readonly requestId: string | undefined;
  /** Absent unless the sender gave one. */
  readonly key?: string;
}

export interface OutgoingRequest extends OutgoingMessage {
  /** When the sender stops waiting, in epoch milliseconds. */
  readonly deadline: number;
}

const SIZE_LIMIT = 16 * 1024 * 1024;
const HEADERS_LIMIT = 16 * 1024;
const REQUEST_TIMEOUT = 30_000;
/** Names can come from data, so the set of names that were reported needs a limit. */
const UNHEARD_REMEMBERED = 1000;

const RESERVED_NAME = /^(?:http$|ws$|aws\.)/;
const RESERVED_HEADER =
  /^(?:x-flexible-|x-(?:first|last)-death-|(?:x-death|x-delivery-count|x-acquired-count|CC|BCC)$)/;

/**
 * What a message may hold, and how its data travels. The bus and the queue sources follow these
 * rules, and a `Publisher` of your own that does so can take their place.
 *
 * @example
 * async publish(name: string, data?: unknown, options?: PublishOptions) {
 *   const message = this.rules.forPublish(name, data, options);
 *   const receivers = await this.redis.publish(name, JSON.stringify(message));
 *   if (receivers === 0) this.rules.reportUnheard(name, options, this.logger);
 * }
 */
export class MessageRules {
  readonly sizeLimit: number;
  readonly #unheard = new Set<string>();

  constructor({ sizeLimit = SIZE_LIMIT }: MessageLimits = {}) {
    this.sizeLimit = checkWholeNumber("The size limit of messages", sizeLimit, { unit: "bytes" });
  }

  /** Checks the arguments of `publish`, and throws what it should reject with. */
  forPublish(name: string, data: unknown, options: PublishOptions = {}): OutgoingMessage {
    const { context, headers, id = crypto.randomUUID(), key, delay } = options;
    this.checkName(name);
    if (!isShortText(id)) {
      throw badOption("The id of a message", id, `Give a string of 1 to ${NAME_LIMIT} bytes.`);
    }
    if (key !== undefined && key !== "" && !isShortText(key)) {
      throw badOption("The key of a message", key, `Give a string of up to ${NAME_LIMIT} bytes.`);
    }
    if (delay !== undefined) {
      throw new ConfigurationError({
        code: "unsupported_feature",
        message: `The message ${preview(name)} has a delay, which this publisher cannot keep.`,
        remedy: "Publish it through flexible-sql, whose relay hands it on when it is due.",
      });
    }
    return {
      name,
      body: this.toJson(data),
      messageId: id,
      headers: this.headersOf(context?.get(OUTGOING_HEADERS), headers),
      requestId: context?.requestId,
      ...(key !== undefined && { key }),
    };
  }

  /** The same for `request`, which waits for 30 seconds unless it is told otherwise. */
  forRequest(name: string, data: unknown, options: RequestOptions = {}): OutgoingRequest {
    const { context, headers, timeout = REQUEST_TIMEOUT } = options;
    if (typeof timeout !== "number" || !(timeout > 0 && timeout <= LONGEST_TIMER)) {
      const remedy = `Give a number of milliseconds above 0, up to ${LONGEST_TIMER}.`;
      throw badOption("The timeout of a request", timeout, remedy);
    }
    const message = this.forPublish(name, data, { context, headers });
    const now = Date.now();
    const deadline = Math.ceil(Math.min(now + timeout, context?.deadline ?? Infinity));
    if (deadline <= now) throw new TimeoutError(`No time is left to request ${preview(name)}.`);
    return { ...message, deadline };
  }

  /** Throws unless a message may have this name. Call it for what arrives, too. */
  checkName(name: unknown): void {
    if (!isShortText(name)) {
      throw new InvalidEventError(
        `The name of a message is a string of 1 to ${NAME_LIMIT} bytes, not ${preview(name)}.`,
      );
    }
    if (isReservedName(name)) {
      throw new InvalidEventError(
        `No message may be named ${preview(name)}: "http", "ws" and "aws.*" belong to other sources.`,
      );
    }
  }

  /** Whether Flexible or a broker uses the header. No sender sets it, and no listener sees it. */
  isReservedHeader(key: string): boolean {
    return RESERVED_HEADER.test(key);
  }

  /** Data or a result as JSON, within the limits. `undefined` gives `""`. */
  toJson(value: unknown): string {
    if (value === undefined) return "";
    const json = stringify(value, "data");
    this.checkSize(json);
    checkJson(json, "message");
    return json;
  }

  /** The reverse of `toJson`, for text from any sender. */
  fromJson(json: string): unknown {
    if (json === "") return undefined;
    this.checkSize(json);
    return parseJson(json, { name: "message" });
  }

  /** For a message that nobody received: throws if it was `mandatory`, else warns once a name. */
  reportUnheard(name: string, options: PublishOptions | undefined, logger?: FlexibleLogger): void {
    if (options?.mandatory) throw new NoRouteError(`Nobody receives ${preview(name)}.`);
    if (this.#unheard.has(name)) return;
    if (this.#unheard.size === UNHEARD_REMEMBERED) this.#unheard.clear();
    this.#unheard.add(name);
    logger?.warn(`Nobody receives ${preview(name)}: the message is dropped`, { eventType: name });
  }

  /** @internal */
  checkSize(body: string | Uint8Array): void {
    const { sizeLimit } = this;
    if (typeof body === "string" ? isLongerThan(body, sizeLimit) : body.length > sizeLimit) {
      throw new TooLargeError(`The message is past the limit of ${sizeLimit} bytes.`);
    }
  }

  /** @internal The headers that go out, checked. */
  headersOf(inherited: object | undefined, own: object | undefined): Record<string, unknown> {
    if (inherited === undefined && own === undefined) return {};
    if (own !== undefined && Object.prototype.toString.call(own) !== "[object Object]") {
      throw badOption("The headers option", own, "Give a plain object.");
    }
    const json = stringify({ ...inherited, ...own }, "headers");
    if (isLongerThan(json, HEADERS_LIMIT)) {
      throw new TooLargeError(`The headers are past the limit of ${HEADERS_LIMIT} bytes.`);
    }
    const headers = JSON.parse(json) as Record<string, unknown>;
    const reserved = Object.keys(headers).find((key) => this.isReservedHeader(key));
    if (reserved) throw new InvalidEventError(`The header ${preview(reserved)} is reserved.`);
    checkHeaderKeys(headers);
    return headers;
  }
}

export function isReservedName(name: string): boolean {
  return RESERVED_NAME.test(name);
}

function stringify(value: unknown, part: "data" | "headers"): string {
  try {
    return toJson(value);
  } catch (cause) {
    const message = `The message's ${part} cannot be written as JSON: ${toError(cause).message}`;
    throw new InvalidEventError(message, { cause });
  }
}

function checkHeaderKeys(value: unknown, depth = 1): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) {
    throw new TooLargeError(`The headers are nested deeper than the limit of ${MAX_DEPTH} levels.`);
  }
  for (const [key, inner] of Object.entries(value)) {
    // AMQP clients take an object with the key "!" for an instruction on how to encode a value.
    if (key === "!" || !isShortText(key)) {
      throw new InvalidEventError(
        `A key in the headers has 1 to ${NAME_LIMIT} bytes and is not "!". One is ${preview(key)}.`,
      );
    }
    checkHeaderKeys(inner, depth + 1);
  }
}
