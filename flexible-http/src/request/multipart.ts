import { FlexibleError, InvalidEventError, TooLargeError } from "flexible-core";
import { decodeText, preview } from "flexible-core/source";
import type * as Multipasta from "multipasta";
import { addField, noFields } from "./fields";

/** A boundary with "=" or "/" needs quotes, which not every client gives it. */
const UNQUOTED_BOUNDARY = /(\bboundary=)([^\s";]+)/i;

let multipasta: typeof Multipasta | undefined;

/** The parts of a form by name: a string for a field, a `File` for a file. */
export function parseMultipart(bytes: Uint8Array, contentType: string, limit: number): object {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
  multipasta ??= require("multipasta") as typeof Multipasta;
  const fields = noFields<string | File>();
  let isComplete = false;
  let previous: Multipasta.PartInfo | undefined;
  try {
    const parser = multipasta.make({
      headers: { "content-type": contentType.replace(UNQUOTED_BOUNDARY, '$1"$2"') },
      maxParts: limit,
      maxFieldSize: Infinity,
      // The body is in memory already, so a file too is taken whole.
      isFile: () => false,
      onFile: () => () => undefined,
      onField(part, content) {
        // The parser reports a part whose headers never end under those of the part before it.
        if (part === previous) throw malformed("has a part with malformed headers");
        addField(fields, part.name, valueOf((previous = part), content));
      },
      onDone: () => (isComplete = true),
      onError(error) {
        throw errorFor(error, limit);
      },
    });
    parser.write(bytes);
    parser.end();
  } catch (cause) {
    throw cause instanceof FlexibleError
      ? cause
      : malformed("has a part with malformed headers", cause);
  }
  if (!isComplete) throw errorFor({ _tag: "EndNotReached" }, limit);
  return fields;
}

function valueOf(part: Multipasta.PartInfo, content: Uint8Array): string | File {
  const { name, filename, contentType: type } = part;
  if (!Object.hasOwn(part.contentDispositionParameters, "name"))
    throw malformed("has a part without a name");
  if (filename === undefined && type !== "application/octet-stream") {
    const { charset } = part.contentTypeParameters;
    return decodeText(content, { charset, name: `field ${preview(name)}` });
  }
  // A file's name is untrusted input. Without its folders, it cannot point outside an upload
  // folder.
  const base = (filename ?? "").split(/[/\\]/).at(-1)!;
  return new File([content], base === "." || base === ".." ? "" : base, { type });
}

function errorFor({ _tag: tag }: Multipasta.MultipartError, limit: number): FlexibleError {
  switch (tag) {
    case "ReachedLimit":
      return new TooLargeError(`The multipart body has more than the limit of ${limit} parts.`);
    case "InvalidBoundary":
      return malformed("has no boundary in its Content-Type");
    case "EndNotReached":
      return malformed("ends before its closing boundary");
    case "InvalidDisposition":
      return malformed("has a part without a name");
    case "BadHeaders":
      return malformed("has a part with malformed headers");
  }
}

function malformed(fault: string, cause?: unknown): InvalidEventError {
  return new InvalidEventError(
    `The multipart body ${fault}.`,
    cause === undefined ? {} : { cause },
  );
}
