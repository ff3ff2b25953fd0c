import { TooLargeError } from "flexible-core";
import { charsetOf, decodeText, preview } from "flexible-core/source";
import { NO_BYTES } from "../bytes";
import { parseDisposition, textOf, type Disposition, type ReadText } from "./content-disposition";
import { parseContentType, type ContentType } from "./content-type";
import { toByteString } from "./escapes";
import { addField, noFields } from "./fields";
import { malformed, partsOf, type Part } from "./multipart-parts";

const MEDIA_TYPE = /^[\w!#$%&'*+.^|~-]+\/[\w!#$%&'*+.^|~-]+$/;
const BINARY = "application/octet-stream";

interface FormPart extends ContentType {
  readonly disposition: Disposition;
  readonly content: Uint8Array;
  /** The part that has this one's name, if that is another. */
  readonly parent?: FormPart;
}

/** The parts of a form by name: a string for a field, a `File` for a file. */
export function parseMultipart(bytes: Uint8Array, contentType: ContentType, limit: number): object {
  const parts: FormPart[] = [];
  for (const part of formParts(bytes, contentType.boundary)) {
    if (parts.push(part) > limit)
      throw new TooLargeError(`The multipart body has more than the limit of ${limit} parts.`);
  }

  const read = readerFor(parts, contentType.charset);
  const fields = noFields<string | File>();
  for (const part of parts) {
    const name = textOf((part.parent ?? part).disposition, "name", read);
    if (name === undefined) throw malformed("has a part without a name");
    addField(fields, name, valueOf(part, name, read));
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

function describe({ disposition, contentType, content }: Part, parent?: FormPart): FormPart {
  const { type, charset, boundary } = parseContentType(contentType);
  return { type, charset, boundary, disposition: parseDisposition(disposition), content, parent };
}

function valueOf(part: FormPart, name: string, read: ReadText): string | File {
  const { content, charset, type } = part;
  const filename = textOf(part.disposition, "filename", read);
  if (filename === undefined && type !== BINARY) {
    const what = `field ${preview(name)}`;
    return charset ? decodeText(content, { charset, name: what }) : read(content, what);
  }
  // A file's name is untrusted input. Without its folders, it cannot point outside an upload
  // folder.
  const base = (filename ?? "").split(/[/\\]/).at(-1)!;
  return new File([content], base === "." || base === ".." ? "" : base, {
    type: MEDIA_TYPE.test(type) ? type : BINARY,
  });
}

/** A browser names the form's charset in the field `_charset_`, and Java in the body's header. */
function readerFor(parts: readonly FormPart[], inHeader: string | undefined): ReadText {
  const field = parts.find(
    ({ disposition }) =>
      disposition.get("name")?.toLowerCase() === "_charset_" && !disposition.has("filename"),
  );
  const inField = field && toByteString(field.content);
  const charset = inField || inHeader;
  return (bytes, name) => {
    // ASCII is the same in every charset that a form can have, even in an unknown one.
    if (!charset || bytes.every(isPlain)) return decodeText(bytes, { name });
    // Apache HttpClient declares Latin-1 by default, also where it sends UTF-8.
    if (!inField && charsetOf(NO_BYTES, charset) === "windows-1252") {
      try {
        return decodeText(bytes, { name });
      } catch {
        // It is Latin-1 after all.
      }
    }
    return decodeText(bytes, { charset, name });
  };
}

/** UTF-16 has zeros, and ISO-2022-JP has the escape character. */
function isPlain(byte: number): boolean {
  return byte < 0x80 && byte !== 0 && byte !== 0x1b;
}
