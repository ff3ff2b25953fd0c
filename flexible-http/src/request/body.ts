import { parseJson } from "flexible-core";
import { charsetOf, decodeText } from "flexible-core/source";
import { parseUrlEncoded } from "./fields";
import type { Limits } from "./limits";
import { parseMultipart } from "./multipart";

const JSON_TYPE = /^application\/json$|\+json$/;
const CHARSET = /;\s*charset\s*=([^;,]*)/i;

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

  const type = contentType.split(/[;,]/, 1)[0]!.trim().toLowerCase();
  const label = CHARSET.exec(contentType)?.[1]!.replace(/["']/g, "").trim();
  if (JSON_TYPE.test(type)) return json(bytes, label, limits);
  if (type === "multipart/form-data") return parseMultipart(bytes, contentType, limits.parts);

  const isForm = type === "application/x-www-form-urlencoded";
  if (!isForm && !type.startsWith("text/")) return bytes;
  const charset = charsetOf(bytes, label);
  const text = decodeText(bytes, { charset, name: "body" });
  if (!isForm) return text;
  // A form that comes from a file ends with the line break that its editor added.
  const form = text.replace(/\r?\n$/, "");
  return parseUrlEncoded(
    form,
    "form",
    limits.fields,
    charset.startsWith("utf-") ? undefined : charset,
  );
}

function json(bytes: Uint8Array, label: string | undefined, limits: Limits): unknown {
  const text = decodeText(bytes, { charset: label, name: "body", kind: "json" });
  if (text.trim() === "") return undefined;
  return parseJson(text, { name: "body", maxDepth: limits.jsonDepth });
}
