import { discardResult } from "flexible-core";
import { isError, isStream, resultToJson } from "flexible-core/source";
import { asBytes, byteLength, toBytes } from "../bytes";
import { isBlob, isWebResponse } from "./web-values";
import { addHeader, isCumulative, type ReplyHeaders } from "./reply-headers";
import { isEncoded, isInflatedByFetch } from "./content-coding";
import { BYTES, ReplyStream, TEXT } from "./reply-stream";
import { HttpResponse, invalidReply } from "./response";
import { EventStream } from "./sse";

/** What a source sends, as it is. The length, HEAD and CORS have been handled already. */
export interface Reply {
  status: number;
  /** By lower-case name. Only `set-cookie` has a list. */
  headers: Record<string, string | string[]>;
  /** A string is to be sent as UTF-8. */
  body: string | Uint8Array | ReplyStream | undefined;
}

const JSON_TYPE = "application/json; charset=utf-8";
const EVENT_STREAM = "text/event-stream";
/** These describe one connection, and are the source's to set. */
const HOP_BY_HOP = ["transfer-encoding", "keep-alive", "trailer"];

/** The reply for a string, nothing or plain data. These are most results, and take no other step. */
export function plainReply(result: unknown): Reply | undefined {
  if (typeof result === "string") return textReply(result, TEXT);
  if (result === undefined) return { status: 204, headers: {}, body: undefined };
  if (typeof result === "object" && result !== null && !Array.isArray(result)) {
    const isSpecial =
      Symbol.asyncIterator in result ||
      Symbol.toStringTag in result ||
      result instanceof HttpResponse ||
      isStream(result) ||
      ArrayBuffer.isView(result);
    if (isSpecial) return undefined;
  }
  return textReply(resultToJson(result), JSON_TYPE);
}

function textReply(body: string, type: string): Reply {
  return {
    status: 200,
    headers: { "content-type": type, "content-length": `${byteLength(body)}` },
    body,
  };
}

/**
 * The reply for any result, with what was recorded on the event's response. A result other than
 * `undefined` takes the place of a recorded body. Throws if the result cannot be sent.
 *
 * @param returnedAt - When a step returned the result, if that is a reply.
 */
export function fullReply(
  result: unknown,
  recorded: HttpResponse | undefined,
  returnedAt: number,
  onFailure: (error: unknown) => void,
): Reply {
  const returned = result instanceof HttpResponse ? result : undefined;
  const holder = returned ?? (result === undefined ? recorded : undefined);
  let content = holder ? holder.body : result;
  let status = returned?.code ?? recorded?.code;
  const headers: ReplyHeaders = { ...recorded?.headers };
  if (returned !== recorded) addHeaders(headers, returned?.headers);
  recorded?.close(content);

  try {
    if (isWebResponse(content)) {
      status = content.status;
      addHeaders(headers, headersOf(content));
      content = content.body ?? undefined;
    }
    if (recorded && holder === recorded) keepLater(headers, recorded, recorded.timeOf());
    else if (recorded) keepLater(headers, recorded, returnedAt, returned);
    status ??= content === undefined ? 204 : 200;
    if (isError(content) && status < 400) throw content;
    for (const name of HOP_BY_HOP) if (name in headers) delete headers[name];
    if (status !== 204 && status !== 205 && status !== 304) {
      return {
        status,
        headers,
        body: bodyOf(content, holder?.isJson ?? false, headers, onFailure),
      };
    }
  } catch (error) {
    discardResult(content);
    throw error;
  }
  discardResult(content);
  if (status === 205) headers["content-length"] = "0";
  else delete headers["content-length"];
  return { status, headers, body: undefined };
}

/** Also fills in the headers that describe the body. */
function bodyOf(
  content: unknown,
  isJson: boolean,
  headers: ReplyHeaders,
  onFailure: (error: unknown) => void,
): Reply["body"] {
  if (content === undefined) return undefined;
  if (isJson) return sized(resultToJson(content), JSON_TYPE, headers);
  if (typeof content === "string") return sized(content, TEXT, headers);
  if (isBlob(content)) {
    headers["content-type"] ??= content.type || BYTES;
    headers["content-length"] = `${content.size}`;
    return new ReplyStream(content.stream(), { length: content.size, onFailure });
  }
  if (!isStream(content)) {
    const bytes = asBytes(content);
    return bytes ? sized(bytes, BYTES, headers) : sized(resultToJson(content), JSON_TYPE, headers);
  }

  if (content instanceof EventStream) {
    headers["content-type"] = `${EVENT_STREAM}; charset=utf-8`;
    headers["cache-control"] ??= "no-cache, no-transform";
    // Without this, nginx holds events back until its buffer is full.
    headers["x-accel-buffering"] ??= "no";
  }
  const isEndless = String(headers["content-type"]).startsWith(EVENT_STREAM);
  const length = headers["content-length"];
  if (length !== undefined && !/^\d+$/.test(String(length)))
    throw invalidReply("The Content-Length is not a number of bytes.");
  return new ReplyStream(content, {
    isEndless,
    length: length === undefined ? undefined : Number(length),
    coding: headers["content-encoding"]?.toString(),
    onFailure,
  });
}

function sized(
  body: string | Uint8Array,
  type: string,
  headers: ReplyHeaders,
): string | Uint8Array {
  const coding = headers["content-encoding"]?.toString();
  // A HEAD route may give the headers of a body that it does not make.
  if (coding !== undefined && body.length > 0) {
    const start = typeof body === "string" ? toBytes(body.slice(0, 1024)) : body;
    if (!isEncoded(start, coding)) delete headers["content-encoding"];
  }
  headers["content-type"] ??= type;
  headers["content-length"] = `${typeof body === "string" ? byteLength(body) : body.length}`;
  return body;
}

function addHeaders(headers: ReplyHeaders, more: ReplyHeaders | undefined): void {
  for (const [name, value] of Object.entries(more ?? {})) addHeader(headers, name, value);
}

/** Puts back the recorded headers that were set after those of the result, so that the last wins. */
function keepLater(
  headers: ReplyHeaders,
  recorded: HttpResponse,
  since: number,
  returned?: HttpResponse,
): void {
  for (const [name, value] of Object.entries(recorded.headers ?? {})) {
    const isLater = recorded.timeOf(name) > Math.max(since, returned?.timeOf(name) ?? 0);
    if (isLater && !isCumulative(name)) headers[name] = value;
  }
}

function headersOf(response: Response): ReplyHeaders | undefined {
  if (response.bodyUsed)
    throw invalidReply("The body of the returned Response has been read already.");
  const copy = new HttpResponse().status(response.status);
  const isInflated = isInflatedByFetch(response);
  for (const [name, value] of response.headers) {
    const isStale = isInflated && (name === "content-encoding" || name === "content-length");
    if (!isStale && name !== "connection") copy.header(name, value);
  }
  return copy.headers;
}
