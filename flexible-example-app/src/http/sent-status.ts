import { subscribe } from "node:diagnostics_channel";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { HttpEvent } from "flexible-http";

/** Node's response to each request, by the object of headers that the request's event has too. */
const responses = new WeakMap<object, ServerResponse>();

// Node.js announces a request here before any listener of the server gets it.
subscribe("http.server.request.start", (message) => {
  const { request, response } = message as { request: IncomingMessage; response: ServerResponse };
  responses.set(request.headers, response);
});

/**
 * Waits for the end of the reply, and resolves to its status, or to `undefined` if the client left
 * before one was sent. A handler's result does not tell: the source can still turn it into a 500.
 */
export async function sentStatus(event: HttpEvent): Promise<number | undefined> {
  await event.finished;
  const response = responses.get(event.routeData.headers);
  return response?.headersSent ? response.statusCode : undefined;
}
