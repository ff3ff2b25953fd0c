import { expect } from "chai";
import type { Browser, Locator, Page } from "playwright-core";
import { launchBrowser } from "../../test/browser";
import { PASSWORD, type Client } from "./client";
import { cleanUps } from "./databases";

export interface Account {
  readonly email: string;
  readonly password?: string;
}

/** One user's tab of the console. */
export class Tab {
  constructor(readonly page: Page) {}

  button(name: string): Locator {
    return this.page.getByRole("button", { name, exact: true });
  }

  box(name: string): Locator {
    return this.page.getByRole("checkbox", { name, exact: true });
  }

  field(name: string): Locator {
    return this.page.getByLabel(name, { exact: true });
  }

  row(text: string): Locator {
    return this.page.getByRole("row").filter({ hasText: text });
  }

  alert(text: string | RegExp): Locator {
    return this.page.getByRole("alert").filter({ hasText: text });
  }

  get dialog(): Locator {
    return this.page.getByRole("dialog");
  }

  token(): Promise<string> {
    return this.page.evaluate("sessionStorage.getItem('token')");
  }

  async signIn({ email, password = PASSWORD }: Account): Promise<void> {
    await this.button("Sign in").waitFor();
    await this.field("Email").fill(email);
    await this.field("Password").fill(password);
    await this.button("Sign in").click();
    await this.page.locator(".shell").waitFor();
  }

  async open(name: string): Promise<void> {
    await this.page.getByRole("link", { name }).click();
    await this.page.getByRole("heading", { name, exact: true }).waitFor();
    await this.page.locator("tbody").waitFor();
  }

  /** Presses a dialog's button, and waits until the dialog has closed. */
  async confirm(name = "Save"): Promise<void> {
    await this.button(name).click();
    await this.dialog.waitFor({ state: "detached" });
  }
}

interface TabOptions {
  readonly width?: number;
  /** Runs before the console loads. */
  readonly prepare?: (page: Page) => Promise<unknown>;
}

/** For a suite: the way to open a signed-in tab. A test fails if a script in one of its tabs does. */
export function tabs(): (app: Client, account: Account, options?: TabOptions) => Promise<Tab> {
  const [afterSuite, afterTest] = [cleanUps(), cleanUps(afterEach)];
  let browser: Browser;
  before(async function () {
    browser = await launchBrowser(this);
    afterSuite(() => browser.close());
  });

  return async ({ url }, account, { width = 1360, prepare } = {}) => {
    const page = await browser.newPage({ viewport: { width, height: 740 } });
    const errors: string[] = [];
    page.on("pageerror", ({ message }) => errors.push(message));
    afterTest(() => page.close().then(() => expect(errors).to.eql([])));
    await prepare?.(page);
    await page.goto(url);
    const tab = new Tab(page);
    await tab.signIn(account);
    return tab;
  };
}

/** For `prepare`: the page's socket opens, and never brings anything. */
export function withoutFeed(page: Page): Promise<unknown> {
  return page.routeWebSocket(/\/ws/, () => {});
}
