import { TextDecoder as StandardDecoder } from "@exodus/bytes/encoding.js";

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

/** Every list that takes one item from each of the given lists. */
const product = (...lists: number[][]): number[][] =>
  lists.reduce<number[][]>(
    (starts, list) => starts.flatMap((start) => list.map((item) => [...start, item])),
    [[]],
  );

const [BYTES, LOW, HIGH, DIGITS] = [range(0, 255), range(0, 127), range(128, 255), range(48, 57)];
const MULTI_BYTE = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "shift_jis"];

/** The legacy charsets of the Encoding Standard. */
export const CHARSETS: string[] = [
  ...MULTI_BYTE,
  ...["ibm866", "iso-2022-jp", "koi8-r", "koi8-u", "macintosh", "x-mac-cyrillic"],
  ...[...range(2, 8), "8-i", 10, ...range(13, 16)].map((part) => `iso-8859-${part}`),
  ...[874, ...range(1250, 1258)].map((page) => `windows-${page}`),
];

/** Each byte, each pair that can be a character, and the longer forms that the charset has. */
export function sequencesOf(charset: string): number[][] {
  const lists = [product(BYTES)];
  if (MULTI_BYTE.includes(charset)) lists.push(product(HIGH, BYTES));
  if (charset === "euc-jp") lists.push(product([0x8f], range(0xa0, 255), range(0xa0, 255)));
  if (charset.startsWith("gb")) {
    // The whole table of ranges, and both ends of the planes beyond it.
    lists.push(product([...range(0x81, 0x84), 0x90, 0xe3], DIGITS, range(0x81, 0xfe), DIGITS));
  }
  if (charset === "iso-2022-jp") {
    lists.push(product([0x1b], [0x24], [0x42], LOW, LOW, [0x1b], [0x28], [0x42], [0x20]));
    lists.push(product([0x1b], [0x28], range(0x41, 0x4a), BYTES));
  }
  return lists.flat();
}

/** Reads bytes with an implementation that Flexible does not use. Bad bytes give `undefined`. */
export function standardReader(charset: string): (bytes: number[]) => string | undefined {
  const decoder = new StandardDecoder(charset, { ignoreBOM: true });
  return (bytes) => {
    const text = decoder.decode(Uint8Array.from(bytes));
    // GB18030 can spell the replacement character itself.
    return text.includes("\ufffd") && String(bytes) !== "132,49,164,55" ? undefined : text;
  };
}
