import { InvalidEventError } from "flexible-core";
import { fromBase64, fromByteString, toByteString, unescapeBytes } from "./escapes";

/** One part of a multipart body. Its headers are byte strings, since their charset comes later. */
export interface Part {
  readonly disposition: string;
  readonly contentType: string;
  readonly content: Uint8Array;
  /** The content before its transfer encoding was undone. */
  readonly sent: Uint8Array;
}

const [TAB, LF, CR, SPACE, DASH] = [9, 10, 13, 32, 45];
const CRLF = Uint8Array.of(CR, LF);
const HEADERS_END = Uint8Array.of(CR, LF, CR, LF);
const BYTE_ORDER_MARK = Uint8Array.of(0xef, 0xbb, 0xbf);
const MAX_HEADER_BYTES = 16 * 1024;
/** The only control characters are the tab, and the escape with which ISO-2022-JP writes names. */
// eslint-disable-next-line no-control-regex
const HEADER = /^([!-9;-~]+)[ \t]*:([\t\x1b -~\x80-\xff]*)$/;

/** The parts between the boundaries, one at a time, so that a caller can stop at its limit. */
export function* partsOf(body: Uint8Array, boundary: string | undefined): Generator<Part> {
  if (!boundary) throw malformed("has no boundary in its Content-Type");
  // The methods of a plain array cost less for each call than those of a Buffer.
  const bytes = new Uint8Array(body.buffer, body.byteOffset, body.length);
  let start: number | undefined;
  let isClosed = false;
  for (const line of boundaryLines(bytes, boundary)) {
    // .NET writes a form without fields as one part with nothing in it.
    if (start !== undefined && line.start > start + 2)
      yield partOf(bytes.subarray(start, line.start));
    isClosed = line.isClosing;
    start = isClosed ? undefined : line.end;
  }
  if (!isClosed) throw malformed("ends before its closing boundary");
}

interface BoundaryLine {
  /** Where the line break before it starts. */
  readonly start: number;
  /** Where the line break after it starts. */
  readonly end: number;
  readonly isClosing: boolean;
}

function* boundaryLines(bytes: Uint8Array, boundary: string): Generator<BoundaryLine> {
  const delimiter = fromByteString(`\r\n--${boundary}`);
  // The first boundary needs no CRLF before it. A body from a file can start with a mark or an LF.
  const first = hasAt(bytes, BYTE_ORDER_MARK, 0) ? 3 : bytes[0] === LF ? 1 : 0;
  let start = hasAt(bytes, delimiter.subarray(2), first) ? first - 2 : find(bytes, delimiter, 0);
  while (start !== undefined) {
    let end = start + delimiter.length;
    const isClosing = bytes[end] === DASH && bytes[end + 1] === DASH;
    if (isClosing) end += 2;
    while (bytes[end] === SPACE || bytes[end] === TAB) end++;
    // A line that only starts like the boundary is content.
    if ((bytes[end] ?? 0) < SPACE) {
      if (!isClosing && bytes[end] === LF) throw malformed("ends a line with LF, not CRLF");
      yield { start, end, isClosing };
    }
    start = find(bytes, delimiter, end);
  }
}

/** @param bytes - From the line break after one boundary to the line break before the next. */
function partOf(bytes: Uint8Array): Part {
  // A part without content needs no empty line of its own.
  const last = hasAt(bytes, CRLF, bytes.length - 2) ? bytes.length - 2 : Infinity;
  const end = find(bytes, HEADERS_END, 0) ?? last;
  if (end > MAX_HEADER_BYTES || !hasAt(bytes, CRLF, 0)) throw malformedHeaders();

  const headers = new Map<string, string>();
  const unfolded = toByteString(bytes.subarray(0, end)).replace(/\r\n(?=[ \t])/g, "");
  for (const line of unfolded.split("\r\n").slice(1)) {
    const [, spelling, value = ""] = HEADER.exec(line) ?? [];
    const name = spelling?.toLowerCase();
    if (name === undefined) throw malformedHeaders();
    if (!headers.has(name)) headers.set(name, value);
    else if (name === "content-disposition") throw malformedHeaders();
  }
  const sent = bytes.subarray(end + 4);
  return {
    sent,
    disposition: headers.get("content-disposition") ?? "",
    contentType: headers.get("content-type") ?? "",
    content: decodeTransfer(sent, headers.get("content-transfer-encoding")),
  };
}

/** Libraries that were made for mail encode a part's content. The other codings change nothing. */
function decodeTransfer(content: Uint8Array, header: string | undefined): Uint8Array {
  const coding = header?.trim().toLowerCase();
  if (coding === "quoted-printable") {
    return unescapeBytes(toByteString(content).replace(/=[ \t]*\r?\n/g, ""), "=");
  }
  if (coding !== "base64") return content;
  // Some clients say base64 and send plain bytes. Without the rules of MIME on padding and spaces,
  // a text such as "hello world" would pass for base64.
  const text = toByteString(content).replace(/[\r\n]/g, "");
  return (text.length % 4 === 0 && !/\s/.test(text) && fromBase64(text)) || content;
}

/** Both things that are searched for start with a CR. */
function find(bytes: Uint8Array, sought: Uint8Array, from: number): number | undefined {
  let at = bytes.indexOf(CR, from);
  while (at >= 0 && !hasAt(bytes, sought, at)) at = bytes.indexOf(CR, at + 1);
  return at < 0 ? undefined : at;
}

function hasAt(bytes: Uint8Array, sought: Uint8Array, at: number): boolean {
  for (let i = 0; i < sought.length; i++) if (bytes[at + i] !== sought[i]) return false;
  return true;
}

function malformedHeaders(): InvalidEventError {
  return malformed("has a part with malformed headers");
}

export function malformed(fault: string): InvalidEventError {
  return new InvalidEventError(`The multipart body ${fault}.`);
}
