import { expect } from "chai";
import { SqlModule } from "flexible-sql";
import sinon from "sinon";
import { Database } from "../dist/storage/database";
import { ADMIN, Client } from "./client";
import { BACKENDS, cleanUps, SQLITE } from "./databases";
import { runApp, type RunningApp } from "./instances";

const logOut = (client: Client) => client.expect(204, "POST", "/auth/logout");

async function revocations({ root }: RunningApp): Promise<number> {
  return (await root.resolve(Database).manager.query("SELECT id FROM revoked_tokens")).length;
}

describe("Signing out of the example app", () => {
  const defer = cleanUps(afterEach);
  afterEach(() => sinon.restore());

  for (const backend of BACKENDS) {
    it(`revokes that token alone, on every instance (${backend.name})`, async function () {
      const environment = await backend.create(this, defer);
      const [here, there] = [await runApp(environment, defer), await runApp(environment, defer)];
      sinon.useFakeTimers({ now: Date.now(), toFake: ["Date"] });
      const [leaving, staying] = [await here.guest.logIn(ADMIN), await here.guest.logIn(ADMIN)];
      const [closing, open] = [await leaving.connect(), await staying.connect()];

      const replies = await Promise.all(
        [leaving, leaving.at(there.guest)].map((each) => each.send("POST", "/auth/logout")),
      );
      expect(
        replies
          .map(({ status }) => status)
          .sort()
          .join(),
      ).to.be.oneOf(["204,204", "204,401"]);
      for (const { guest } of [here, there]) {
        await leaving.at(guest).expect(401, "GET", "/auth/me");
        expect(await leaving.at(guest).connect().catch(String)).to.include("401");
        await staying.at(guest).get("/auth/me");
      }
      expect(await closing.closed).to.equal(1008);
      expect(await open.ask("auth.me")).to.have.property("data");
      // A new token of the same second is not the revoked one.
      await (await here.guest.logIn(ADMIN)).get("/auth/me");
    });

    it(`forgets a revocation only after its token has expired (${backend.name})`, async function () {
      const environment = await backend.create(this, defer);
      const app = await runApp(environment, defer);
      const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ["Date"] });
      const countAfter = async (minutes: number) => {
        clock.tick(minutes * 60_000);
        await logOut(await app.guest.logIn(ADMIN));
        return revocations(app);
      };
      await logOut(app.admin);
      expect(await countAfter(59)).to.equal(2);
      await app.admin.expect(401, "GET", "/auth/me");
      expect(await countAfter(7)).to.equal(2);

      await app.stop();
      clock.tick(66 * 60_000);
      expect(await revocations(await runApp(environment, defer))).to.equal(0);
    });
  }

  it("revokes every spelling of the token's signature", async function () {
    const { admin } = await runApp(await SQLITE.create(this, defer), defer);
    // The last character of a signature has two bits that mean nothing.
    const token = admin.token!;
    const last = String.fromCharCode(token.charCodeAt(token.length - 1) + 1);
    const respelled = new Client(admin.url, token.slice(0, -1) + last);
    await respelled.get("/auth/me");
    await logOut(admin);
    await respelled.expect(401, "GET", "/auth/me");
  });

  it("closes an idle socket on an instance that no news reaches", async function () {
    const environment = await SQLITE.create(this, defer);
    const [here, there] = [await runApp(environment, defer), await runApp(environment, defer)];
    for (const { root } of [here, there]) await root.resolve(SqlModule).drain();
    const socket = await here.admin.at(there.guest).connect();
    await logOut(here.admin);
    expect(await socket.closed).to.equal(1008);
  });

  it("is audited, without the token", async function () {
    const { admin } = await runApp(await SQLITE.create(this, defer), defer);
    const { user, client } = await admin.addMember();
    await logOut(client);
    expect(await admin.auditOf(user, "session.ended")).to.deep.include({
      actor: { id: user.id, email: user.email },
      details: {},
    });
  });
});
