import type { EventContext, Middleware } from "flexible-core";
import { FromHeaders } from "flexible-http";
import { CURRENT_USER, DIRECTORY, notSignedIn } from "./current-user";
import { Tokens } from "./tokens";

/**
 * Sets the current user if the event has a valid token. A socket's frames carry the headers of its
 * handshake, so each of them is checked as a request is.
 */
export const authenticate: Middleware = async (context, next) => {
  const token = bearerToken(context);
  const session = token && (await context.get(Tokens).verify(token));
  const [actor] = session ? await context.get(DIRECTORY).find([session]) : [];
  if (actor) {
    context.set(CURRENT_USER, actor);
  } else if (context.event.eventType === "ws") {
    throw notSignedIn();
  }
  // Over HTTP the sender goes on as a guest, so that a stale token does not get in a login's way.
  return next();
};

function bearerToken(context: EventContext): string | undefined {
  const header = FromHeaders.extractValue(context, "authorization");
  return typeof header === "string" ? /^Bearer +(\S+)$/i.exec(header)?.[1] : undefined;
}
