import {
  cancellation,
  Everything,
  FlexibleApp,
  Matches,
  timeout,
  type DelegateEventSource,
  type EventContext,
  type FlexibleContainer,
  type FlexibleEventSource,
  type Middleware,
} from "flexible-core";
import { FromBody, FromQuery, HttpGet, HttpPost } from "flexible-http";
import { WsClose, WsConnect, WsMessage, type WsConnection, type WsEvent } from "flexible-ws";
import { Email } from "../features/users/users.schemas";
import { answerStaleTags } from "../http/conditional-requests";
import type { Settings } from "../settings/settings";
import { logAccess, nameRoute } from "./access-log";
import { authenticate } from "./authenticate";
import { CURRENT_USER } from "./current-user";
import { securityHeaders } from "./headers";
import { limitGuesses, limitGuessesAtAccount, limitRequests } from "./rate-limits";
import { Sockets } from "./sockets";

const LOGIN_PATH = "/auth/login";

export interface SecurityLayerParts {
  readonly container: FlexibleContainer;
  readonly settings: Settings;
  readonly http: FlexibleEventSource;
  readonly ws: FlexibleEventSource;
  readonly toBusiness: DelegateEventSource;
}

/** The outer app. Whatever a client sends comes here first, and goes on with its sender known. */
export function buildSecurityLayer({
  container,
  settings,
  http,
  ws,
  toBusiness,
}: SecurityLayerParts): FlexibleApp {
  const requests = Matches({ eventType: "http" });
  const fromClients = [requests, WsConnect(), WsMessage()];
  const passwordChecks = [HttpPost(LOGIN_PATH), HttpPost("/auth/password")];
  // A write runs to its end even if its sender has gone.
  const reads = [HttpGet("/*rest"), WsMessage()];

  const guardAccount = limitGuessesAtAccount(settings.ACCOUNT_RATE_LIMIT, emailAtStake);
  const forward: Middleware = (context) => toBusiness.forward(context);
  const admit: Middleware = async (context) => {
    await toBusiness.forward(context);
    const wantsNotices = FromQuery.extractValue(context, "notices") !== undefined;
    context.get(Sockets).admit(connectionOf(context), context.get(CURRENT_USER)!, { wantsNotices });
  };
  const forget: Middleware = (context) => context.get(Sockets).forget(connectionOf(context));

  return FlexibleApp.builder()
    .withContainer(container)
    .addEventSource(http)
    .addEventSource(ws)
    .useFor(requests, answerStaleTags)
    .use(logAccess, timeout(settings.REQUEST_TIMEOUT))
    .useFor(requests, securityHeaders)
    .useFor([fromClients], limitRequests(settings.RATE_LIMIT))
    .useFor([passwordChecks], limitGuesses(settings.LOGIN_RATE_LIMIT))
    .useFor([reads], cancellation())
    .addRoute([passwordChecks], authenticate, guardAccount, forward)
    .addRoute(WsConnect(), authenticate, admit)
    .addRoute(WsClose(), nameRoute, forget)
    .addRoute(Everything(), authenticate, forward)
    .createApp();
}

function connectionOf({ event }: EventContext): WsConnection {
  return (event as WsEvent).connection;
}

/** Whose password a request tries, in the form in which the business layer looks it up. */
function emailAtStake(context: EventContext): string | undefined {
  return context.event.routeData?.path === LOGIN_PATH
    ? Email.safeParse(FromBody.extractValue(context, "email")).data
    : context.get(CURRENT_USER)?.email;
}
