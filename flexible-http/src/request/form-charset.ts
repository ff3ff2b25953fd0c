import { charsetOf, decodeText, type TextOptions } from "flexible-core/source";
import { NO_BYTES } from "../bytes";

export const WINDOWS_1252 = "windows-1252";
const ESCAPE = 0x1b;

/** The standard name of a charset, or `undefined` if the label is empty or unknown. */
export function knownCharset(label: string | undefined): string | undefined {
  try {
    return label ? charsetOf(NO_BYTES, label) : undefined;
  } catch {
    return undefined;
  }
}

/** The text, or `undefined` if the charset is unknown or the bytes are not valid in it. */
export function tryDecode(bytes: Uint8Array, options?: TextOptions): string | undefined {
  try {
    return decodeText(bytes, options);
  } catch {
    return undefined;
  }
}

/**
 * Reads valid UTF-8 as UTF-8, and other bytes in `charset`, which is a standard name. Clients often
 * declare one charset for a form and send UTF-8.
 */
export function decodeHinted(
  bytes: Uint8Array,
  charset: string | undefined,
  kind?: TextOptions["kind"],
): string | undefined {
  const asUtf8 = () => tryDecode(bytes, { kind });
  if (!charset) return asUtf8();
  const asDeclared = () => tryDecode(bytes, { charset, kind });
  // These two charsets can pass for UTF-8, but their control characters show what they are.
  const isEvident = isUtf16(charset)
    ? bytes.includes(0)
    : charset === "iso-2022-jp" && bytes.includes(ESCAPE);
  return isEvident ? (asDeclared() ?? asUtf8()) : (asUtf8() ?? asDeclared());
}

/** Never fails, since any bytes are valid in windows-1252, the default of old pages. */
export function decodeName(bytes: Uint8Array, charset: string | undefined): string {
  // A header cannot be in UTF-16.
  const hint = charset && isUtf16(charset) ? undefined : charset;
  return (
    decodeHinted(bytes, hint, "fragment") ??
    decodeText(bytes, { charset: WINDOWS_1252, kind: "fragment" })
  );
}

function isUtf16(charset: string): boolean {
  return charset.startsWith("utf-16");
}
