import { expect } from "chai";
import { decodeJwt } from "jose";
import sinon from "sinon";
import { Database } from "../dist/storage/database";
import { Client, type Json } from "./client";
import { BACKENDS, cleanUps } from "./databases";
import { runApp, type RunningApp } from "./instances";
import { restoreRelease } from "./release";

for (const backend of BACKENDS) {
  describe(`The example app on what release 1.0 stored in ${backend.name}`, () => {
    const defer = cleanUps(afterEach);
    let app: RunningApp;
    let token: string;

    beforeEach(async function () {
      const release = await restoreRelease(backend, this, defer);
      token = release.token;
      app = await runApp(release.environment, defer);
    });
    afterEach(() => sinon.restore());

    it("migrates to what the entities describe, and keeps the audit trail", async () => {
      const { driver } = app.root.resolve(Database).manager.dataSource;
      expect((await driver.createSchemaBuilder().log()).upQueries).to.eql([]);
      const { items, total } = await app.admin.get("/audit");
      expect(total).to.equal(6);
      expect(items[0]).to.deep.include({ action: "role.deleted", details: {} });
    });

    it("takes the release's token, and can revoke it", async () => {
      sinon.useFakeTimers({ now: decodeJwt(token).iat! * 1000, toFake: ["Date"] });
      const holder = new Client(app.guest.url, token);
      const socket = await holder.connect();
      await holder.get("/users");

      await holder.expect(204, "POST", "/auth/logout");
      await holder.expect(401, "GET", "/users");
      expect(await socket.closed).to.equal(1008);
      await app.admin.get("/users");
    });

    it("opens and edits records whose names would be refused now", async () => {
      const { admin, guest } = app;
      const user = await (await guest.logIn({ email: "odd@example.com" })).get("/auth/me");
      expect(user).to.deep.include({ name: "Sam\u202enimda", roles: ["admin\u200b"] });
      const roles = (await admin.get("/roles")).items.slice(1);
      const names = roles.map(({ name }: Json) => name);
      expect(names).to.eql(["admin\u200b", "\u200b"]);

      // A client may send every field back, the name too.
      const changes = { name: user.name, email: "sam@example.com", roles: names };
      expect(await admin.expect(200, "PATCH", `/users/${user.id}`, changes)).to.deep.include(
        changes,
      );
      await admin.expect(400, "PATCH", `/users/${user.id}`, { name: `${user.name}!` });
      for (const [index, { id, name }] of roles.entries()) {
        const path = `/roles/${id}`;
        await admin.expect(200, "PATCH", path, { permissions: [] });
        await admin.expect(200, "PATCH", path, { name, permissions: ["audit:read"] });
        await admin.expect(200, "PATCH", path, { name: `Plain ${index}` });
        await admin.expect(400, "PATCH", path, { name });
      }
    });
  });
}
