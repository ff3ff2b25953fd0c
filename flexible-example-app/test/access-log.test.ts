import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { Readable } from "node:stream";
import { expect } from "chai";
import { Controller, Module } from "flexible-decorators";
import { Get } from "flexible-decorators/http";
import { FEATURES } from "../dist/features";
import { Guest } from "../dist/security/access";
import { ADMIN, newUser, until, type Client, type Json } from "./client";
import { cleanUps, scratchFolder, type Environment } from "./databases";
import { runApp, type RunningApp } from "./instances";

let hangs = 0;

@Guest()
@Controller("odd")
class Odd {
  @Get("throws") throws() {
    throw new Error("Broken");
  }
  @Get("unsendable") unsendable() {
    return { count: 1n };
  }
  @Get("stream") stream() {
    return new Readable({
      read: function () {
        this.destroy(new Error("Broken"));
      },
    });
  }
  @Get("hangs") hangs() {
    hangs++;
    return new Promise(() => {});
  }
}

@Module({ controllers: [Odd] })
class OddModule {}

describe("The example app's access log", () => {
  const defer = cleanUps(afterEach);
  let app: RunningApp;

  async function run(settings: Environment = {}): Promise<RunningApp> {
    const environment = { DATA_DIR: await scratchFolder(defer), ...settings };
    return (app = await runApp(environment, defer, [...FEATURES, OddModule]));
  }

  const linesWith = (fields: object): Json[] =>
    app.log.entries
      .filter(({ message }) => message === "Event handled")
      .map(({ context }) => context)
      .filter((line) => Object.entries(fields).every(([key, value]) => line[key] === value));
  const lineWith = (fields: object): Promise<Json> => until(() => linesWith(fields)[0]);

  /** The route and the status in the log, which must be the status that the client got. */
  async function logged(client: Client, ...call: Parameters<Client["send"]>): Promise<unknown[]> {
    const reply = await client.send(...call);
    const requestId = reply.headers.get("x-request-id");
    const { route, status } = await lineWith({ requestId });
    expect(linesWith({ requestId })).to.have.length(1);
    expect(status).to.equal(reply.status);
    return [route, status];
  }

  it("names the business route and the status", async () => {
    const { admin, guest } = await run();
    const path = `/roles/${(await admin.addRole()).id}`;
    expect([
      await logged(admin, "GET", "/users"),
      await logged(admin, "HEAD", "/users"),
      await logged(admin, "POST", "/users", newUser()),
      await logged(admin, "POST", "/users", {}),
      await logged(guest, "GET", "/users"),
      await logged(admin, "DELETE", path, undefined, { "if-match": '"stale"' }),
      await logged(admin, "DELETE", path),
      await logged(admin, "DELETE", path),
      await logged(guest, "POST", "/auth/login", ADMIN),
      await logged(guest, "GET", "/absent"),
      await logged(guest, "PUT", "/users"),
    ]).to.eql([
      ["UsersController.list", 200],
      ["UsersController.list", 200],
      ["UsersController.create", 201],
      ["UsersController.create", 400],
      ["UsersController.list", 401],
      ["RolesController.delete", 412],
      ["RolesController.delete", 204],
      ["RolesController.delete", 404],
      ["AuthController.login", 200],
      [undefined, 404],
      [undefined, 405],
    ]);
    expect(await lineWith({ status: 412 }))
      .to.include({ method: "DELETE", path, outcome: "precondition_failed", source: "http" })
      .and.have.property("durationMs");
  });

  it("has another line for a request that is refused before it reaches the app", async () => {
    const { guest } = await run();
    const statuses = [
      (await guest.send("GET", "/%FF")).status,
      (await guest.send("POST", "/users", { name: "a".repeat(1_100_000) })).status,
    ];
    expect(statuses).to.eql([400, 413]);
    const refusals = app.log.entries.filter(({ message }) => message === "Request refused");
    expect(refusals.map(({ context }) => context.status)).to.eql(statuses);
    expect(statuses.flatMap((status) => linesWith({ status }))).to.eql([]);
  });

  it("has the status of a static file", async () => {
    const { guest } = await run();
    const path = "/console/api.js";
    const asked = [
      {},
      { "if-none-match": await guest.etagOf(path) },
      { range: "bytes=0-9" },
      { range: "bytes=999999-" },
    ];
    const lines = [];
    for (const headers of asked) lines.push(await logged(guest, "GET", path, undefined, headers));
    expect(lines).to.eql(
      [200, 304, 206, 416].map((status) => ["SystemController.console", status]),
    );
  });

  it("has the status of a failure, even of one that comes after the handler", async () => {
    const { guest } = await run({ REQUEST_TIMEOUT: "2000", RATE_LIMIT: "5" });
    const lines = [];
    for (const name of ["throws", "unsendable", "stream", "hangs", "throws"])
      lines.push(await logged(guest, "GET", `/odd/${name}`));
    expect(lines).to.eql([
      ["Odd.throws", 500],
      ["Odd.unsendable", 500],
      ["Odd.stream", 500],
      ["Odd.hangs", 504],
      [undefined, 429],
    ]);
  });

  it("keeps requests apart that share an id, and follows one that expects a 100", async () => {
    const { admin, guest } = await run();
    const headers = { "x-request-id": "shared", expect: "100-continue" };
    const expecting = request(`${guest.url}/users`, { method: "POST", headers, agent: false });
    expecting.on("continue", () => expecting.end("{}"));
    await Promise.all([
      once(expecting, "response").then(([response]) => response.resume()),
      admin.send("GET", "/users", undefined, { "x-request-id": "shared" }),
    ]);
    expect((await lineWith({ requestId: "shared", method: "POST" })).status).to.equal(401);
    expect((await lineWith({ requestId: "shared", method: "GET" })).status).to.equal(200);
  });

  it("has no status if the client left before any was sent", async () => {
    const { http } = await run();
    const before = hangs;
    const socket = connect(http.port, "127.0.0.1");
    socket.write("GET /odd/hangs HTTP/1.1\r\nhost: app\r\n\r\n");
    await until(() => hangs > before);
    socket.resetAndDestroy();
    expect(await lineWith({ route: "Odd.hangs" }))
      .to.include({ outcome: "cancelled" })
      .and.not.have.property("status");
  });

  it("names the route of a frame, and has the status of a handshake", async () => {
    const { admin, guest } = await run();
    await (await admin.connect()).ask("users.list");
    expect(await guest.connect().catch(String)).to.include("401");
    expect(await lineWith({ name: "users.list" }))
      .to.include({ route: "UsersController.list" })
      .and.not.have.property("status");
    await lineWith({ kind: "connect", status: 101, route: "AuthController.connect" });
    await lineWith({ kind: "connect", status: 401, outcome: "unauthenticated" });
  });
});
