import { ValidationError } from "flexible-core";
import type { z } from "zod";
import { fold, line } from "./text";

/** Characters that show nothing, look like a space, reorder text, or have no agreed look. */
const UNSEEN = anyOf(
  String.raw`[\p{Default_Ignorable_Code_Point}\p{Cf}\p{Co}\p{Noncharacter_Code_Point}]`,
  String.raw`(?! )\p{Z}`,
  // Symbols that are drawn as a blank, such as the empty Braille cell.
  String.raw`[\u{16fe4}\u2800\u303f\ufffc\u{1d159}]`,
);

/** The scripts whose spelling needs the zero-width joiner or non-joiner. */
const JOINING = inScripts(
  "Arabic Syriac Nko Mandaic Adlam Hanifi_Rohingya Mongolian Tifinagh Hebrew Devanagari Bengali " +
    "Gurmukhi Gujarati Oriya Tamil Telugu Kannada Malayalam Sinhala Tibetan Myanmar Khmer Newa " +
    "Balinese Javanese Sundanese Buginese Chakma Limbu Meetei_Mayek Saurashtra Syloti_Nagri Tai_Tham",
);
const VIRAMA = String.raw`[\u094d\u09cd\u0a4d\u0acd\u0b4d\u0bcd\u0c4d\u0ccd\u0d4d\u0dca]`;
const MONGOLIAN = String.raw`[${inScripts("Mongolian")}&&\p{L}]`;
const VISIBLE = String.raw`[^\p{Z}\p{M}]`;
const PICTURE = String.raw`\p{Extended_Pictographic}`;

/** The places where a script or an emoji needs one of those characters. */
const NEEDED = anyOf(
  String.raw`(?<=${JOINING}\p{M}*)[\u200c\u200d](?=${JOINING})`,
  // These two can also end a word.
  String.raw`(?<=${JOINING}${VIRAMA})[\u200c\u200d]`,
  String.raw`(?<=\u0647)\u200d`,
  // Mongolian selects the form of a letter, and sets a final vowel or a suffix apart.
  String.raw`(?<=${MONGOLIAN})[\u180b-\u180d\u180f]`,
  String.raw`(?<=${MONGOLIAN}\p{M}?)[\u180e\u202f](?=${MONGOLIAN})`,
  // The variant of a character, and a single wide space between two words.
  String.raw`(?<=\p{Script=Han})[\ufe00-\ufe02\u{e0100}-\u{e01ef}]`,
  String.raw`(?<=${VISIBLE}\p{M}*)\u3000(?=${VISIBLE})`,
  // Emoji: joined ones, the choice of text or colour, keycaps, and flags such as Scotland's.
  String.raw`(?<=${PICTURE}[\ufe0f\p{Emoji_Modifier}]?)\u200d(?=${PICTURE})`,
  String.raw`(?<=${PICTURE})[\ufe0e\ufe0f]`,
  String.raw`(?<=[0-9#*])\ufe0f(?=\u20e3)`,
  String.raw`\p{RGI_Emoji_Tag_Sequence}`,
);

function anyOf(...patterns: string[]): RegExp {
  return new RegExp(patterns.join("|"), "gv");
}

function inScripts(names: string): string {
  return `[${names.replace(/(\w+) ?/g, String.raw`\p{Script=$1}`)}]`;
}

/** Why people could not read this name, or could take it for another. */
function flawOf(name: string): string | undefined {
  const [unseen] = name.replace(NEEDED, "").match(UNSEEN) ?? [];
  if (unseen) {
    const code = unseen.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
    return `Remove the invisible or special character U+${code}.`;
  }
  return /^[\p{M} ]+$/u.test(name) ? "Use a letter, a digit or a symbol." : undefined;
}

/** A name that may be stored already. The rules for new names are not applied to it. */
export function anyName(most: number): z.ZodString {
  return line(most).min(1, "Give a name.");
}

/** The name of a new record. */
export function newName(most: number): z.ZodString {
  return anyName(most).superRefine((name, context) => {
    const flaw = flawOf(name);
    if (flaw) context.addIssue(flaw);
  });
}

/** The name after a change. A client may send the stored name back, whatever is in it. */
export function renamed(stored: string, given = stored): string {
  const flaw = given === stored ? undefined : flawOf(given);
  if (flaw) throw new ValidationError([{ path: ["name"], message: flaw }]);
  return given;
}

/** The same for two names that differ only in letter case, spacing or invisible characters. */
export function appearanceOf(name: string): string {
  // A flag's invisible characters say which flag it is.
  const flags = name.match(anyOf(String.raw`\p{RGI_Emoji_Tag_Sequence}`)) ?? [];
  const visible = name.replace(/\p{Z}/gu, " ").replace(UNSEEN, "").replace(/ +/g, " ");
  return fold(visible.trim().normalize("NFC")) + flags.join("");
}
