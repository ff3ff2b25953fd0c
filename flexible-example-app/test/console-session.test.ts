import { expect } from "chai";
import sinon from "sinon";
import { ADMIN, Client, PASSWORD, type Json } from "./client";
import { cleanUps, scratchFolder } from "./databases";
import { runApp } from "./instances";
import { tabs, withoutFeed, type Tab } from "./tabs";

describe("A session in the example app's console", function () {
  this.timeout(90_000);
  const openTab = tabs();
  const defer = cleanUps();
  let admin: Client;
  let user: Json;

  before(async () => {
    ({ admin } = await runApp({ DATA_DIR: await scratchFolder(defer) }, defer));
  });
  beforeEach(async () => void (user = await admin.addUser({ roles: ["admin"] })));
  afterEach(() => sinon.restore());

  async function beginForm(tab: Tab, name: string): Promise<void> {
    await tab.button(`Edit ${ADMIN.email}`).click();
    await tab.field("Name").fill(name);
  }

  it("is revoked by signing out", async () => {
    const tab = await openTab(admin, user);
    const copy = new Client(admin.url, await tab.token());
    await tab.button("Sign out").click();
    await tab.button("Sign in").waitFor();
    await copy.expect(401, "GET", "/auth/me");
    expect(await tab.alert(/./).count()).to.equal(0);
  });

  it("says so if signing out did not reach the server", async () => {
    const tab = await openTab(admin, user);
    await tab.page.route("**/auth/logout", (route) => route.abort());
    await tab.button("Sign out").click();
    await tab.alert("the server has not confirmed it").waitFor();
    expect(await tab.token()).to.equal(null);
  });

  it("says that it has expired, and brings the form back after signing in", async () => {
    // The device's clock is a day behind the server's.
    const yesterday = Date.now() - 86_400_000;
    const tab = await openTab(admin, user, {
      prepare: (page) => page.clock.setFixedTime(yesterday),
    });
    await beginForm(tab, "Typed before the end");
    await tab.page.clock.setFixedTime(yesterday + 3_601_000);
    sinon.useFakeTimers({ now: Date.now() + 3_601_000, toFake: ["Date"] });

    // A reload of the list can meet the expiry first, and the form is then out of the page.
    await tab.page.evaluate("document.querySelector('dialog form')?.requestSubmit()");
    await tab.alert(/Your session has expired.*Your form is kept/).waitFor();
    expect(await tab.page.getByRole("table").count()).to.equal(0);
    await tab.signIn(user);
    expect(await tab.field("Name").inputValue()).to.equal("Typed before the end");
    await tab.confirm();
    await tab.row("Typed before the end").waitFor();
  });

  it("says at once that it was ended, and shows its form to no other user", async () => {
    const tab = await openTab(admin, user);
    await beginForm(tab, "Private");
    await admin.expect(204, "DELETE", `/users/${user.id}`);
    await tab.alert("Your session has ended").waitFor();
    await tab.signIn(ADMIN);
    await tab.row(ADMIN.email).waitFor();
    expect(await tab.page.locator("dialog").count()).to.equal(0);
  });

  it("goes on without a word when its user changes the password", async () => {
    const tab = await openTab(admin, user);
    await tab.page.getByRole("status").getByText("Live").waitFor();
    await tab.button("Change password").click();
    await tab.field("Current password").fill(PASSWORD);
    await tab.field("New password").fill("a new password");
    const login = tab.page.waitForRequest("**/auth/login");
    await tab.page.route("**/auth/login", async (route) => {
      // By the time that this entry is there, the old socket is being closed.
      await admin.auditOf(user, "user.password-changed");
      await admin.auditOf(await admin.addRole(), "role.created");
      const isSignedOut = await tab.button("Sign in").isVisible();
      await (isSignedOut ? route.abort() : route.continue());
    });
    await tab.confirm();
    expect(await (await login).response()).not.to.equal(null);
    await new Client(admin.url, await tab.token()).get("/auth/me");
  });

  it("says what a demoted user has lost, removes the feed, and keeps their form", async () => {
    const editor = await admin.addRole(["users:read", "users:write"]);
    const tab = await openTab(admin, user);
    await tab.page.getByRole("status").getByText("Live").waitFor();
    await tab.button(`Edit ${user.email}`).click();
    await tab.field("Name").fill("Half typed");

    await admin.expect(200, "PATCH", `/users/${user.id}`, { roles: [editor.name] });
    await tab.dialog.getByText(/Your access has changed. You no longer have audit:read/).waitFor();
    expect(await tab.field("Name").inputValue()).to.equal("Half typed");
    await tab.confirm("Cancel");
    await tab.alert("You no longer have audit:read").waitFor();
    expect(await tab.page.getByText("Live", { exact: true }).count()).to.equal(0);
    expect(await tab.page.getByRole("link").allInnerTexts()).to.eql(["Users"]);

    await admin.expect(200, "PATCH", `/roles/${editor.id}`, { permissions: ["routes:read"] });
    await tab.alert("users:read, users:write. You now have routes:read.").waitFor();
    await tab.page.getByRole("heading", { name: "Routes" }).waitFor();
  });

  it("learns of a demotion from a refusal, if the feed is silent", async () => {
    const tab = await openTab(admin, user, { prepare: withoutFeed });
    await tab.open("Routes");
    await admin.expect(200, "PATCH", `/users/${user.id}`, { roles: [] });
    await tab.page.getByRole("link", { name: "Audit" }).click();
    await tab.alert("Your access has changed").waitFor();
  });
});
