import { InvalidEventError, TimeoutError, TooLargeError } from "flexible-core";
import { ignore } from "flexible-core/source";
import type { Socket } from "node:net";
import type { HttpEndpoint } from "../endpoint";
import { problemWith, TITLES } from "../reply/problem";
import { clientAddress } from "../request/client-address";

/** An error of the source's own, with its status where the kind of error does not give it. */
export interface Refusal {
  readonly error: Error;
  readonly status?: number;
}

/** What to tell a client whose bytes Node.js could not read as a request, if it can be told. */
export function refusalFor(
  { code, reason }: Error & { code?: string; reason?: string },
  headersTimeout: number,
): Refusal | undefined {
  switch (code) {
    case "ERR_HTTP_REQUEST_TIMEOUT":
      return {
        error: new TimeoutError(`The headers did not arrive within ${headersTimeout} ms.`),
        status: 408,
      };
    case "HPE_HEADER_OVERFLOW": {
      const limit = process.getBuiltinModule("node:http").maxHeaderSize;
      return {
        error: new TooLargeError(`The headers are larger than the limit of ${limit} bytes.`),
        status: 431,
      };
    }
    case "HPE_CHUNK_EXTENSIONS_OVERFLOW":
      return { error: new TooLargeError("The extensions of a chunk are too large.") };
    default:
      if (!code?.startsWith("HPE_")) return undefined;
      return {
        error: new InvalidEventError(`The request is not valid HTTP/1.1: ${reason ?? code}.`),
      };
  }
}

/** How long a client that is still sending gets to notice its reply, before the socket closes. */
export const CLOSE_DELAY_MS = 2000;

/** Answers on a socket for which Node.js has made no response, and closes it. */
export function refuseSocket(
  endpoint: HttpEndpoint,
  socket: Socket,
  { error, status: given }: Refusal,
): void {
  const requestId = crypto.randomUUID();
  const { status, headers, body } = problemWith(given, error, requestId);
  endpoint.logRefusal(error, status, { requestId, ip: clientAddress(socket.remoteAddress) });
  const lines = Object.entries({ ...headers, connection: "close" }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  // Destroying it at once could lose the reply, if the client is still sending.
  const timer = setTimeout(() => socket.destroy(), CLOSE_DELAY_MS);
  socket.on("error", ignore).on("close", () => clearTimeout(timer));
  socket.end(`HTTP/1.1 ${status} ${TITLES[status]}\r\n${lines.join("")}\r\n${body}`).resume();
}
