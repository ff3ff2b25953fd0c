import { createDecoder } from "#decoder";
import { InvalidEventError, preview, UnsupportedFormatError } from "../errors";
import { nameOfLabel, UTF_16, UTF_8 } from "./charset-labels";
import type { Decoder } from "./platform-decoder";

/** How {@link decodeText} reads bytes. */
export interface TextOptions {
  /** The charset that the sender declared, in any spelling. The default is UTF-8. */
  readonly charset?: string;
  /** What errors call the text, such as `"body"`. The default is `"payload"`. */
  readonly name?: string;
  /**
   * `"json"` starts with an ASCII character, so its UTF-16 is recognised without a byte-order mark.
   * A `"fragment"` comes from the middle of a text, so it has no mark. The default is `"text"`.
   */
  readonly kind?: "text" | "json" | "fragment";
}

/** The keys are standard names and never a sender's labels, so there are about 40 at most. */
const decoders = new Map<string, Decoder>();

/**
 * Reads a sender's bytes as text, without its byte-order mark. It never returns a replacement
 * character for bad bytes: it throws `InvalidEventError`, or `UnsupportedFormatError` for a charset
 * that it cannot read.
 *
 * @example
 * const data = parseJson(decodeText(bytes, { charset: "latin1", name: "datagram" }));
 */
export function decodeText(bytes: Uint8Array, options: TextOptions = {}): string {
  const { charset, name = "payload", kind } = options;
  if (kind === "fragment") return decodeAs(bytes, standardName(charset), name);
  const text = decodeAs(bytes, detect(bytes, charset, kind === "json"), name);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/**
 * The standard name of the charset in which {@link decodeText} reads a text: the one that its
 * byte-order mark shows, else the declared one, else UTF-8.
 */
export function charsetOf(bytes: Uint8Array, declared?: string): string {
  return detect(bytes, declared, false);
}

function detect(bytes: Uint8Array, label: string | undefined, isJson: boolean): string {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return UTF_8;
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first === 0 && second === 0 && bytes[2] === 0xfe) throw unknownCharset("UTF-32");
  if (first === 0xff && second === 0xfe) {
    if (bytes[2] === 0 && bytes[3] === 0) throw unknownCharset("UTF-32");
    return "utf-16le";
  }
  const declared = standardName(label);
  if (declared === UTF_16 || (isJson && (first === 0 || second === 0))) {
    const isWider = isJson && second === 0 && bytes[2] === 0 && (first === 0 || bytes[3] === 0);
    if (isWider) throw unknownCharset("UTF-32");
    return first === 0 ? "utf-16be" : "utf-16le";
  }
  return declared;
}

function decodeAs(bytes: Uint8Array, charset: string, name: string): string {
  const decode = decoders.get(charset) ?? addDecoder(charset);
  try {
    return decode(bytes);
  } catch (cause) {
    // A query has no place to declare a charset.
    const advice = name === "query" ? "Send UTF-8." : "Send UTF-8, or declare the right charset.";
    throw new InvalidEventError(
      `The ${name} holds bytes that are not valid ${charset.toUpperCase()}. ${advice}`,
      { cause },
    );
  }
}

function addDecoder(charset: string): Decoder {
  try {
    const decoder = createDecoder(charset);
    decoders.set(charset, decoder);
    return decoder;
  } catch (cause) {
    throw unknownCharset(charset, { cause });
  }
}

function standardName(label: string | undefined): string {
  if (label === undefined || label === UTF_8) return UTF_8;
  const name = nameOfLabel(label);
  if (name === undefined) throw unknownCharset(label);
  return name;
}

function unknownCharset(label: string, options?: ErrorOptions): UnsupportedFormatError {
  const message = `The charset ${preview(label)} is not supported. Send UTF-8.`;
  return new UnsupportedFormatError(message, options);
}
