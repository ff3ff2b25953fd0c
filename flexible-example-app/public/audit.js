import { request } from "./api.js";
import { fill, h, notify, table, tag } from "./dom.js";
import { list } from "./list.js";
import { details, name } from "./text.js";

const RECENT = 7;

export function auditPage({ feed, signal }) {
  const row = (entry) => [
    actionTag(entry),
    [name(entry.subject.label), details(entry.details)],
    actorOf(entry),
    time(entry, { dateStyle: "medium", timeStyle: "medium" }),
  ];
  return list("/audit", { follow: { feed, signal, event: "audit.recorded" } }, (entries) =>
    table(["Action", "Subject", "By", "When"], entries.map(row)),
  ).element;
}

/** The latest entries, as the socket brings them. */
export function activityPanel(feed) {
  const status = h("span", { class: "status", role: "status" }, "Connecting");
  const items = h("ol");
  let recent = [];

  function add(entries) {
    const byId = new Map([...recent, ...entries].map((entry) => [entry.id, entry]));
    recent = [...byId.values()].sort((a, b) => (a.id < b.id ? 1 : -1)).slice(0, RECENT);
    const item = (entry) =>
      h(
        "li",
        {},
        actionTag(entry),
        time(entry, { timeStyle: "short" }),
        name(entry.subject.label),
        h("small", {}, `by ${actorOf(entry)}`),
      );
    fill(items, recent.map(item));
  }

  function showStatus(isLive) {
    status.textContent = isLive ? "Live" : "Reconnecting";
    status.classList.toggle("live", isLive);
  }

  feed.addEventListener("audit.recorded", ({ detail }) => add([detail]));
  feed.addEventListener("close", () => showStatus(false));
  feed.addEventListener("open", () => {
    showStatus(true);
    // A socket brings nothing of the time before it opened.
    request("GET", `/audit?pageSize=${RECENT}`).then((page) => add(page.items), notify);
  });
  return h(
    "aside",
    { "aria-label": "Activity" },
    h("header", {}, h("h2", {}, "Activity"), status),
    items,
  );
}

function actionTag({ action }) {
  return tag(action, { created: "good", deleted: "bad" }[action.split(".")[1]]);
}

function actorOf({ actor }) {
  return actor?.email ?? "the system";
}

function time({ occurredAt }, format) {
  return h(
    "time",
    { datetime: occurredAt },
    new Date(occurredAt).toLocaleString(undefined, format),
  );
}
