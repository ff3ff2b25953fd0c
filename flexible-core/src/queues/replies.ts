// A request's answer, as it travels. Other clients write and read these too.
import {
  FlexibleError,
  fromErrorReport,
  toError,
  type ErrorReport,
  type ValidationIssue,
} from "../errors";
import type { MessageRules } from "../messaging/message-rules";
import { JSON_TYPE, readJson, utf8 } from "./codec";
import type { QueueReply } from "./driver";

type Fields = Record<string, unknown>;

/** @param answer - A result as JSON, or an error. */
export function writeReply(answer: string | ErrorReport): QueueReply {
  const isError = typeof answer !== "string";
  return { body: utf8(isError ? JSON.stringify(answer) : answer), contentType: JSON_TYPE, isError };
}

/** Returns the result in a reply from any client, or throws the error in it. */
export function readReply(reply: QueueReply, name: string, rules: MessageRules): unknown {
  let report: ErrorReport;
  try {
    rules.checkSize(reply.body);
    const body = readJson(reply);
    if (!reply.isError) return body;
    report = checkReport(body);
  } catch (cause) {
    const message = `The reply to "${name}" cannot be read. ${toError(cause).message}`;
    throw new FlexibleError("internal", message, { code: "invalid_reply", cause });
  }
  throw fromErrorReport(report);
}

function checkReport(body: unknown): ErrorReport {
  const { kind, code = kind, message, issues, retryAfterMs } = Object(body) as Fields;
  if (typeof kind !== "string" || typeof code !== "string" || typeof message !== "string") {
    throw new TypeError("An error needs a kind and a message, and these and its code are strings.");
  }
  const isWait =
    typeof retryAfterMs === "number" &&
    retryAfterMs >= 0 &&
    retryAfterMs <= Number.MAX_SAFE_INTEGER;
  return {
    // `fromErrorReport` takes a kind that it does not know for "internal".
    kind: kind as ErrorReport["kind"],
    code,
    message,
    issues: Array.isArray(issues)
      ? issues.filter(isIssue).map(({ path, message }) => ({ path, message }))
      : undefined,
    retryAfterMs: isWait ? retryAfterMs : undefined,
  };
}

function isIssue(value: unknown): value is ValidationIssue {
  const { path, message } = Object(value) as Fields;
  const isKey = (key: unknown): boolean => typeof key === "string" || typeof key === "number";
  return typeof message === "string" && Array.isArray(path) && path.every(isKey);
}
