/** Reads a whole text and keeps its byte-order mark. Throws for bytes that are not valid. */
export type Decoder = (bytes: Uint8Array) => string;

/** Bytes that some platforms read as other characters, with the text that the standard gives. */
interface Mistake {
  readonly bytes: readonly number[];
  readonly text: string;
}

const IBM_CONTROLS: Mistake = { bytes: [0x1a, 0x1c, 0x7f], text: "\x1a\x1c\x7f" };
/** The characters that GB18030-2022 moved out of the private use area. */
const GB_2022: Mistake = {
  bytes: [
    ...[0xd9, 0xda, 0xdb, 0xdc, 0xdd, 0xde, 0xdf, 0xec, 0xed, 0xf3].flatMap((last) => [0xa6, last]),
    ...[0x59, 0x61, 0x66, 0x67, 0x6d, 0x7e, 0x90, 0xa0].flatMap((last) => [0xfe, last]),
  ],
  text:
    "\ufe10\ufe12\ufe11\ufe13\ufe14\ufe15\ufe16\ufe17\ufe18\ufe19" +
    "\u9fb4\u9fb5\u9fb6\u9fb7\u9fb8\u9fb9\u9fba\u9fbb",
};

const MISTAKES: Record<string, Mistake | undefined> = {
  ibm866: IBM_CONTROLS,
  shift_jis: IBM_CONTROLS,
  "koi8-u": { bytes: [0xae, 0xbe], text: "ўЎ" },
  gb18030: GB_2022,
};

const CONTROL_OR_PRIVATE = /[\x80-\x9f\ue000-\uf8ff]/;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Characters that a charset does not have. Some platforms give them for bytes they cannot read. */
const IMPOSSIBLE: Record<string, RegExp | undefined> = {
  big5: CONTROL_OR_PRIVATE,
  "euc-jp": CONTROL_OR_PRIVATE,
  "euc-kr": CONTROL_OR_PRIVATE,
  "utf-16": LONE_SURROGATE,
  "utf-16be": LONE_SURROGATE,
  "utf-16le": LONE_SURROGATE,
  "windows-874": /[\ue000-\uf8ff]/,
  "windows-1253": /\xaa/,
};

const STRICT = { fatal: true, ignoreBOM: true };

/**
 * The platform's `TextDecoder`, held to the Encoding Standard: where the two differ, the text is
 * corrected or refused. Throws if the platform lacks the charset.
 */
export function createDecoder(charset: string): Decoder {
  // The standard reads GBK with this decoder. Node.js has an older table under the name GBK.
  if (charset === "gbk") return createDecoder("gb18030");
  if (charset === "utf-8") {
    const decoder = new TextDecoder(charset, STRICT);
    return (bytes) => decoder.decode(bytes);
  }

  const decode = uncorrected(charset);
  const mistake = MISTAKES[charset];
  if (mistake) return corrected(decode, mistake);
  const impossible = IMPOSSIBLE[charset];
  return (bytes) => {
    const text = decode(bytes);
    if (impossible?.test(text) || (charset === "iso-2022-jp" && switchesWrongly(bytes))) {
      throw new TypeError(`The bytes are not valid ${charset}.`);
    }
    return text;
  };
}

function uncorrected(charset: string): Decoder {
  let decoder = new TextDecoder(charset, STRICT);
  return (bytes) => {
    try {
      // In one call, some versions of Node.js turn the euro sign of windows-1252 into a control code.
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    } catch (error) {
      // A decoder that has failed can still hold a part of this text.
      decoder = new TextDecoder(charset, STRICT);
      throw error;
    }
  };
}

/** Finds out what this platform gives for the mistaken bytes, and replaces those characters. */
function corrected(decode: Decoder, { bytes, text }: Mistake): Decoder {
  const given = decode(Uint8Array.from(bytes));
  if (given === text) return decode;
  const mistaken = new RegExp(`[${given}]`, "g");
  return (sent) => decode(sent).replace(mistaken, (wrong) => text[given.indexOf(wrong)]!);
}

const ESCAPE = 0x1b;
/** What follows the escape byte to switch to Latin letters, and to kanji or katakana. */
const TO_LATIN = ["(B", "(J"];
const TO_JAPANESE = ["$@", "$B", "(I"];

/**
 * Whether ISO-2022-JP switches to an unknown character set, or ends a line without switching back
 * to Latin letters. Some platforms then read what follows as ASCII.
 */
function switchesWrongly(bytes: Uint8Array): boolean {
  let isJapanese = false;
  return bytes.some((byte, at) => {
    if (byte !== ESCAPE) return isJapanese && (byte === 0x0a || byte === 0x0d);
    const sequence = String.fromCharCode(bytes[at + 1] ?? 0, bytes[at + 2] ?? 0);
    isJapanese = TO_JAPANESE.includes(sequence);
    return !isJapanese && !TO_LATIN.includes(sequence);
  });
}
