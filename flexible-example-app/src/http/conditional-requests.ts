import type { Middleware } from "flexible-core";
import { combine, Meta, Use, type StepDecorator } from "flexible-decorators";
import { HttpResponse, type HttpEvent } from "flexible-http";
import { toProblem } from "flexible-http/adapter";
import { z } from "zod";
import { StaleTagError, type Tagged } from "../storage/entity-tags";

const PRECONDITION_FAILED = { status: 412, title: "Precondition Failed" };

/**
 * For `@Param(FromHeaders, IF_MATCH)`: the tags in `If-Match`, or `undefined` if any will do. A
 * weak or malformed tag matches nothing.
 */
export const IF_MATCH = {
  name: "if-match",
  schema: z
    .string()
    .optional()
    .transform((header) =>
      header === undefined || header === "*"
        ? undefined
        : header.split(",").flatMap((each) => /^"([^"]*)"$/.exec(each.trim())?.[1] ?? []),
    ),
};
export type IfMatch = z.output<typeof IF_MATCH.schema>;

/** For a handler that returns a `Tagged` view: sends the view, and over HTTP the tag as `ETag`. */
export function SendsEtag(): StepDecorator {
  const unwrap: Middleware = async ({ event }, next) => {
    // The handler's result, which is of this type wherever the decorator is used.
    const { view, tag } = (await next()) as Tagged<unknown>;
    (event as Partial<HttpEvent>).response?.header("etag", `"${tag}"`);
    return view;
  };
  return combine(Meta("sendsEtag", true), Use(unwrap));
}

/** For HTTP events only. No kind of error stands for 412, so a stale tag would be a 409. */
export const answerStaleTags: Middleware = async ({ requestId }, next) => {
  try {
    return await next();
  } catch (error) {
    if (!(error instanceof StaleTagError)) throw error;
    const problem = JSON.parse(toProblem(error, requestId).body) as object;
    return new HttpResponse()
      .status(PRECONDITION_FAILED.status)
      .header("content-type", "application/problem+json")
      .json({ ...problem, ...PRECONDITION_FAILED });
  }
};
