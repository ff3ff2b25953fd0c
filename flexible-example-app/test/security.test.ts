import crypto from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import { ConfigurationError, UnavailableError } from "flexible-core";
import { decodeJwt, SignJWT, UnsecuredJWT } from "jose";
import { SqlModule } from "flexible-sql";
import sinon from "sinon";
import { ListUsers } from "../dist/features/users/use-cases/list-users";
import { Guest, Requires } from "../dist/security/access";
import { Passwords } from "../dist/security/passwords";
import { Sockets } from "../dist/security/sockets";
import { readSettings } from "../dist/settings/settings";
import { Database } from "../dist/storage/database";
import { ADMIN, Client, PASSWORD, until } from "./client";
import { cleanUps, scratchFolder, type Environment } from "./databases";
import { runApp } from "./instances";

const JWT_SECRET = crypto.randomBytes(32).toString("hex");
const WRONG = { ...ADMIN, password: "not the password" };

describe("The example app's security layer", () => {
  const defer = cleanUps(afterEach);
  const run = async (settings: Environment = {}) =>
    runApp({ DATA_DIR: await scratchFolder(defer), JWT_SECRET, ...settings }, defer);
  afterEach(() => sinon.restore());

  function sign(claims: object, { alg = "HS256", secret = JWT_SECRET } = {}): Promise<string> {
    return new SignJWT({ ...claims }).setProtectedHeader({ alg }).sign(Buffer.from(secret));
  }

  it("pins a token's key, algorithm, issuer, audience and expiry", async () => {
    const { admin } = await run();
    const claims = decodeJwt(admin.token!);
    await new Client(admin.url, await sign(claims)).get("/auth/me");

    const refused = {
      "another key": await sign(claims, { secret: "x".repeat(64) }),
      "another algorithm": await sign(claims, { alg: "HS512" }),
      "no signature": new UnsecuredJWT(claims).encode(),
      "another issuer": await sign({ ...claims, iss: "another" }),
      "another audience": await sign({ ...claims, aud: "another" }),
      "no expiry": await sign({ ...claims, exp: undefined }),
      expired: await sign({ ...claims, exp: claims.iat! - 1 }),
      "no subject": await sign({ ...claims, sub: undefined }),
      "no version": await sign({ ...claims, ver: undefined }),
      "no token at all": "a.b",
    };
    for (const [what, token] of Object.entries(refused)) {
      const client = new Client(admin.url, token);
      const { status, headers } = await client.send("GET", "/auth/me");
      expect([status, headers.get("www-authenticate")], what).to.eql([401, "Bearer"]);
      expect(await client.connect().catch(({ message }) => message), what).to.include("401");
    }
  });

  it("closes an idle socket when its token expires", async () => {
    const { admin } = await run();
    const clock = sinon.useFakeTimers({
      now: Date.now(),
      toFake: ["Date", "setTimeout", "clearTimeout"],
      shouldClearNativeTimers: true,
    });
    const socket = await admin.connect();
    clock.tick(3_600_000);
    expect(await socket.closed).to.equal(1008);
  });

  it("needs no news of a change to stop serving a socket", async () => {
    const { admin, root } = await run();
    await root.resolve(SqlModule).drain();
    const [demoted, asking, idle] = [
      await admin.addMember("audit:read"),
      await admin.addMember("audit:read"),
      await admin.addMember("audit:read"),
    ];
    const sockets = await Promise.all(
      [admin, demoted.client, asking.client, idle.client].map((each) => each.connect()),
    );
    await admin.expect(204, "DELETE", `/roles/${demoted.role.id}`);
    for (const { user } of [asking, idle]) await admin.expect(204, "DELETE", `/users/${user.id}`);

    expect((await sockets[2]!.ask("auth.me")).error.code).to.equal("unauthenticated");
    expect(await sockets[2]!.closed).to.equal(1008);
    await root.resolve(Sockets).push("audit:read", "audit.recorded", {});
    expect(await sockets[3]!.closed).to.equal(1008);
    for (const open of sockets.slice(0, 2)) await open.ask("auth.me");
    expect(sockets.map(({ entries }) => entries.length)).to.eql([1, 0, 0, 0]);
  });

  it("limits wrong passwords, however the path is spelled and however many come at once", async () => {
    const { guest, admin } = await run({ LOGIN_RATE_LIMIT: "3" });
    for (let right = 0; right < 5; right++) await guest.logIn(ADMIN);

    const paths = ["/auth/login", "/auth/login/", "//auth/%6cogin", "/auth/login?x", "/auth/login"];
    const replies = await Promise.all(
      paths.map((path, n) =>
        guest.send("POST", path, WRONG, { "x-forwarded-for": `192.0.2.${n}` }),
      ),
    );
    expect(replies.map(({ status }) => status).sort()).to.eql([401, 401, 401, 429, 429]);

    const { status, headers } = await guest.send("POST", "/auth/login", ADMIN);
    expect(status).to.equal(429);
    expect(Number(headers.get("retry-after"))).to.be.within(1, 60);
    await admin.expect(429, "POST", "/auth/password", {
      currentPassword: "a guess",
      newPassword: "a new password",
    });
    await admin.get("/users");
  });

  /** The status of a POST that the proxy in front says is from this address. */
  async function postFrom(address: string, client: Client, body: object, path = "/auth/login") {
    return (await client.send("POST", path, body, { "x-forwarded-for": address })).status;
  }

  it("takes an IPv6 network for one address, and an IPv4 address for one in any form", async () => {
    const { guest } = await run({ LOGIN_RATE_LIMIT: "1", TRUST_PROXY: "1" });
    const expected = {
      "2001:db8:0:1::1": 401,
      "2001:DB8::1:a:b:c:d": 429,
      "2001:db8:0:2::1": 401,
      "::ffff:192.0.2.1": 401,
      "192.0.2.1": 429,
      "::ffff:192.0.2.2": 401,
    };
    for (const [address, status] of Object.entries(expected))
      expect(await postFrom(address, guest, WRONG), address).to.equal(status);
  });

  it("slows guesses at one email from many addresses, known or not, and lets its owner in", async () => {
    const { guest, admin } = await run({ ACCOUNT_RATE_LIMIT: "3", TRUST_PROXY: "1" });
    const other = await admin.addUser();

    for (const email of [ADMIN.email, "nobody@example.com"]) {
      const guess = { ...WRONG, email };
      for (const host of [1, 2, 3])
        expect(await postFrom(`192.0.2.${host}`, guest, guess)).to.equal(401);
      const respelled = { ...WRONG, email: ` ${email.toUpperCase()}` };
      const atOnce = [guess, respelled, guess, respelled].map((each) =>
        postFrom("192.0.2.4", guest, each),
      );
      expect((await Promise.all(atOnce)).sort(), email).to.eql([401, 401, 429, 429]);
    }

    expect(await postFrom("192.0.2.4", guest, ADMIN)).to.equal(429);
    const change = { currentPassword: "a guess", newPassword: "a new password" };
    expect(await postFrom("192.0.2.4", admin, change, "/auth/password")).to.equal(429);
    expect(await postFrom("192.0.2.4", guest, { ...other, password: PASSWORD })).to.equal(200);

    expect(await postFrom("192.0.2.5", guest, WRONG), "the owner's slip").to.equal(401);
    for (let right = 0; right < 5; right++)
      expect(await postFrom("192.0.2.5", guest, ADMIN)).to.equal(200);
  });

  it("refuses two declarations of access in one place, of which only one would hold", () => {
    class Notes {
      list() {}
    }
    const method = Object.getOwnPropertyDescriptor(Notes.prototype, "list")!;
    Requires("notes:read")(Notes);
    Requires("notes:read")(Notes.prototype, "list", method);
    Guest()(class extends Notes {});

    expect(() => Guest()(Notes)).to.throw(ConfigurationError, "Notes declares its access twice");
    expect(() => Requires("users:read")(Notes.prototype, "list", method)).to.throw(
      ConfigurationError,
      "Notes.list declares its access twice",
    );
  });

  it("counts requests, misses and frames together, for each client behind a proxy", async () => {
    const { guest, admin } = await run({ RATE_LIMIT: "4", TRUST_PROXY: "1" });
    const socket = await admin.connect();
    await guest.expect(404, "GET", "/absent%2Fpath");
    expect(await socket.ask("auth.me")).to.have.property("data");

    expect((await socket.ask("auth.me")).error.code).to.equal("rate_limited");
    await guest.expect(429, "GET", "/health");
    expect(
      (await guest.send("GET", "/health", undefined, { "x-forwarded-for": "192.0.2.1" })).status,
    ).to.equal(200);
  });

  it("times a request out, and cancels a read whose sender has gone", async () => {
    const { admin, log, http } = await run({ REQUEST_TIMEOUT: "2000" });
    const stuck = sinon.stub(ListUsers.prototype, "execute").returns(new Promise(() => {}));

    const socket = connect(http.port, "127.0.0.1");
    await once(socket, "connect");
    socket.write(
      `GET /users HTTP/1.1\r\nhost: app\r\nauthorization: Bearer ${admin.token}\r\n\r\n`,
    );
    await until(() => stuck.called);
    socket.resetAndDestroy();
    await until(() => log.entries.some(({ context }) => context.outcome === "cancelled"));

    await admin.expect(504, "GET", "/users");
  });

  it("passes HEAD, OPTIONS, misses and bad bodies through, each with the security headers", async () => {
    const { guest, admin } = await run();
    const replies = [
      [401, await guest.send("HEAD", "/users")],
      [200, await admin.send("HEAD", "/users")],
      [200, await guest.send("GET", "/")],
      [404, await guest.send("GET", "/absent")],
      [404, await guest.send("GET", "/console/..%2Fpackage.json")],
      [400, await admin.send("POST", "/users", "no object")],
      [405, await guest.send("OPTIONS", "/users")],
    ] as const;
    for (const [status, reply] of replies) {
      expect(reply.status).to.equal(status);
      expect(reply.headers.get("content-security-policy")).to.include("default-src 'none'");
    }
    expect(replies[6][1].headers.get("allow")).to.equal("GET, HEAD, POST");
    expect(replies[1][1].headers.get("cache-control")).to.equal("no-store");
    await guest.expect(413, "POST", "/auth/login", { ...ADMIN, password: "x".repeat(70_000) });
  });

  it("publishes a valid OpenAPI document that says what each operation requires", async () => {
    const document = await (await run()).guest.get("/openapi.json");
    expect(await new Validator().validate(structuredClone(document))).to.eql({ valid: true });
    const { get, post } = document.paths["/users"];
    expect(post.security).to.eql([{ token: ["users:write"] }]);
    expect(post.responses).to.have.property("201");
    expect(JSON.stringify(post.requestBody)).to.include('"required":["email","name","password"]');
    expect(get.parameters.map(({ name }: { name: string }) => name)).to.eql([
      "page",
      "pageSize",
      "search",
    ]);
    for (const path of ["/users/{id}", "/roles/{id}"]) {
      const { get, patch, delete: remove } = document.paths[path];
      expect(get.responses[200].headers).to.have.keys("ETag");
      for (const { parameters, responses } of [patch, remove]) {
        expect(parameters.at(-1)).to.include({ name: "if-match", in: "header", required: false });
        expect(responses).to.have.property("412");
      }
    }
    expect(document.paths["/auth/login"].post.security).to.eql([]);
  });

  it("reports its health, which is that of the database", async () => {
    const { guest, root } = await run();
    expect(await guest.get("/health")).to.eql({ status: "ok" });
    sinon.stub(root.resolve(Database).manager, "query").rejects(new Error("Connection refused"));
    await guest.expect(503, "GET", "/health");
  });

  describe("passwords", () => {
    it("cost the same work for an unknown email, also after the cost has changed", async () => {
      const DATA_DIR = await scratchFolder(defer);
      await (await run({ DATA_DIR, PASSWORD_COST: "5" })).stop();
      // Its administrator's login brings the stored hash up to the new cost.
      const { guest } = await run({ DATA_DIR, PASSWORD_COST: "6" });

      const scrypt = sinon.spy(crypto, "scrypt");
      await guest.expect(401, "POST", "/auth/login", WRONG);
      await guest.expect(401, "POST", "/auth/login", { ...WRONG, email: "nobody@example.com" });
      const cost = { N: 64, r: 8, p: 3, maxmem: 131_072 };
      expect(scrypt.args.map((args) => args[3])).to.eql([cost, cost]);
    });

    it("are salted, and match however an accent was typed", async () => {
      const passwords = new Passwords(readSettings({}));
      const hash = await passwords.hash("cr\u00e8me br\u00fbl\u00e9e");
      expect(hash)
        .to.match(/^\$scrypt\$ln=15,r=8,p=3\$/)
        .and.not.equal(await passwords.hash("crème brûlée"));
      expect(await passwords.verify("crème brûlée".normalize("NFD"), hash)).to.equal(true);
      expect(await passwords.verify("creme brulee", hash)).to.equal(false);
      expect(await passwords.verify("", "")).to.equal(false);
    });

    it("shed a flood, and recover from it", async () => {
      const passwords = new Passwords(readSettings({ PASSWORD_COST: "4" }));
      const outcomes = await Promise.allSettled(
        Array.from({ length: 100 }, () => passwords.hash("flood")),
      );
      const refusals = outcomes.flatMap((each) =>
        each.status === "rejected" ? [each.reason] : [],
      );
      expect(refusals).to.have.length(100 - 2 - 64);
      expect(refusals[0]).to.be.instanceOf(UnavailableError);
      expect(await passwords.verify("calm", await passwords.hash("calm"))).to.equal(true);
    });
  });
});
