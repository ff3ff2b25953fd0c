import {
  InvalidEventError,
  parseJson,
  toError,
  toErrorReport,
  UnsupportedFormatError,
} from "flexible-core";
import { resultToJson } from "flexible-core/source";
import { checkText } from "./settings";
import { textFrame, type TextFrame } from "./text-frame";

/** What a client asks. Any JSON value is an `id`; without one, no reply is wanted. */
export interface Request {
  readonly id: unknown;
  readonly event: string;
  readonly data: unknown;
}

/** A frame that cannot become an event, with its `id` if that much could be read. */
export class BadFrame {
  constructor(
    readonly error: Error,
    readonly id?: unknown,
  ) {}
}

/** Stands for a binary frame, whose bytes are not kept. */
export const BINARY = Symbol("binary");
export type RawFrame = string | typeof BINARY;

const SHAPE = 'A frame is JSON text such as {"id":1,"event":"name","data":{}}.';
const BYTE_ORDER_MARK = 0xfeff;

/** The JSON is held to the rules of an HTTP body, since one handler may serve both. */
export function parseFrame(raw: RawFrame, jsonDepth: number): Request | BadFrame {
  if (raw === BINARY) {
    return new BadFrame(new UnsupportedFormatError(`Binary frames are not supported. ${SHAPE}`));
  }
  const text = raw.charCodeAt(0) === BYTE_ORDER_MARK ? raw.slice(1) : raw;
  let frame: unknown;
  try {
    frame = parseJson(text, { name: "frame", maxDepth: jsonDepth });
  } catch (thrown) {
    return refused(text, toError(thrown));
  }
  if (!isNested(frame) || Array.isArray(frame)) return invalid("The frame is not a JSON object.");

  const { id, event, data } = frame as Partial<Record<keyof Request, unknown>>;
  if (isInexact(id)) {
    return invalid('The frame\'s "id" is too large a number to send back exactly: use a string.');
  }
  if (typeof event !== "string" || event === "") {
    return invalid('The frame has no name under "event".', id);
  }
  return { id, event, data };
}

/** JSON that breaks a rule is still answered under its id, unless the id could be what breaks it. */
function refused(text: string, error: Error): BadFrame {
  try {
    const { id } = JSON.parse(text) as Partial<Request>;
    return new BadFrame(error, isNested(id) || isInexact(id) ? undefined : id);
  } catch {
    return invalid("The frame is not JSON.");
  }
}

function invalid(problem: string, id?: unknown): BadFrame {
  return new BadFrame(new InvalidEventError(`${problem} ${SHAPE}`), id);
}

function isNested(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isInexact(id: unknown): boolean {
  return typeof id === "number" && Math.abs(id) > Number.MAX_SAFE_INTEGER;
}

/** Throws if `data` has no JSON form. */
export function replyFrame(id: unknown, data: unknown): TextFrame {
  return toFrame({ id, data: sendable(data) });
}

/** Throws a `TypeError` if `data` has no JSON form. */
export function pushFrame(event: string, data: unknown): TextFrame {
  const fields = { event: checkText("The event of a push", event), data: sendable(data) };
  try {
    return toFrame(fields);
  } catch (error) {
    // A push is not a reply, so its caller gets the plain reason.
    throw toError(toError(error).cause ?? error);
  }
}

export function errorFrame(id: unknown, error: unknown): TextFrame {
  const { code, message, issues, retryAfterMs } = toErrorReport(error);
  return toFrame({ id, error: { code, message, issues, retryAfterMs } });
}

function toFrame(fields: object): TextFrame {
  return textFrame(resultToJson(fields));
}

/** As a field of the frame, a function or a symbol would be left out in silence. */
function sendable(data: unknown): unknown {
  if (typeof data !== "function" && typeof data !== "symbol") return data;
  throw new TypeError(`A frame holds JSON data, not a ${typeof data}.`);
}
