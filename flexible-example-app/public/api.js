const SIGN_OUT_MS = 5000;

/** A token's lifetime starts a little before the token arrives here. */
const EXPIRY_MARGIN_MS = 5000;

/** Fires "write" with the path of each change that succeeded, and "forbidden" for each 403. */
export const replies = new EventTarget();

let renewal;

/**
 * The token lasts as long as the tab. Each change of it fires "change", with a message if the user
 * needs to be told what has happened.
 */
export const session = Object.assign(new EventTarget(), {
  token: () => sessionStorage.getItem("token"),

  async signIn(email, password) {
    const { token } = await request("POST", "/auth/login", { email, password });
    sessionStorage.setItem("token", token);
    sessionStorage.setItem("expiry", expiryOf(token));
    announce();
  },

  async signOut() {
    const options = { keepalive: true, signal: AbortSignal.timeout(SIGN_OUT_MS) };
    const revoking = send("POST", "/auth/logout", options);
    sessionStorage.removeItem("token");
    const failure = await revoking.then(
      () => undefined,
      (error) => error,
    );
    announce(
      failure && failure.status !== 401
        ? "This tab is signed out, but the server has not confirmed it. The session may stay valid until it expires."
        : undefined,
    );
  },

  /** The server no longer takes `token`, which may have been replaced by now. */
  async lose(token) {
    await renewal;
    if (token === null || token !== session.token()) return;
    sessionStorage.removeItem("token");
    announce(
      Date.now() + EXPIRY_MARGIN_MS > Number(sessionStorage.getItem("expiry") ?? Infinity)
        ? "Your session has expired. Sign in again."
        : "Your session has ended. You may have signed out in another tab, or your password or account was changed.",
    );
  },

  /** Runs `work`, which ends the token and signs in again, without the session counting as lost. */
  renew(work) {
    const working = work();
    renewal = Promise.allSettled([working]);
    return working;
  },
});

function announce(message) {
  session.dispatchEvent(new CustomEvent("change", { detail: message }));
}

/** When a new token expires, by this device's clock, which can differ from the server's. */
function expiryOf(token) {
  const { iat, exp } = JSON.parse(atob(token.split(".")[1].replace(/-/g, "+").replace(/_/g, "/")));
  return Date.now() + (exp - iat) * 1000;
}

/** Resolves to the response, or rejects with an error that has its `status`, `code` and `issues`. */
async function send(method, path, { body, etag, ...options } = {}) {
  const token = session.token();
  const response = await fetch(path, {
    ...options,
    method,
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { "content-type": "application/json" }),
      ...(etag && { "if-match": etag }),
    },
    body: body && JSON.stringify(body),
  }).catch((cause) => {
    throw new Error("The server cannot be reached.", { cause });
  });
  const { ok, status } = response;
  if (ok && method !== "GET") replies.dispatchEvent(new CustomEvent("write", { detail: path }));
  if (ok) return response;

  if (status === 401) session.lose(token);
  if (status === 403) replies.dispatchEvent(new Event("forbidden"));
  const { detail, code, issues } = await response.json().catch(() => ({}));
  const error = new Error(detail ?? `The server answered ${status}.`);
  throw Object.assign(error, { status, code, issues });
}

/** Resolves to the reply's body. With an `etag`, a record that has changed since gives a 412. */
export async function request(method, path, body, etag) {
  const response = await send(method, path, { body, etag });
  return response.status === 204 ? undefined : response.json();
}

/** A record as it is now, with the `etag` to send with a change. */
export async function read(path) {
  const response = await send("GET", path);
  // A proxy that compresses a reply marks its tag as weak, and a weak tag never matches.
  return { record: await response.json(), etag: response.headers.get("etag")?.replace(/^W\//, "") };
}

/** The items of every page of a list. */
export async function everything(path) {
  const all = [];
  for (let page = 1; ; page++) {
    const { items, total } = await request("GET", `${path}?page=${page}&pageSize=100`);
    all.push(...items);
    if (items.length === 0 || all.length >= total) return all;
  }
}
