// What the checks send and store, and how they recognise it again.
import { preview } from "../../errors";
import { MessageRules } from "../../messaging/message-rules";
import { NAME_LIMIT } from "../../messaging/text-limits";
import type { FailureRecord, QueueMessage, SentMessage } from "../../queues/driver";
import { demand, isSame } from "../demand";

const RULES = new MessageRules();
const ODD_TEXT = 'Grüße, "世界" 🌍 \'%_\\ \t\r\n\0 ';
/** The clock of a broker, and a timer, may be this much ahead. */
const CLOCK_SLACK_MS = 10;

export const EVERY_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => byte);

type Carrier = { readonly message: QueueMessage };

export function labelOf({ message: { id } }: Carrier): string {
  return String(id).slice(String(id).indexOf(":") + 1);
}

export function labelsOf(carriers: readonly Carrier[]): string[] {
  return carriers.map(labelOf);
}

export function numbered(count: number, stem = "m"): string[] {
  return Array.from({ length: count }, (_, n) => `${stem}${n}`);
}

export function recordOf(attempt: number): FailureRecord {
  return {
    attempt,
    error: { code: `code_${attempt}`, message: ODD_TEXT },
    succeeded: [`listener ${attempt}`, ODD_TEXT],
    requestId: `request-${attempt}`,
  };
}

/** For each label, the fields of a message that a careless driver would change. */
export function oddFields(prefix: string): [string, Partial<SentMessage>][] {
  const headers = {
    text: ODD_TEXT,
    "Mixed-Case ü": "",
    digits: "42",
    numbers: [0, -1, 1.5, 2 ** 40, Number.MAX_SAFE_INTEGER],
    nested: { yes: true, no: false, nothing: null, list: [], object: {} },
  };
  const longest = (start: string): string => start.padEnd(NAME_LIMIT, "x");
  return [
    ["every byte", { body: EVERY_BYTE, contentType: "image/x-test", contentEncoding: "x-test" }],
    ["empty body", { body: new Uint8Array(), contentType: undefined }],
    ["part of a buffer", { body: EVERY_BYTE.subarray(100, 110) }],
    ["large body", { body: Uint8Array.from({ length: 200_000 }, (_, n) => n % 251) }],
    ["headers", { headers, requestId: "request-0" }],
    ["odd name", { name: `${prefix}.${ODD_TEXT}` }],
    ["wildcards in the name", { name: `${prefix}.*.#.>..$.` }],
    ["longest name and key", { name: longest(`${prefix}.`), key: longest("") }],
    ["odd key", { key: ODD_TEXT }],
    ["empty key", { key: "" }],
    [`odd id ${ODD_TEXT}`, {}],
  ];
}

export function demandSame(what: string, found: unknown, wanted: unknown): void {
  demand(isSame(found, wanted), `${what} is ${preview(found)}, not ${preview(wanted)}.`);
}

export function demandBytes(what: string, found: Uint8Array, wanted: Uint8Array): void {
  demand(ArrayBuffer.isView(found), `${what} is ${preview(found)}, not bytes.`);
  demand(
    found.length === wanted.length && wanted.every((byte, n) => byte === found[n]),
    `${what} has changed: ${found.length} bytes came for the ${wanted.length} that were sent.`,
  );
}

/** @param copy - Which copy of the message `found` is, such as `"the retry"`. */
export function demandExact(copy: string, found: QueueMessage, sent: QueueMessage): void {
  const of = `of ${copy} of ${preview(labelOf({ message: sent }))}`;
  demandBytes(`The body ${of}`, found.body, sent.body);
  const fields = [
    "name",
    "contentType",
    "contentEncoding",
    "key",
    "requestId",
    "deadline",
  ] as const;
  for (const field of fields) demandSame(`The ${field} ${of}`, found[field], sent[field]);
  for (const key of Object.keys({ ...found.headers, ...sent.headers })) {
    if (RULES.isReservedHeader(key)) continue;
    demandSame(`The header ${preview(key)} ${of}`, found.headers[key], sent.headers[key]);
  }
}

/** @param since - A reading of `performance.now()` from before the wait was asked for. */
export function demandWaited(what: string, since: number, wait: number): void {
  const waited = Math.round(performance.now() - since);
  demand(waited >= wait - CLOCK_SLACK_MS, `${what} came after ${waited} ms, not ${wait}.`);
}
