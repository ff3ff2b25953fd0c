import { TooLargeError } from "flexible-core";
import { decodeText, preview } from "flexible-core/source";
import { parseDisposition, textOf, type Disposition } from "./content-disposition";
import { parseContentType, type ContentType } from "./content-type";
import { toByteString } from "./escapes";
import { addField, noFields } from "./fields";
import { decodeHinted, knownCharset, tryDecode, WINDOWS_1252 } from "./form-charset";
import { malformed, partsOf, type Part } from "./multipart-parts";

const MEDIA_TYPE = /^[\w!#$%&'*+.^|~-]+\/[\w!#$%&'*+.^|~-]+$/;
const BINARY = "application/octet-stream";

interface FormPart extends ContentType, Pick<Part, "content" | "sent"> {
  readonly disposition: Disposition;
  /** The part that has this one's name, if that is another. */
  readonly parent?: FormPart;
}

/** Reads a field that has no charset of its own, or gives `undefined` if it cannot. */
type ReadField = (bytes: Uint8Array) => string | undefined;

/** The parts of a form by name: a string for a field, a `File` for a file. */
export function parseMultipart(bytes: Uint8Array, contentType: ContentType, limit: number): object {
  const parts: FormPart[] = [];
  for (const part of formParts(bytes, contentType.boundary)) {
    if (parts.push(part) > limit)
      throw new TooLargeError(`The multipart body has more than the limit of ${limit} parts.`);
  }

  const charset = charsetIn(parts) ?? knownCharset(contentType.charset);
  const read = readerFor(parts, charset);
  const fields = noFields<string | File>();
  for (const part of parts) {
    const name = textOf((part.parent ?? part).disposition, "name", charset);
    if (name === undefined) throw malformed("has a part without a name");
    const filename = textOf(part.disposition, "filename", charset);
    const isField = filename === undefined && part.type !== BINARY;
    addField(fields, name, isField ? fieldOf(part, name, read, charset) : fileOf(part, filename));
  }
  return fields;
}

function* formParts(bytes: Uint8Array, boundary: string | undefined): Generator<FormPart> {
  for (const sent of partsOf(bytes, boundary)) {
    const part = describe(sent);
    // curl sends several files under one name as a multipart body inside a part.
    const isList =
      part.type === "multipart/mixed" && part.boundary && !part.disposition.has("filename");
    if (!isList) yield part;
    else for (const inner of partsOf(part.content, part.boundary)) yield describe(inner, part);
  }
}

function describe({ disposition, contentType, content, sent }: Part, parent?: FormPart): FormPart {
  const { type, charset, boundary } = parseContentType(contentType);
  return {
    type,
    charset,
    boundary,
    disposition: parseDisposition(disposition),
    content,
    sent,
    parent,
  };
}

function fieldOf(
  part: FormPart,
  name: string,
  read: ReadField,
  ofForm: string | undefined,
): string {
  const { content, sent, charset } = part;
  const decode: ReadField = charset ? (bytes) => tryDecode(bytes, { charset }) : read;
  return (
    decode(content) ??
    // A word such as "John" looks like base64, but does not decode to text.
    (sent === content ? undefined : decode(sent)) ??
    // This throws the error that names the field and the charset.
    decodeText(content, { charset: charset || ofForm, name: `field ${preview(name)}` })
  );
}

function fileOf({ content, type }: FormPart, filename = ""): File {
  // A file's name is untrusted input. Without its folders, it cannot point outside an upload
  // folder.
  const base = filename.split(/[/\\]/).at(-1)!;
  return new File([content], base === "." || base === ".." ? "" : base, {
    type: MEDIA_TYPE.test(type) ? type : BINARY,
  });
}

/** A browser names the form's charset in the field `_charset_`. */
function charsetIn(parts: readonly FormPart[]): string | undefined {
  const field = parts.find(
    ({ disposition }) =>
      disposition.get("name")?.toLowerCase() === "_charset_" && !disposition.has("filename"),
  );
  return field && knownCharset(toByteString(field.content));
}

function readerFor(parts: readonly FormPart[], charset: string | undefined): ReadField {
  const read: ReadField = (bytes) => decodeHinted(bytes, charset);
  // Apache HttpClient declares Latin-1 by default, also where it sends UTF-8.
  if (!charset || charset === "utf-8" || charset === WINDOWS_1252) return read;
  // A short text can be valid UTF-8 by chance, as "女" in GBK is. Another field can show that.
  const isConfirmed = parts.some(
    (part) => isPlainField(part) && tryDecode(part.sent) === undefined,
  );
  return isConfirmed ? (bytes) => tryDecode(bytes, { charset }) ?? read(bytes) : read;
}

function isPlainField({ charset, type, disposition }: FormPart): boolean {
  const hasFilename = [...disposition.keys()].some((key) => key.startsWith("filename"));
  return !charset && type !== BINARY && !hasFilename;
}
