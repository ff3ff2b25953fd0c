import { InvalidEventError, preview, UnsupportedFormatError } from "../errors";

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

const UTF_8 = "utf-8";
/** UTF-16 whose byte order is not stated. */
const UTF_16 = "utf-16";

/** Labels as clients spell them, in lower case and without punctuation. */
const SPELLINGS = new Map([
  ["", UTF_8],
  ["utf8", UTF_8],
  ["utf8bom", UTF_8],
  ["utf8sig", UTF_8],
  ["ascii", UTF_8],
  ["usascii", UTF_8],
  ["utf16", UTF_16],
  ["ucs2", UTF_16],
  ["unicode", UTF_16],
  ["utf16le", "utf-16le"],
  ["utf16be", "utf-16be"],
  ["latin1", "windows-1252"],
  ["iso88591", "windows-1252"],
  ["cp1252", "windows-1252"],
  ["windows1252", "windows-1252"],
]);

const decoders = new Map<string, InstanceType<typeof TextDecoder>>();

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
    return first === 0 ? "utf-16be" : "utf-16le";
  }
  return declared;
}

function decodeAs(bytes: Uint8Array, charset: string, name: string): string {
  let decoder = decoders.get(charset);
  if (!decoder)
    decoders.set(charset, (decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true })));
  try {
    if (charset === UTF_8) return decoder.decode(bytes);
    // In one call, some versions of Node.js turn the euro sign of windows-1252 into a control code.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    decoders.delete(charset);
    // A query has no place to declare a charset.
    const advice = name === "query" ? "Send UTF-8." : "Send UTF-8, or declare the right charset.";
    throw new InvalidEventError(
      `The ${name} holds bytes that are not valid ${charset.toUpperCase()}. ${advice}`,
      { cause },
    );
  }
}

function standardName(label: string | undefined): string {
  if (label === undefined || label === UTF_8) return UTF_8;
  const known = SPELLINGS.get(label.toLowerCase().replace(/[^a-z\d]/g, ""));
  try {
    return known ?? new TextDecoder(label).encoding;
  } catch {
    throw unknownCharset(label);
  }
}

function unknownCharset(label: string): UnsupportedFormatError {
  return new UnsupportedFormatError(`The charset ${preview(label)} is not supported. Send UTF-8.`);
}
