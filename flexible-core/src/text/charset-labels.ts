export const UTF_8 = "utf-8";
/** UTF-16 whose byte order is not stated. */
export const UTF_16 = "utf-16";

/**
 * What Java, .NET, Python, iconv and databases call each charset, in lower case and without
 * punctuation. A label is here only if the charset's table reads its bytes right, so relatives
 * with other tables, such as Shift_JIS-2004 and IBM's cp943, are left out.
 */
const SPELLINGS: Record<string, string> = {
  [UTF_8]: "utf8 utf8bom utf8sig utf8mb3 utf8mb4 cp65001 ascii usascii",
  [UTF_16]: "utf16 ucs2 unicode",
  "utf-16le": "utf16le ucs2le cp1200 unicodelittle unicodelittleunmarked xutf16lebom",
  "utf-16be": "utf16be ucs2be cp1201 unicodebig unicodebigunmarked",
  "windows-1252": "latin1 iso88591 88591",
  "windows-1254": "latin5 iso88599",
  "windows-874": "windows874 xwindows874 cp874 ms874 tis620 iso885911 xiso885911",
  "iso-8859-2": "latin2",
  "iso-8859-3": "latin3",
  "iso-8859-4": "latin4",
  "iso-8859-10": "latin6",
  "iso-8859-13": "latin7",
  "iso-8859-14": "latin8",
  "iso-8859-15": "latin9",
  "iso-8859-16": "latin10",
  ibm866: "ibm866 cp866",
  "koi8-r": "koi8r",
  "koi8-u": "koi8u",
  macintosh: "macintosh macroman xmacroman",
  "x-mac-cyrillic": "maccyrillic",
  shift_jis: "shiftjis sjis xsjis mskanji cp932 ms932 windows932 windows31j cswindows31j xmscp932",
  "euc-jp": "eucjp ujis cp51932",
  "iso-2022-jp": "iso2022jp",
  "euc-kr": "euckr ksc5601 ksc56011987 ksx1001 cp949 ms949 windows949 xwindows949 uhc",
  gbk: "gbk gb2312 euccn xeuccn cp936 ms936 windows936 xmswin936",
  gb18030: "gb18030",
  big5: "big5 big5hkscs cp950 ms950 windows950 xwindows950",
};

const NAMES = new Map([["", UTF_8]]);
for (const [name, labels] of Object.entries(SPELLINGS)) {
  for (const label of labels.split(" ")) NAMES.set(label, name);
}

const WINDOWS_PAGE = /^(?:windows|win|cp|xcp|ms)(125[0-8])$/;
const ISO_PART = /^(?:iso)?8859([2-8]|1[03-6])$/;

/** The Encoding Standard's name for a charset's label, or `undefined` for an unknown label. */
export function nameOfLabel(label: string): string | undefined {
  const plain = label.toLowerCase().replace(/[^a-z\d]/g, "");
  const known = NAMES.get(plain);
  if (known !== undefined) return known;
  if (WINDOWS_PAGE.test(plain)) return plain.replace(WINDOWS_PAGE, "windows-$1");
  if (ISO_PART.test(plain)) return plain.replace(ISO_PART, "iso-8859-$1");
  return nameOnPlatform(label.trim().toLowerCase());
}

/** Only the standard's own labels get in, so a sender cannot make it grow past about 230. */
const platformNames = new Map<string, string>();

/** The platform knows the standard's rarer labels, but asking it is slow. */
function nameOnPlatform(label: string): string | undefined {
  try {
    if (!platformNames.has(label)) platformNames.set(label, new TextDecoder(label).encoding);
    return platformNames.get(label);
  } catch {
    return undefined;
  }
}
