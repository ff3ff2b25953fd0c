import { InvalidEventError, isExpected, preview, toError, UnsupportedFormatError } from "../errors";
import { charsetOf, decodeText } from "../text/charset";
import { parseJson } from "../text/json";

/** A message as it lies in the broker. All of it is untrusted input. */
export interface CodecInput {
  readonly name: string;
  readonly body: Uint8Array;
  readonly contentType: string | undefined;
  /** Only if the sender has set one. */
  readonly contentEncoding?: string;
  readonly headers: Readonly<Record<string, unknown>>;
}

export interface DecodedMessage {
  readonly data: unknown;
  /** Replaces the message's name. It must match the queue's bindings. */
  readonly name?: string | undefined;
  /** Replaces the message's id. */
  readonly id?: string | undefined;
}

export interface EncodedMessage {
  /** Text is sent as UTF-8. */
  readonly body: Uint8Array | string;
  readonly contentType: string;
  readonly headers?: Readonly<Record<string, unknown>>;
}

/**
 * Reads, and perhaps writes, the bodies of a source's messages. Replies are always JSON.
 *
 * @example
 * const textOrJson: Codec = {
 *   decode: (message) =>
 *     message.contentType === "text/plain" ? { data: decodeText(message.body) } : jsonCodec.decode(message),
 * };
 */
export interface Codec {
  /**
   * If it throws, the message is a dead letter. It is retried only for an `UnavailableError`, a
   * `TimeoutError` or a `RateLimitedError`, as when a schema registry is down.
   */
  decode(message: CodecInput): DecodedMessage | PromiseLike<DecodedMessage>;
  /** Without it, data is sent as JSON. */
  encode?(message: {
    readonly name: string;
    readonly id: string;
    readonly data: unknown;
  }): EncodedMessage | PromiseLike<EncodedMessage>;
}

export const JSON_TYPE = "application/json";

const ANY_JSON_TYPE = /^\s*(?:(?:application|text)\/(?:[^\s;]+\+)?json\s*)?(?:;|$)/i;
const CHARSET = /;\s*charset\s*=\s*"?([^\s";]+)/i;
/** What clients put in `content-encoding` to say that nothing was done to the body. */
const NO_ENCODING = /^(?:identity|binary|8bit|)$/i;
const ASCII = /^(?:us-)?ascii$/i;
const AS_MESSAGE = { name: "message", kind: "json" } as const;

/** How a source without a codec reads: JSON in any charset, and an empty body as no data. */
export const jsonCodec: { decode(message: CodecInput): DecodedMessage } = {
  decode: (message) => ({ data: readJson(message) }),
};

interface Body {
  readonly body: Uint8Array;
  readonly contentType?: string | undefined;
  readonly contentEncoding?: string | undefined;
}

export function readJson({ body, contentType = "", contentEncoding = "" }: Body): unknown {
  if (body.length === 0) return undefined;
  const isPlain = (contentType === JSON_TYPE || contentType === "") && contentEncoding === "";
  const text = isPlain ? plainText(body) : textOf(body, contentType, contentEncoding);
  return text === "" ? undefined : parseJson(text, AS_MESSAGE);
}

function plainText(body: Uint8Array): string {
  // Nearly every message is UTF-8 that starts in ASCII. A zero in the first two bytes shows UTF-16.
  const startsInAscii = body[0]! < 0x80 && body[0] !== 0 && body[1] !== 0;
  // A Buffer reads that faster than a decoder. It marks bad bytes with the replacement character.
  const isQuick = startsInAscii && typeof Buffer === "function" && body instanceof Buffer;
  const text = isQuick ? (body as Buffer).toString() : undefined;
  return text === undefined || text.includes("\ufffd") ? decodeText(body, AS_MESSAGE) : text;
}

function textOf(body: Uint8Array, contentType: string, contentEncoding: string): string {
  if (!ANY_JSON_TYPE.test(contentType)) {
    throw new UnsupportedFormatError(
      `The content type ${preview(contentType)} is not JSON. A codec can read other formats.`,
    );
  }
  // Spring AMQP and Celery name the charset in `content-encoding`. A coding such as gzip throws.
  const encoding = NO_ENCODING.test(contentEncoding) ? undefined : contentEncoding;
  charsetOf(new Uint8Array(), encoding);
  const charset = CHARSET.exec(contentType)?.[1] ?? encoding;
  if (!ASCII.test(charset ?? "")) return decodeText(body, { ...AS_MESSAGE, charset });
  try {
    return decodeText(body, AS_MESSAGE);
  } catch {
    // The Encoding Standard reads what is labelled ASCII as windows-1252.
    return decodeText(body, { ...AS_MESSAGE, charset: "windows-1252" });
  }
}

/** A parser throws plain errors for bad input. This makes them coded, so that they are not retried. */
export function codecFault(verb: "read" | "write"): (thrown: unknown) => never {
  return (thrown) => {
    if (isExpected(thrown)) throw thrown;
    const cause = toError(thrown);
    throw new InvalidEventError(`The codec cannot ${verb} the message: ${cause.message}`, {
      cause,
    });
  };
}

export function utf8(text: string): Uint8Array {
  // A small Buffer comes from a pool, which is much cheaper than an ArrayBuffer of its own.
  return typeof Buffer === "function" ? Buffer.from(text) : new TextEncoder().encode(text);
}

/** A Buffer stays a Buffer, whose own `slice` would not copy. */
export function copyOf(bytes: Uint8Array): Uint8Array {
  return Uint8Array.prototype.slice.call(bytes);
}
