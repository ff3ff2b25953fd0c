import { replies, request, session } from "./api.js";
import { activityPanel, auditPage } from "./audit.js";
import { ask, discardDialog, resumeDialog, suspendDialog } from "./dialog.js";
import { button, fill, h, notify } from "./dom.js";
import { openFeed } from "./feed.js";
import { field, form } from "./form.js";
import { rolesPage } from "./roles.js";
import { routesPage } from "./routes.js";
import { name } from "./text.js";
import { usersPage } from "./users.js";

// Hiding a page is a courtesy. The server is what refuses.
const PAGES = [
  {
    title: "Users",
    needs: "users:read",
    about: "Who can sign in, and with which roles.",
    render: usersPage,
  },
  {
    title: "Roles",
    needs: "roles:read",
    about: "What each role may do. A change counts from the next request.",
    render: rolesPage,
  },
  { title: "Audit", needs: "audit:read", about: "Every change, newest first.", render: auditPage },
  {
    title: "Routes",
    needs: "routes:read",
    about: "What the business layer answers, and to whom.",
    render: routesPage,
  },
].map((page) => ({ ...page, href: `#${page.title.toLowerCase()}` }));

const NO_PAGE = {
  title: "Welcome",
  about: "Your roles open none of the console's pages.",
  render: () => false,
};

const root = document.body.appendChild(h("div"));
let screen;
/** Who was signed in last, with the access that the page showed them. */
let previous;

/** Shows the console or the sign-in page. An open form outlasts both, for the same user. */
async function showScreen(message) {
  screen?.abort();
  const { signal } = (screen = new AbortController());
  if (!session.token()) return showSignIn(message);
  try {
    const me = await request("GET", "/auth/me");
    if (signal.aborted) return;
    const isSameUser = me.id === previous?.id;
    const news = isSameUser ? accessChange(previous, me) : undefined;
    if (!isSameUser) discardDialog();
    previous = me;
    showConsole(me, signal, news);
    resumeDialog(news);
  } catch (error) {
    if (!signal.aborted) showSignIn(error.message);
  }
}

function accessChange({ permissions: before }, { permissions: after }) {
  const lost = before.filter((permission) => !after.includes(permission));
  const gained = after.filter((permission) => !before.includes(permission));
  const sentences = [
    lost.length > 0 && `You no longer have ${lost.join(", ")}.`,
    gained.length > 0 && `You now have ${gained.join(", ")}.`,
  ].filter(Boolean);
  return sentences.length > 0 ? `Your access has changed. ${sentences.join(" ")}` : undefined;
}

/** Shows the console anew once the user's permissions are no longer those of `me`. */
function followAccess(me, feed, signal) {
  async function compare() {
    const present = await request("GET", "/auth/me");
    if (!signal.aborted && accessChange(me, present)) await showScreen();
  }
  const check = () => compare().catch(notify);
  for (const type of ["access.changed", "open"]) feed.addEventListener(type, check, { signal });
  replies.addEventListener("forbidden", check, { signal });
}

function notice(...sentences) {
  const text = sentences.filter(Boolean).join(" ");
  return text !== "" && h("p", { class: "notice", role: "alert" }, text);
}

function brand() {
  return h("p", { class: "brand" }, h("img", { src: "/console/logo.svg", alt: "" }), "Flexible");
}

function showSignIn(message) {
  const kept = suspendDialog() && `Your form is kept, and returns when ${previous.email} signs in.`;
  const fields = [
    field("Email", "email", { type: "email", autocomplete: "username" }),
    field("Password", "password", { type: "password", autocomplete: "current-password" }),
  ];
  const submit = (data) => session.signIn(data.get("email"), data.get("password"));
  const signIn = form(fields, h("button", { class: "primary" }, "Sign in"), submit);
  document.title = "Sign in · Flexible";
  fill(
    root,
    h(
      "main",
      { class: "sign-in card" },
      brand(),
      h("h1", {}, "Sign in"),
      notice(message, kept),
      signIn,
    ),
  );
  signIn.elements.email.focus();
}

function showConsole(me, signal, news) {
  const can = (permission) => me.permissions.includes(permission);
  const pages = PAGES.filter(({ needs }) => can(needs));
  const links = pages.map(({ title, href }) => h("a", { href }, title));
  const feed = openFeed(signal);
  const main = h("main");
  let visit;

  async function showPage(message) {
    visit?.abort();
    visit = new AbortController();
    const context = { me, can, feed, signal: AbortSignal.any([signal, visit.signal]) };
    const page = pages.find(({ href }) => href === location.hash) ?? pages[0] ?? NO_PAGE;
    for (const link of links) link.ariaCurrent = link.hash === page.href ? "page" : null;
    const heading = h("h1", { tabindex: "-1" }, page.title);
    document.title = `${page.title} · Flexible`;
    fill(main, heading, h("p", { class: "about" }, page.about), notice(message));
    heading.focus();
    const content = await page.render(context);
    if (content && !context.signal.aborted) main.append(content);
  }

  const account = h(
    "div",
    { class: "account" },
    name(me.name),
    h("small", {}, me.email),
    button("Change password", () => changePassword(me)),
    button("Sign out", () => session.signOut()),
  );
  const sidebar = h("header", { class: "sidebar" }, brand(), h("nav", {}, links), account);
  fill(root, h("div", { class: "shell" }, sidebar, main, can("audit:read") && activityPanel(feed)));
  addEventListener("hashchange", () => showPage().catch(notify), { signal });
  followAccess(me, feed, signal);
  showPage(news).catch(notify);
}

function changePassword({ email }) {
  const content = [
    field("Current password", "currentPassword", {
      type: "password",
      autocomplete: "current-password",
    }),
    field("New password", "newPassword", { type: "password", autocomplete: "new-password" }),
  ];
  ask({ title: "Change password", content }, (data) =>
    session.renew(async () => {
      await request("POST", "/auth/password", Object.fromEntries(data));
      // The change has ended every token, this tab's too.
      await session.signIn(email, data.get("newPassword"));
    }),
  );
}

session.addEventListener("change", ({ detail }) => showScreen(detail));
showScreen();
