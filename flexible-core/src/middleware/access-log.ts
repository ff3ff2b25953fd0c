import type { EventContext, Middleware } from "../contracts";
import { toErrorReport } from "../errors";

/** The parts of an envelope that say what was asked for. The rest may hold secrets. */
const ENVELOPE = ["method", "path", "kind", "name", "queue"];

/**
 * Logs one `info` line for each answer: what was asked, its `outcome` (`"ok"` or the error's code)
 * and `durationMs`. It logs no query, header, payload or error message. Put it first, so that it
 * also sees what other middleware refuses.
 *
 * @example
 * builder.use(accessLog());
 */
export function accessLog(): Middleware {
  return async (context, next) => {
    const began = performance.now();
    let outcome = "ok";
    try {
      return await next();
    } catch (error) {
      outcome = toErrorReport(error).code;
      throw error;
    } finally {
      write(context, outcome, performance.now() - began);
    }
  };
}

function write(context: EventContext, outcome: string, ms: number): void {
  const { eventType, source, routeData } = context.event;
  const fields: Record<string, unknown> =
    source === undefined ? { eventType } : { eventType, source };
  for (const key of ENVELOPE) {
    if (typeof routeData?.[key] === "string") fields[key] = routeData[key];
  }
  fields.outcome = outcome;
  fields.durationMs = Math.round(ms * 100) / 100;
  context.logger.info("Event handled", fields);
}
