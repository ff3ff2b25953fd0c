import {
  eventToken,
  FLEXIBLE_APP_TYPES,
  toErrorReport,
  type EventContext,
  type Middleware,
} from "flexible-core";
import { HttpEvent } from "flexible-http";
import { toProblem } from "flexible-http/adapter";
import { sentStatus } from "../http/sent-status";

const SWITCHING_PROTOCOLS = 101;

/** The parts of an envelope that say what was asked for. The rest may hold secrets. */
const ENVELOPE = ["method", "path", "kind", "name"];

/** A value that an inner layer sets is not seen by the outer one, so the two share an object. */
const ANSWERED_BY = eventToken<{ route?: string | undefined }>("AnsweredBy");

/** Tells the access log which route has the event. Put it before anything that can refuse it. */
export const nameRoute: Middleware = (context, next) => {
  const answeredBy = context.get(ANSWERED_BY);
  if (answeredBy) answeredBy.route = context.route?.name;
  return next();
};

/**
 * Logs one line for each event, as `accessLog` of flexible-core does, but with the route of the
 * business layer and the HTTP status. It logs no query, header, payload or error message.
 */
export const logAccess: Middleware = async (context, next) => {
  const began = performance.now();
  const logger = context.get(FLEXIBLE_APP_TYPES.LOGGER);
  const answeredBy = {};
  context.set(ANSWERED_BY, answeredBy);
  let failure: { error: unknown } | undefined;
  try {
    return await next();
  } catch (error) {
    failure = { error };
    throw error;
  } finally {
    const line = {
      ...describe(context),
      ...answeredBy,
      outcome: failure ? toErrorReport(failure.error).code : "ok",
      durationMs: Math.round((performance.now() - began) * 100) / 100,
    };
    // The reply is sent only after this function has returned, so nothing here can wait for it.
    statusOf(context, failure)
      .then((status) => logger.info("Event handled", { ...line, ...(status && { status }) }))
      .catch((error: unknown) => console.error("The access log could not be written.", error));
  }
};

function describe({ requestId, event: { eventType, source, routeData } }: EventContext): object {
  const asked = ENVELOPE.flatMap((key) => (routeData?.[key] ? [[key, routeData[key]]] : []));
  return { requestId, eventType, source, ...(Object.fromEntries(asked) as object) };
}

/** A request has a status, and so has a socket's handshake. A frame has none. */
async function statusOf(
  { event, requestId }: EventContext,
  failure: { error: unknown } | undefined,
): Promise<number | undefined> {
  if (event instanceof HttpEvent) return sentStatus(event);
  if (event.routeData?.kind !== "connect" || event.signal?.aborted) return undefined;
  return failure ? toProblem(failure.error, requestId).status : SWITCHING_PROTOCOLS;
}
