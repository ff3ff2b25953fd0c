// `fetch` inflates a body, but keeps the headers that describe it as it was sent. A handler that
// proxies a reply passes both on, and the client then cannot read it.
import type * as Zlib from "node:zlib";

const INFLATED_BY_FETCH = /^(?:\s*(?:(?:x-)?gzip|deflate|br)\s*(?:,|$))+$/i;

const SIGNATURES = new Map([
  ["gzip", [0x1f, 0x8b]],
  ["x-gzip", [0x1f, 0x8b]],
  ["zstd", [0x28, 0xb5, 0x2f, 0xfd]],
]);

/** What brotli makes of an empty body by default. It is the character ";". */
const EMPTY_BROTLI = 0x3b;

/** How much of a body is looked at. */
const SAMPLE = 1024;

/**
 * For the `Response` that `fetch` gave, the answer is certain. Its bytes could mislead: an inflated
 * body may itself be a gzip file.
 */
export function isInflatedByFetch({ url, headers }: Response): boolean {
  return url !== "" && INFLATED_BY_FETCH.test(headers.get("content-encoding") ?? "");
}

/**
 * Whether a body that starts with these bytes can be in the coding that its header declares. It is
 * the only sign left once a handler has copied the body and the headers.
 */
export function isEncoded(start: Uint8Array, contentEncoding: string): boolean {
  const coding = contentEncoding.split(",").at(-1)!.trim().toLowerCase();
  const signature = SIGNATURES.get(coding);
  if (!signature && coding !== "br" && coding !== "deflate") return true;
  if (start.length === 0) return false;
  if (signature) return signature.every((byte, at) => at >= start.length || start[at] === byte);

  // These two have no signature. Compressed data is practically never text, except for the two bytes
  // of a zlib header. Anything else is decoded on trial.
  const sample = start.subarray(0, SAMPLE);
  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib") as typeof Zlib | undefined;
  if (zlib === undefined) return sample.length <= 2 || !isText(sample);
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  if (coding === "deflate" && sample.length > 1 && decodes(zlib.inflateSync, sample, Z_SYNC_FLUSH))
    return true;
  if (isText(sample)) return coding === "br" && sample.length === 1 && sample[0] === EMPTY_BROTLI;
  return coding === "br"
    ? decodes(zlib.brotliDecompressSync, sample, BROTLI_OPERATION_FLUSH)
    : decodes(zlib.inflateRawSync, sample, Z_SYNC_FLUSH);
}

function isText(sample: Uint8Array): boolean {
  // The last character may be cut off, which `stream` allows.
  const text = new TextDecoder().decode(sample, { stream: true });
  return text !== "" && !/[^\P{Cc}\t\r\n]|\ufffd/u.test(text);
}

/** @param finishFlush - Lets the decoder accept a sample that ends in the middle. */
function decodes(
  decode: (bytes: Uint8Array, options: Zlib.ZlibOptions) => unknown,
  sample: Uint8Array,
  finishFlush: number,
): boolean {
  try {
    decode(sample, { finishFlush, maxOutputLength: 64 * SAMPLE });
    return true;
  } catch (error) {
    return (error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE";
  }
}
