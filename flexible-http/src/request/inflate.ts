import { FlexibleError, InvalidEventError, UnsupportedFormatError } from "flexible-core";
import { preview } from "flexible-core/source";
import type * as Zlib from "node:zlib";
import { joinBytes } from "../bytes";
import { bodyTooLarge } from "./limits";

type Format = "gzip" | "deflate" | "deflate-raw" | "brotli";

const INFLATED = " once inflated";
/** Each coding multiplies the work that a small body can cause. */
const MOST_CODINGS = 2;

/** Undoes a body's `Content-Encoding`, and stops as soon as the result passes `limit` bytes. */
export async function inflate(
  sent: Uint8Array,
  contentEncoding: string,
  limit: number,
): Promise<Uint8Array> {
  const codings = contentEncoding
    .toLowerCase()
    .split(",")
    .map((coding) => coding.trim())
    .filter((coding) => coding !== "" && coding !== "identity");
  if (codings.length > MOST_CODINGS) {
    throw new UnsupportedFormatError(
      `The Content-Encoding has more than the limit of ${MOST_CODINGS} codings. Apply at most two.`,
    );
  }

  const zlib = globalThis.process?.getBuiltinModule?.("node:zlib") as typeof Zlib | undefined;
  let bytes = sent;
  for (const coding of codings.reverse()) {
    if (bytes.length === 0) break;
    const format = formatOf(coding, bytes);
    try {
      bytes = await (zlib
        ? withZlib(zlib, format, bytes, limit)
        : withStreams(format, bytes, limit));
    } catch (cause) {
      if (cause instanceof FlexibleError) throw cause;
      throw new InvalidEventError(
        `The body is not valid ${coding}, as its Content-Encoding says.`,
        { cause },
      );
    }
  }
  return bytes;
}

function formatOf(coding: string, [first = 0, second = 0]: Uint8Array): Format {
  if (coding === "gzip" || coding === "x-gzip") return "gzip";
  if (coding === "br") return "brotli";
  if (coding !== "deflate") throw unknownCoding(coding);
  // .NET and others leave out the zlib header that the standard asks for.
  const hasHeader = (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0;
  return hasHeader ? "deflate" : "deflate-raw";
}

function withZlib(
  zlib: typeof Zlib,
  format: Format,
  bytes: Uint8Array,
  limit: number,
): Promise<Uint8Array> {
  const undo: (input: Uint8Array, options: Zlib.ZlibOptions, done: Zlib.CompressCallback) => void =
    {
      gzip: zlib.gunzip,
      deflate: zlib.inflate,
      "deflate-raw": zlib.inflateRaw,
      brotli: zlib.brotliDecompress,
    }[format];
  return new Promise((resolve, reject) => {
    undo(bytes, { maxOutputLength: limit }, (error, result) => {
      if (!error) resolve(result);
      else if ("code" in error && error.code === "ERR_BUFFER_TOO_LARGE")
        reject(bodyTooLarge(limit, INFLATED));
      else reject(error);
    });
  });
}

/** A stream may inflate all of a chunk before it gives any of it, so the chunks are small. */
const CHUNK = 4096;

async function withStreams(format: Format, bytes: Uint8Array, limit: number): Promise<Uint8Array> {
  if (format === "brotli" || typeof DecompressionStream !== "function") {
    throw new UnsupportedFormatError(
      `This runtime cannot inflate ${format}. Send the body as it is.`,
    );
  }
  let at = 0;
  const input = new ReadableStream<Uint8Array>({
    pull(controller) {
      if (at >= bytes.length) controller.close();
      else controller.enqueue(bytes.subarray(at, (at += CHUNK)));
    },
  });
  return collect(input.pipeThrough<Uint8Array>(new DecompressionStream(format)), limit, INFLATED);
}

/** Reads a stream whole, unless it passes `limit` bytes. */
export async function collect(
  stream: AsyncIterable<Uint8Array>,
  limit: number,
  when?: string,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream) {
    if ((length += chunk.length) > limit) throw bodyTooLarge(limit, when);
    chunks.push(chunk);
  }
  return joinBytes(chunks, length);
}

function unknownCoding(coding: string): UnsupportedFormatError {
  return new UnsupportedFormatError(
    `The Content-Encoding ${preview(coding)} is not supported. Use gzip, deflate or br.`,
  );
}
