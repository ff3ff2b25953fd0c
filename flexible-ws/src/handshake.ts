import { randomUUID } from "node:crypto";
import { STATUS_CODES, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { InvalidEventError } from "flexible-core";
import { requestIdOf, toProblem } from "flexible-http/adapter";

export const SUBPROTOCOL = "flexible";
const BEARER = "bearer.";

/** How long a client that is refused may keep its side of the socket open. */
const CLOSE_DELAY_MS = 1000;

/**
 * The headers that events carry. A token that was offered as a subprotocol moves to
 * `authorization`, so that an app has one place to check and one to keep out of its logs.
 */
export function headersOf({ headers }: IncomingMessage): IncomingHttpHeaders {
  const offered = headers["sec-websocket-protocol"]?.split(",").map((name) => name.trim());
  if (!offered) return headers;
  if (!offered.includes(SUBPROTOCOL)) {
    throw new InvalidEventError(`The subprotocols on offer do not include "${SUBPROTOCOL}".`);
  }
  const isToken = (name: string): boolean => name.startsWith(BEARER);
  const [token, ...more] = offered.filter(isToken).map((name) => name.slice(BEARER.length));
  if (token === undefined) return headers;
  if (token === "" || more.length > 0) {
    throw new InvalidEventError(`Offer one subprotocol "${BEARER}<token>", with a token in it.`);
  }
  return {
    ...headers,
    authorization: `Bearer ${token}`,
    "sec-websocket-protocol": offered.filter((name) => !isToken(name)).join(", "),
  };
}

/** Answers an upgrade request as the HTTP source would answer that error, and closes the socket. */
export function refuse(request: IncomingMessage, error: Error, requestId?: string): void {
  const { socket } = request;
  requestId ??= requestIdOf(request.headers) ?? randomUUID();
  if (!socket.writable) return void socket.destroy();
  const { status, headers, body } = toProblem(error, requestId);
  const fields = {
    ...headers,
    connection: "close",
    "sec-websocket-version": "13",
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}\r\n${lines.join("")}\r\n${body}`);

  // Closing with bytes unread would reset the connection, and could cost the client this answer.
  socket.resume();
  const timer = setTimeout(() => socket.destroy(), CLOSE_DELAY_MS);
  socket.once("close", () => clearTimeout(timer));
}
