import { expect } from "chai";
import type { Route } from "playwright-core";
import { ADMIN, until, type Client, type Json } from "./client";
import { cleanUps, scratchFolder } from "./databases";
import { runApp } from "./instances";
import { tabs, withoutFeed, type Tab } from "./tabs";

describe("The example app's console with two administrators", function () {
  this.timeout(90_000);
  const openTab = tabs();
  const defer = cleanUps(afterEach);
  let admin: Client;
  let colleague: Json;
  let sam: Json;
  let role: Json;

  beforeEach(async () => {
    ({ admin } = await runApp({ DATA_DIR: await scratchFolder(defer) }, defer));
    colleague = await admin.addUser({ roles: ["admin"] });
    sam = await admin.addUser({ name: "Sam", email: "sam@example.com", roles: ["admin"] });
    role = await admin.addRole(["users:read", "users:write"], "Support");
  });

  /** Collects the changes that a tab sends. */
  function changesOf({ page }: Tab): Json[] {
    const sent: Json[] = [];
    page.on("request", (request) => {
      if (request.method() === "GET") return;
      sent.push({ body: request.postDataJSON(), ifMatch: request.headers()["if-match"] });
    });
    return sent;
  }

  async function untick(tab: Tab, label: string, box: string): Promise<void> {
    await tab.button(`Edit ${label}`).click();
    await tab.box(box).uncheck();
    await tab.confirm();
  }

  const kinds = [
    { title: "Users", label: "sam@example.com", box: "admin", left: { roles: [] } },
    { title: "Roles", label: "Support", box: "users:write", left: { permissions: ["users:read"] } },
  ];
  for (const { title, label, box, left } of kinds) {
    const pathOf = () => (title === "Users" ? `/users/${sam.id}` : `/roles/${role.id}`);

    async function bothAt(options = {}): Promise<[Tab, Tab]> {
      const both: [Tab, Tab] = [
        await openTab(admin, ADMIN),
        await openTab(admin, colleague, options),
      ];
      for (const tab of both) await tab.open(title);
      return both;
    }

    it(`${title}: a form opened from a stale list is fresh, and sends only what changed`, async () => {
      const [first, second] = await bothAt({ prepare: withoutFeed });
      await untick(first, label, box);
      const sent = changesOf(second);

      await second.button(`Edit ${label}`).click();
      await second.field("Name").fill("Renamed");
      await second.confirm();
      expect(await admin.get(pathOf())).to.deep.include({ name: "Renamed", ...left });
      expect(sent.map(({ body }) => body)).to.eql([{ name: "Renamed" }]);
      expect(sent[0].ifMatch).to.match(/^".+"$/);
    });

    it(`${title}: a form that was open during the other's change shows it, and undoes nothing`, async () => {
      const [first, second] = await bothAt();
      await second.button(`Edit ${label}`).click();
      await second.field("Name").fill("Renamed");
      await untick(first, label, box);

      await second.button("Save").click();
      await second.alert("Not saved: someone else has changed").waitFor();
      expect((await admin.get(pathOf())).name).not.to.equal("Renamed");
      expect(await second.box(box).isChecked()).to.equal(false);
      await second.confirm();
      expect(await admin.get(pathOf())).to.deep.include({ name: "Renamed", ...left });
    });

    it(`${title}: a deletion waits for a second look if the record has changed`, async () => {
      const [first, second] = await bothAt();
      await second.button(`Delete ${label}`).click();
      await second.dialog.waitFor();
      await untick(first, label, box);

      await second.button("Delete").click();
      await second.alert("Not deleted").waitFor();
      await admin.get(pathOf());
      await second.confirm("Delete");
      await admin.expect(404, "GET", pathOf());
      await first.row(label).waitFor({ state: "detached" });
    });
  }

  describe("when a role changes while a user's form is open", () => {
    const rename = () => admin.expect(200, "PATCH", `/roles/${role.id}`, { name: "Help" });
    const rolesOfSam = async () => (await admin.get(`/users/${sam.id}`)).roles;

    async function editSam(roles: string[]): Promise<Tab> {
      await admin.expect(200, "PATCH", `/users/${sam.id}`, { roles });
      const tab = await openTab(admin, colleague);
      await tab.open("Users");
      await tab.button("Edit sam@example.com").click();
      return tab;
    }

    it("keeps a renamed role unticked", async () => {
      const tab = await editSam(["Support"]);
      await tab.box("Support").uncheck();
      await rename();
      await tab.button("Save").click();
      await tab.alert("Not saved: someone else has changed").waitFor();
      expect(await tab.box("Help").isChecked()).to.equal(false);
      await tab.confirm();
      expect(await rolesOfSam()).to.eql([]);
    });

    it("gives the role that was ticked, not another that has taken its name", async () => {
      const tab = await editSam([]);
      await tab.box("Support").check();
      await rename();
      await admin.addRole([], "Support");
      await tab.confirm();
      expect(await rolesOfSam()).to.eql(["Help"]);
    });

    it("refreshes the boxes, and says why, if a ticked role was deleted", async () => {
      const other = await admin.addRole([], "Sales");
      const tab = await editSam([]);
      for (const name of ["Support", "Sales"]) await tab.box(name).check();
      await rename();
      await admin.expect(204, "DELETE", `/roles/${other.id}`);
      await tab.button("Save").click();
      await tab.alert("a role that you ticked has been deleted").waitFor();
      expect(await tab.box("Sales").count()).to.equal(0);
      expect(await tab.box("Help").isChecked()).to.equal(true);
      await tab.confirm();
      expect(await rolesOfSam()).to.eql(["Help"]);
    });
  });

  it("merges the boxes of two forms for one role", async () => {
    const [first, second] = [await openTab(admin, ADMIN), await openTab(admin, colleague)];
    for (const tab of [first, second]) await tab.open("Roles");
    await second.button("Edit Support").click();
    await second.box("audit:read").check();
    await second.box("users:read").uncheck();
    await first.box("Support has users:write").uncheck();
    await first.box("Support has routes:read").check();
    await until(async () =>
      (await admin.get(`/roles/${role.id}`)).permissions.includes("routes:read"),
    );

    await second.button("Save").click();
    await second.dialog.getByText("users:read, users:write → routes:read, users:read").waitFor();
    await second.confirm();
    expect((await admin.get(`/roles/${role.id}`)).permissions).to.eql([
      "audit:read",
      "routes:read",
    ]);
  });

  it("keeps both of two ticks that are made at once", async () => {
    const both = [await openTab(admin, ADMIN), await openTab(admin, colleague)];
    // Each tab's first change is held until both have read the role.
    const held: Route[] = [];
    for (const tab of both) {
      await tab.open("Roles");
      await tab.page.route(`**/roles/${role.id}`, (route) =>
        route.request().method() === "PATCH" && held.length < 2
          ? held.push(route)
          : route.continue(),
      );
    }
    await both[0]!.box("Support has audit:read").check();
    await both[1]!.box("Support has routes:read").check();
    await until(() => held.length === 2);
    await Promise.all(held.map((route) => route.continue()));

    await until(async () => (await admin.get(`/roles/${role.id}`)).permissions.length === 4);
    for (const tab of both) {
      for (const permission of ["audit:read", "routes:read"])
        await until(() => tab.box(`Support has ${permission}`).isChecked());
    }
  });

  it("takes a tick back, and says why, if it cannot be saved", async () => {
    const { user } = await admin.addMember("roles:read", "roles:write", "permissions:read");
    const tab = await openTab(admin, user);
    await tab.box("Support has audit:read").click();
    await tab.alert("This role has access that you lack.").waitFor();
    expect(await tab.box("Support has audit:read").isChecked()).to.equal(false);
  });

  it("keeps the lists fresh, also for a user who may not read the audit trail", async () => {
    const tab = await openTab(admin, (await admin.addMember("users:read", "roles:read")).user);
    await tab.row("sam@example.com").waitFor();
    await admin.expect(200, "PATCH", `/users/${sam.id}`, { roles: ["Support"] });
    await tab.row("sam@example.com").getByText("Support").waitFor();
    await admin.expect(200, "PATCH", `/roles/${role.id}`, { name: "Help desk" });
    await tab.row("sam@example.com").getByText("Help desk").waitFor();

    await tab.open("Roles");
    await admin.expect(204, "DELETE", `/roles/${role.id}`);
    await tab.row("Help desk").waitFor({ state: "detached" });
  });
});
