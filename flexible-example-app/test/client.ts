import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { WebSocket } from "ws";

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the tests assert the shape of each reply
export type Json = any;

export const ADMIN = { email: "admin@example.com", password: "the first password" };
export const PASSWORD = "a user's password";

/** Resolves to the first truthy result of `probe`. */
export async function until<T>(probe: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + 25_000; Date.now() < deadline; await sleep(10)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`This never came true: ${probe}`);
}

let serial = 0;

export function newUser(fields: object = {}): Json {
  return { email: `user${++serial}@example.com`, name: "Test user", password: PASSWORD, ...fields };
}

/** Talks to a running app as one user, or as a guest. */
export class Client {
  constructor(
    readonly url: string,
    readonly token?: string,
  ) {}

  async send(method: string, path: string, body?: unknown, headers: object = {}) {
    const response = await fetch(this.url + path, {
      method,
      headers: {
        ...(this.token && { authorization: `Bearer ${this.token}` }),
        ...(body !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text !== "" && response.headers.get("content-type")?.includes("json");
    return {
      status: response.status,
      headers: response.headers,
      body: (isJson ? JSON.parse(text) : text) as Json,
    };
  }

  /** The body of a reply that must have this status. */
  async expect(status: number, method: string, path: string, body?: unknown): Promise<Json> {
    const reply = await this.send(method, path, body);
    expect(reply.status, `${method} ${path} gave ${JSON.stringify(reply.body)}`).to.equal(status);
    return reply.body;
  }

  /** The same user, on another instance. */
  at({ url }: Client): Client {
    return new Client(url, this.token);
  }

  async etagOf(path: string): Promise<string> {
    const etag = (await this.send("GET", path)).headers.get("etag");
    expect(etag, `The ETag of ${path}`).to.match(/^"[\w-]+"$/);
    return etag!;
  }

  /** The audit entry of this action on this record, once it is there. */
  auditOf({ id }: { id: string }, action: string): Promise<Json> {
    return until(async () =>
      (await this.search("/audit", id)).items.find((entry: Json) => entry.action === action),
    );
  }

  get(path: string): Promise<Json> {
    return this.expect(200, "GET", path);
  }

  search(path: string, text: string): Promise<Json> {
    return this.get(`${path}?pageSize=100&search=${encodeURIComponent(text)}`);
  }

  async logIn({
    email,
    password = PASSWORD,
  }: {
    email: string;
    password?: string;
  }): Promise<Client> {
    const { token } = await this.expect(200, "POST", "/auth/login", { email, password });
    return new Client(this.url, token);
  }

  addRole(permissions: string[] = [], name = `role ${++serial}`): Promise<Json> {
    return this.expect(201, "POST", "/roles", { name, permissions });
  }

  addUser(fields: object = {}): Promise<Json> {
    return this.expect(201, "POST", "/users", newUser(fields));
  }

  /** A new user, signed in, with a role of their own that has these permissions. */
  async addMember(...permissions: string[]): Promise<{ user: Json; role: Json; client: Client }> {
    const role = await this.addRole(permissions);
    const user = await this.addUser({ roles: [role.name] });
    return { user, role, client: await this.logIn(user) };
  }

  /** Opens a socket as a browser does. Rejects if the handshake is refused. */
  async connect(query = ""): Promise<Socket> {
    const protocols = this.token ? ["flexible", `bearer.${this.token}`] : [];
    const socket = new Socket(
      new WebSocket(`${this.url.replace("http", "ws")}/ws${query}`, protocols),
    );
    await once(socket.ws, "open");
    return socket;
  }
}

export class Socket {
  readonly frames: Json[] = [];
  readonly closed: Promise<number>;

  constructor(readonly ws: WebSocket) {
    ws.on("message", (text) => this.frames.push(JSON.parse(String(text))));
    this.closed = new Promise((resolve) => ws.on("close", resolve));
  }

  get entries(): Json[] {
    return this.frames.filter(({ event }) => event === "audit.recorded").map(({ data }) => data);
  }

  entryAbout({ id }: { id: string }, action?: string): Promise<Json> {
    return until(() =>
      this.entries.find(
        (entry) => entry.subject.id === id && entry.action === (action ?? entry.action),
      ),
    );
  }

  ask(event: string, data?: unknown): Promise<Json> {
    const id = ++serial;
    this.ws.send(JSON.stringify({ id, event, data }));
    return until(() => this.frames.find((frame) => frame.id === id));
  }
}
