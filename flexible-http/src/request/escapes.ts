// These functions take a byte string: text in which each character stands for one byte.

/**
 * The bytes of a text with escapes such as `%E9`, or `=E9` for the marker `"="`. A marker that
 * starts no escape stands for itself.
 */
export function unescapeBytes(text: string, marker: "%" | "="): Uint8Array {
  const markerCode = marker.charCodeAt(0);
  const bytes = new Uint8Array(text.length);
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const escaped =
      code === markerCode ? hex(text.charCodeAt(i + 1)) * 16 + hex(text.charCodeAt(i + 2)) : NaN;
    if (escaped >= 0) i += 2;
    bytes[length++] = escaped >= 0 ? escaped : code;
  }
  return bytes.subarray(0, length);
}

/** The value of a hexadecimal digit, or `NaN`. */
function hex(code: number): number {
  if (code >= 48 && code <= 57) return code - 48;
  const lower = code | 32;
  return lower >= 97 && lower <= 102 ? lower - 87 : NaN;
}

/** The bytes of a text in base64, or `undefined` if it is not base64. */
export function fromBase64(text: string): Uint8Array | undefined {
  try {
    return fromByteString(atob(text));
  } catch {
    return undefined;
  }
}

export function fromByteString(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** A call can take only so many arguments. */
const CHUNK = 8192;

export function toByteString(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + CHUNK)) as string;
  }
  return text;
}
