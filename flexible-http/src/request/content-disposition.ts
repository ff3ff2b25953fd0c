import { decodeText } from "flexible-core/source";
import { fromBase64, fromByteString, unescapeBytes } from "./escapes";
import { malformed } from "./multipart-parts";

/** The parameters of a part's `Content-Disposition`, as byte strings without their quotes. */
export type Disposition = ReadonlyMap<string, string>;

/** Reads bytes that have no charset of their own. `name` is what an error calls them. */
export type ReadText = (bytes: Uint8Array, name: string) => string;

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
const ENCODED_WORD = /=\?([\w.:-]+)(?:\*[\w-]*)?\?([bq])\?([!->@-~]*)\?=(?:[ \t]+(?==\?))?/gi;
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

/** A part's name or its file's name, from whichever of the parameter's forms the client wrote. */
export function textOf(
  disposition: Disposition,
  key: "name" | "filename",
  read: ReadText,
): string | undefined {
  const what = key === "name" ? "name of a part" : "name of a file";
  const plain = disposition.get(key);
  const extended = extendedText(disposition, key, what, read);
  if (plain === undefined) {
    if (extended === undefined && disposition.has(`${key}*`))
      throw malformed(`has a ${key}* without a charset`);
    return extended;
  }
  // .NET Framework damages an emoji in the extended form only.
  return extended === undefined || extended.includes("\ufffd")
    ? plainText(plain, what, read)
    : extended;
}

function plainText(value: string, what: string, read: ReadText): string {
  // Browsers escape bytes, not characters. In Shift_JIS a backslash can be half of a character.
  const bytes = value.replace(BROWSER_ESCAPE, decodeURIComponent);
  const literal = PLAIN.test(bytes) ? bytes : read(fromByteString(bytes), what);
  const text = bytes === value ? withoutBackslashes(literal) : literal;
  // .NET writes any name beyond ASCII as an encoded word of RFC 2047: =?utf-8?B?w6k=?=
  return text.replace(ENCODED_WORD, (_, charset: string, coding: string, word: string) => {
    const decoded = /b/i.test(coding)
      ? fromBase64(word)
      : unescapeBytes(word.replaceAll("_", " "), "=");
    if (!decoded) throw malformed(`has an encoded word that is not base64 in the ${what}`);
    return decodeText(decoded, { charset, name: what, kind: "fragment" });
  });
}

/**
 * Backslashes are escapes only in a text that shows it: one escapes a quote or, as aiohttp writes,
 * a space, and none stands before an ordinary character as in `C:\dir`.
 */
function withoutBackslashes(text: string): string {
  const escapes = text.match(/\\.?/gs) ?? [];
  const isEscaped =
    escapes.every((each) => /^\\["\\ \t]$/.test(each)) && escapes.some((each) => each !== "\\\\");
  return isEscaped ? text.replace(/\\(.)/g, "$1") : text;
}

/** RFC 2231: `filename*=utf-8''%C3%A9`, or a long value in pieces, as `filename*0*` and so on. */
function extendedText(
  disposition: Disposition,
  key: string,
  what: string,
  read: ReadText,
): string | undefined {
  let value = disposition.get(`${key}*`) ?? "";
  for (let index = 0; ; index++) {
    const plain = disposition.get(`${key}*${index}`)?.replaceAll("%", "%25");
    const piece = disposition.get(`${key}*${index}*`) ?? plain;
    if (piece === undefined) break;
    // Only an escaped first piece starts with a charset and a language.
    value += index === 0 && piece === plain ? `''${piece}` : piece;
  }
  const [, charset, escaped] = EXTENDED.exec(value) ?? [];
  if (escaped === undefined) return undefined;
  const bytes = unescapeBytes(escaped, "%");
  return charset ? decodeText(bytes, { charset, name: what, kind: "fragment" }) : read(bytes, what);
}
