import { expect } from "chai";
import { until, type Client, type Json } from "./client";
import { BACKENDS, cleanUps } from "./databases";
import { runApp } from "./instances";

for (const backend of BACKENDS) {
  describe(`The example app's record of a deletion on ${backend.name}`, function () {
    this.timeout(120_000);
    const defer = cleanUps();
    let admin: Client;

    before(async function () {
      ({ admin } = await runApp(await backend.create(this, defer), defer));
    });

    it("has a role's permissions, and the users who held it", async () => {
      const role = await admin.addRole(["users:read", "audit:read"]);
      const add = (email: string) => admin.addUser({ email, roles: [role.name] });
      await add("zoe@example.com");
      await add("ada@example.com");
      await admin.expect(204, "DELETE", `/users/${(await add("gone@example.com")).id}`);

      await admin.expect(204, "DELETE", `/roles/${role.id}`);
      expect((await admin.auditOf(role, "role.deleted")).details).to.eql({
        permissions: ["audit:read", "users:read"],
        holders: ["ada@example.com", "zoe@example.com"],
      });
    });

    it("has a user's name and roles", async () => {
      const { user, role } = await admin.addMember();
      await admin.expect(204, "DELETE", `/users/${user.id}`);
      expect((await admin.auditOf(user, "user.deleted")).details).to.eql({
        name: user.name,
        roles: [role.name],
      });
    });

    it("has every holder of a role, even if they do not fit into one entry", async () => {
      const role = await admin.addRole();
      const emails = Array.from({ length: 240 }, (_, n) => `${n}@example.com`.padStart(254, "x"));
      await Promise.all(
        [0, 60, 120, 180].map(async (start) => {
          for (const email of emails.slice(start, start + 60))
            await admin.addUser({ email, roles: [role.name] });
        }),
      );
      await admin.expect(204, "DELETE", `/roles/${role.id}`);

      const { holders, moreHolders } = (await admin.auditOf(role, "role.deleted")).details;
      expect(holders.length + moreHolders).to.equal(emails.length);
      const recorded = await until(async () => {
        const { items } = await admin.search("/audit", role.id);
        const all = items.flatMap(({ details }: Json) => details.holders ?? []);
        return all.length >= emails.length && all;
      });
      expect(recorded).to.have.members(emails);
    });
  });
}
