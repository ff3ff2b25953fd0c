import { expect } from "chai";
import { ADMIN, type Client } from "./client";
import { cleanUps, SQLITE } from "./databases";
import { runApp } from "./instances";
import { restoreRelease } from "./release";
import { tabs, type Tab } from "./tabs";

const PHONE = { width: 375 };
const LONG_NAME = "W".repeat(60);
const LONG_EMAIL = `${"long".repeat(20)}@example.com`;

describe("The layout of the example app's console", function () {
  this.timeout(90_000);
  const openTab = tabs();
  const defer = cleanUps();
  let admin: Client;

  before(async function () {
    ({ admin } = await runApp((await restoreRelease(SQLITE, this, defer)).environment, defer));
    await admin.addRole(["users:read"], LONG_NAME);
    const user = await admin.addUser({ name: LONG_NAME, email: LONG_EMAIL, roles: [LONG_NAME] });
    await admin.auditOf(user, "user.created");
  });

  /** The elements that reach past the side of the screen, or that scroll sideways. */
  function outOfSight({ page }: Tab): Promise<string[]> {
    return page.locator("body *").evaluateAll((elements) =>
      elements
        .filter((element) => {
          const { left, right } = element.getBoundingClientRect();
          const scrolls =
            element.matches(".scroll, dialog") && element.scrollWidth > element.clientWidth;
          return left < 0 || right > document.documentElement.clientWidth || scrolls;
        })
        .map((element) => element.outerHTML.slice(0, 80)),
    );
  }

  it("fits every page on a phone", async () => {
    const tab = await openTab(admin, ADMIN, PHONE);
    for (const title of ["Users", "Roles", "Audit", "Routes"]) {
      await tab.open(title);
      expect(await outOfSight(tab), title).to.eql([]);
    }
    await tab.button("Sign out").click();
    await tab.button("Sign in").waitFor();
    expect(await outOfSight(tab)).to.eql([]);
  });

  it("fits every dialog on a phone", async () => {
    const tab = await openTab(admin, ADMIN, PHONE);
    const dialogs = {
      Users: ["New user", `Edit ${LONG_EMAIL}`, `Delete ${LONG_EMAIL}`, "Change password"],
      Roles: ["New role", `Edit ${LONG_NAME}`, `Delete ${LONG_NAME}`],
    };
    for (const [title, buttons] of Object.entries(dialogs)) {
      await tab.open(title);
      for (const name of buttons) {
        await tab.button(name).click();
        await tab.dialog.waitFor();
        expect(await outOfSight(tab), name).to.eql([]);
        await tab.confirm("Cancel");
      }
    }
  });

  it("names each box of the grid on a phone, where the columns have no headings", async () => {
    const tab = await openTab(admin, ADMIN, PHONE);
    await tab.open("Roles");
    const shown = await tab
      .box(`${LONG_NAME} has audit:read`)
      .evaluate((box) => getComputedStyle(box.parentElement!, "::after").content);
    expect(shown).to.equal('"audit:read"');
  });

  it("shows the invisible characters of stored names, and edits their records", async () => {
    const tab = await openTab(admin, ADMIN);
    await tab.button("Edit odd@example.com").click();
    await tab.field("Email").fill("sam@example.com");
    await tab.confirm();
    const row = tab.row("sam@example.com");
    await row.waitFor();
    expect(await row.ariaSnapshot()).to.match(/Sam ?U\+202E.*nimda.*admin ?U\+200B/);
  });
});
