import { parseJson } from "flexible-core";
import { charsetOf, decodeText } from "flexible-core/source";
import { parseContentType } from "./content-type";
import { parseUrlEncoded, type Query } from "./fields";
import type { Limits } from "./limits";
import { parseMultipart } from "./multipart";

const JSON_TYPE = /^application\/json$|\+json$/;
/** A browser fills this field with the charset of the form's escapes. */
const CHARSET_FIELD = /(?:^|&)_charset_=([\w.-]+)(?:&|$)/i;

/** Parses a body. An empty body gives `undefined`, and a body of an unknown type gives its bytes. */
export function parseBody(
  bytes: Uint8Array,
  contentType: string | undefined,
  limits: Limits,
): unknown {
  if (bytes.length === 0) return undefined;
  if (contentType === undefined) return bytes;
  // The commonest headers need no parsing.
  if (contentType === "application/json" || contentType === "application/json; charset=utf-8") {
    return json(bytes, undefined, limits);
  }

  const header = parseContentType(contentType);
  const { type, charset } = header;
  if (JSON_TYPE.test(type)) return json(bytes, charset, limits);
  if (type === "multipart/form-data") return parseMultipart(bytes, header, limits.parts);
  if (type === "application/x-www-form-urlencoded") return form(bytes, charset, limits);
  return type.startsWith("text/") ? decodeText(bytes, { charset, name: "body" }) : bytes;
}

function form(bytes: Uint8Array, label: string | undefined, limits: Limits): Query {
  const text = withoutLastLineBreaks(decodeText(bytes, { charset: label, name: "body" }));
  // Without an escape, nothing is left to read in the charset that the field names.
  const declared = label || (text.includes("%") ? CHARSET_FIELD.exec(text)?.[1] : undefined);
  const charset = charsetOf(bytes, declared);
  const ofEscapes = charset.startsWith("utf-") ? undefined : charset;
  return parseUrlEncoded(text, "form", limits.fields, ofEscapes);
}

/** A form that comes from a file ends with the line break or blank lines that its editor added. */
function withoutLastLineBreaks(text: string): string {
  const end = text.trimEnd().length;
  const lineBreak = text.slice(end).search(/[\r\n]/);
  return lineBreak < 0 ? text : text.slice(0, end + lineBreak);
}

function json(bytes: Uint8Array, label: string | undefined, limits: Limits): unknown {
  const text = decodeText(bytes, { charset: label, name: "body", kind: "json" });
  if (text.trim() === "") return undefined;
  return parseJson(text, { name: "body", maxDepth: limits.jsonDepth });
}
