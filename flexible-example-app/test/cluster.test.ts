import { expect } from "chai";
import { UnavailableError } from "flexible-core";
import { readSettings } from "../dist/settings/settings";
import { Database } from "../dist/storage/database";
import { AMQP_URL, createBroker } from "./broker";
import { ADMIN, Client, newUser, until, type Json } from "./client";
import { cleanUps, POSTGRES, SQLITE, storedMessages, type Environment } from "./databases";
import { launch, runApp } from "./instances";
import { proxyTo } from "./proxy";

async function everything(client: Client, path: string): Promise<Json[]> {
  const all = [];
  for (let page = 1; ; page++) {
    const { items } = await client.get(`${path}?pageSize=100&page=${page}`);
    if (items.length === 0) return all;
    all.push(...items);
  }
}

describe("The example app as several processes", function () {
  this.timeout(120_000);
  const defer = cleanUps(afterEach);

  it("brings a change on one instance to the sockets of the other, and ends their access", async function () {
    const environment = {
      ...(await POSTGRES.create(this, defer)),
      ...(await createBroker(this, defer)),
    };
    const pair = [launch("main.js", environment, defer), launch("main.js", environment, defer)];
    const [here, there] = (await Promise.all(pair.map((each) => each.ready()))) as [Client, Client];
    const admin = await here.logIn(ADMIN);
    const member = await admin.addMember("audit:read");
    const [near, far] = [await admin.connect(), await new Client(there.url, admin.token).connect()];
    const watcher = await new Client(there.url, member.client.token).connect();

    const user = await admin.addUser();
    const entries = await Promise.all(
      [near, far, watcher].map((socket) => socket.entryAbout(user)),
    );
    expect(entries).to.eql(Array(3).fill((await admin.search("/audit", user.id)).items[0]));

    await admin.expect(204, "DELETE", `/roles/${member.role.id}`);
    const secret = await admin.addUser();
    await far.entryAbout(secret);
    await admin.expect(204, "DELETE", `/users/${member.user.id}`);
    expect(await watcher.closed).to.equal(1008);
    expect(JSON.stringify(watcher.frames)).not.to.include(secret.id).and.not.include("deleted");

    const leaving = await here.logIn(ADMIN);
    const left = await leaving.at(there).connect();
    await leaving.expect(204, "POST", "/auth/logout");
    await leaving.at(there).expect(401, "GET", "/auth/me");
    expect(await left.closed).to.equal(1008);
    expect(await far.ask("auth.me")).to.have.property("data");

    expect(await Promise.all(pair.map((each) => each.end("SIGTERM")))).to.eql([0, 0]);
  });

  const setUps: Record<string, (context: Mocha.Context) => Promise<Environment>> = {
    "SQLite and no broker": (context) => SQLITE.create(context, defer),
    "PostgreSQL and RabbitMQ": async (context) => ({
      ...(await POSTGRES.create(context, defer)),
      ...(await createBroker(context, defer)),
    }),
  };
  for (const [name, setUp] of Object.entries(setUps)) {
    it(`audits each change exactly once, though killed during writes (${name})`, async function () {
      const environment = await setUp(this);
      const database = await Database.open(readSettings(environment));
      defer(() => database.dispose());
      const waiting = () => storedMessages(database);
      const acknowledged: string[] = [];
      let leftBehind = 0;

      for (const killAt of [20, 45, 60]) {
        const app = launch("main.js", environment, defer);
        const admin = await (await app.ready()).logIn(ADMIN);
        const write = async () => {
          for (;;) {
            const reply = await admin.send("POST", "/users", newUser()).catch(() => undefined);
            if (!reply) return;
            expect(reply.status).to.equal(201);
            if (acknowledged.push(reply.body.id) >= killAt) void app.end("SIGKILL");
          }
        };
        await Promise.all(Array.from({ length: 8 }, write));
        await app.exited;
        leftBehind += await waiting();
      }

      expect(leftBehind, "messages that the kills left in the outbox").to.be.greaterThan(0);

      const admin = await (await launch("main.js", environment, defer).ready()).logIn(ADMIN);
      const users = (await everything(admin, "/users")).map(({ id }) => id);
      await until(
        async () => (await admin.get("/audit")).total >= users.length && (await waiting()) === 0,
      );
      expect(users).to.include.members(acknowledged);
      expect((await everything(admin, "/audit")).map(({ subject }) => subject.id).sort()).to.eql(
        users.sort(),
      );
    });
  }
});

describe("The example app without its broker", function () {
  this.timeout(120_000);
  const defer = cleanUps(afterEach);

  async function runBehindProxy(context: Mocha.Context) {
    const broker = await createBroker(context, defer);
    const proxy = await proxyTo(AMQP_URL, defer);
    const environment = {
      ...(await SQLITE.create(context, defer)),
      ...broker,
      AMQP_URL: proxy.url,
    };
    const app = await runApp(environment, defer);
    const waiting = () => storedMessages(app.root.resolve(Database));
    await until(async () => (await app.admin.get("/audit")).total === 1 && (await waiting()) === 0);
    return { ...app, proxy, environment, waiting };
  }

  it("goes on serving and revoking, and then audits each change once", async function () {
    const { admin, guest, proxy, waiting } = await runBehindProxy(this);
    const member = await admin.addMember("audit:read");
    const [own, revoked] = [await admin.connect(), await member.client.connect()];

    proxy.cut();
    await admin.expect(204, "DELETE", `/users/${member.user.id}`);
    const user = await admin.addUser();
    await guest.get("/health");
    await member.client.expect(401, "GET", "/audit");
    expect(await waiting()).to.be.at.least(2);

    proxy.mend();
    await own.entryAbout(user);
    await own.entryAbout(member.user, "user.deleted");
    expect(await revoked.closed).to.equal(1008);
    expect(JSON.stringify(revoked.frames)).not.to.include(user.id);
    await until(async () => (await admin.get("/audit")).total >= 5 && (await waiting()) === 0);
    expect((await everything(admin, "/audit")).map(({ action }) => action)).to.eql([
      "user.created",
      "user.deleted",
      "user.created",
      "role.created",
      "administrator.appointed",
    ]);
  });

  it("stops, refuses to start, and audits what was left once the broker is back", async function () {
    const { admin, proxy, stop, environment } = await runBehindProxy(this);
    proxy.cut();
    const user = await admin.addUser();
    await stop();

    const refusal = await runApp(environment, defer).catch((error: unknown) => error);
    expect(refusal).to.be.instanceOf(UnavailableError);

    proxy.mend();
    const next = await runApp(environment, defer);
    const found = () => next.admin.search("/audit", user.id);
    expect(await until(async () => (await found()).total)).to.equal(1);
  });
});
