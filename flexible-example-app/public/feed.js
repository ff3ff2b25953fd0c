import { request, session } from "./api.js";

const POLICY_VIOLATION = 1008;
const RECONNECT_MS = 2000;

/**
 * Keeps a socket open until `signal` aborts. Fires "open", "close", and each event of the server
 * under its own name, such as "users.changed".
 */
export function openFeed(signal) {
  const feed = new EventTarget();
  const token = session.token();
  let socket;
  const connect = () => {
    if (signal.aborted) return;
    socket = new WebSocket(`${location.origin.replace("http", "ws")}/ws?notices`, [
      "flexible",
      `bearer.${token}`,
    ]);
    socket.onopen = () => feed.dispatchEvent(new Event("open"));
    socket.onmessage = ({ data }) => {
      const { event, data: detail } = JSON.parse(data);
      feed.dispatchEvent(new CustomEvent(event, { detail }));
    };
    socket.onclose = ({ code }) => {
      if (code === POLICY_VIOLATION) return session.lose(token);
      feed.dispatchEvent(new Event("close"));
      setTimeout(reconnect, RECONNECT_MS);
    };
  };
  // A browser does not tell why a handshake failed, so a request finds out if the token still holds.
  const reconnect = () => signal.aborted || request("GET", "/auth/me").then(connect, connect);
  signal.addEventListener("abort", () => socket.close());
  connect();
  return feed;
}
