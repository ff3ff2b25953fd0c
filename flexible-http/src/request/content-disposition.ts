import { decodeText } from "flexible-core/source";
import { fromBase64, fromByteString, unescapeBytes } from "./escapes";
import { decodeHinted, decodeName, knownCharset, tryDecode } from "./form-charset";
import { malformed } from "./multipart-parts";

/** The parameters of a part's `Content-Disposition`, as byte strings without their quotes. */
export type Disposition = ReadonlyMap<string, string>;

// `\s` and `trim` would take the byte A0, which is half of "à", for a space.
const SPACES = /[ \t]*(?![ \t])/.source;
const UNQUOTED = /(?:[^;"]*[^;" \t])?/.source;

/** By the RFCs, a backslash escapes a quote. Browsers send a backslash as it is, even at the end. */
const DIALECTS = [/(?:[^"\\]|\\.)*/, /[^"]*/].map((quoted) => {
  const value = `(?:"(${quoted.source})"|(${UNQUOTED}))`;
  return new RegExp(`;[; \\t]*(?:$|([\\w*.-]+)${SPACES}=${SPACES}${value}${SPACES}(?=;|$))`, "y");
});

const BROWSER_ESCAPE = /%(?:22|0D|0A)/g;
const PLAIN = /^[ -~]*$/;
const ENCODED_WORD = /=\?([\w.:-]+)(?:\*[\w-]*)?\?([bq])\?([!->@-~]*)\?=(?:[ \t]+(?==\?))?/giy;
const EXTENDED = /^([^']*)'[^']*'(.*)$/;

export function parseDisposition(header: string): Disposition {
  for (const dialect of DIALECTS) {
    const parameters = parametersOf(header, dialect);
    if (parameters) return parameters;
  }
  throw malformed("has a part with a malformed Content-Disposition");
}

function parametersOf(header: string, dialect: RegExp): Disposition | undefined {
  const parameters = new Map<string, string>();
  for (let at = header.indexOf(";"); at >= 0 && at < header.length; at = dialect.lastIndex) {
    dialect.lastIndex = at;
    const match = dialect.exec(header);
    if (!match) return undefined;
    const key = match[1]?.toLowerCase();
    if (key === undefined) break;
    const value = match[2] ?? match[3]!;
    // Of two different names, a proxy's filter may have checked the other one.
    if ((parameters.get(key) ?? value) !== value) return undefined;
    parameters.set(key, value);
  }
  return parameters;
}

/**
 * A part's name or its file's name, from whichever of the parameter's forms the client wrote.
 *
 * @param charset - The standard name of the form's charset, if it has a known one.
 */
export function textOf(
  disposition: Disposition,
  key: "name" | "filename",
  charset: string | undefined,
): string | undefined {
  const plain = disposition.get(key);
  const extended = extendedValue(disposition, key);
  if (!extended) return plain === undefined ? undefined : plainText(plain, charset);

  const { bytes, label } = extended;
  const own = knownCharset(label);
  if (label && !own)
    return plain === undefined ? decodeName(bytes, charset) : plainText(plain, charset);
  const text = own ? decodeHinted(bytes, own, "fragment") : decodeName(bytes, charset);
  if (plain === undefined) {
    const name = key === "name" ? "name of a part" : "name of a file";
    return text ?? decodeText(bytes, { charset: own, name, kind: "fragment" });
  }
  // .NET Framework damages an emoji in the extended form only.
  return text === undefined || text.includes("\ufffd") ? plainText(plain, charset) : text;
}

function plainText(value: string, charset: string | undefined): string {
  // Browsers escape bytes, not characters. In Shift_JIS a backslash can be half of a character.
  const bytes = value.replace(BROWSER_ESCAPE, decodeURIComponent);
  const literal = PLAIN.test(bytes) ? bytes : decodeName(fromByteString(bytes), charset);
  const text = bytes === value ? withoutBackslashes(literal) : literal;
  return (text.startsWith("=?") ? decodeWords(text) : undefined) ?? text;
}

/**
 * .NET writes any name beyond ASCII as an encoded word of RFC 2047: `=?utf-8?B?w6k=?=`. The result
 * is `undefined` unless the whole text consists of such words, and each of them can be read.
 */
function decodeWords(text: string): string | undefined {
  let decoded = "";
  let length = 0;
  for (const [whole, charset, coding = "", word = ""] of text.matchAll(ENCODED_WORD)) {
    const bytes = /b/i.test(coding)
      ? fromBase64(word)
      : unescapeBytes(word.replaceAll("_", " "), "=");
    const piece = bytes && tryDecode(bytes, { charset, kind: "fragment" });
    if (piece === undefined) return undefined;
    decoded += piece;
    length += whole.length;
  }
  return length === text.length ? decoded : undefined;
}

/**
 * Backslashes are escapes only in a text that shows it: one escapes a quote, and none stands before
 * an ordinary character as in `C:\dir`. aiohttp escapes spaces too.
 */
function withoutBackslashes(text: string): string {
  const escapes: string[] = text.match(/\\.?/gs) ?? [];
  const isEscaped = escapes.includes('\\"') && escapes.every((each) => /^\\["\\ \t]$/.test(each));
  return isEscaped ? text.replace(/\\(.)/g, "$1") : text;
}

/** RFC 2231: `filename*=utf-8''%C3%A9`, or a long value in pieces, as `filename*0*` and so on. */
function extendedValue(
  disposition: Disposition,
  key: string,
): { bytes: Uint8Array; label: string } | undefined {
  let value = disposition.get(`${key}*`) ?? "";
  for (let index = 0; ; index++) {
    const plain = disposition.get(`${key}*${index}`)?.replaceAll("%", "%25");
    const piece = disposition.get(`${key}*${index}*`) ?? plain;
    if (piece === undefined) break;
    // Only an escaped first piece starts with a charset and a language.
    value += index === 0 && piece === plain ? `''${piece}` : piece;
  }
  const [, label = "", escaped] = EXTENDED.exec(value) ?? [];
  return escaped === undefined ? undefined : { bytes: unescapeBytes(escaped, "%"), label };
}
