import type * as Iconv from "iconv-lite";
import { createDecoder as createPlatformDecoder, type Decoder } from "./platform-decoder";

/** Node.js has other tables for these than the Encoding Standard, or none. */
const WRONG_TABLES = new Set(["big5", "euc-jp", "euc-kr", "iso-8859-16"]);
/** Node.js lacks one character of each of these. iconv-lite has it, but lacks others. */
const INCOMPLETE_TABLES = new Set(["shift_jis", "windows-1255"]);

/**
 * The decoder for a charset on Node.js. The `imports` of package.json give any other runtime
 * `platform-decoder.ts` in this file's place, which keeps the library's tables out of its bundle.
 */
export function createDecoder(charset: string): Decoder {
  if (WRONG_TABLES.has(charset)) return libraryDecoder(charset);
  const decode = createPlatformDecoder(charset);
  if (!INCOMPLETE_TABLES.has(charset)) return decode;
  return (bytes) => {
    try {
      return decode(bytes);
    } catch {
      return libraryDecoder(charset)(bytes);
    }
  };
}

function libraryDecoder(charset: string): Decoder {
  // The library must be CommonJS: AWS Lambda and Jest do not let `require` load an ES module.
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
  const iconv = require("iconv-lite") as typeof Iconv;
  return (bytes) => {
    const text = iconv.decode(bytes, charset, { stripBOM: false });
    // None of these charsets has the replacement character, so it always marks bad bytes.
    if (text.includes("\ufffd")) throw new TypeError(`The bytes are not valid ${charset}.`);
    return text;
  };
}
