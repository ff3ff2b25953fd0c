import { replies, request } from "./api.js";
import { button, fill, h, notify } from "./dom.js";

const TYPING_MS = 200;
const BURST_MS = 500;

/**
 * A list from the server, with search and pages. `render` turns a page's items into an element.
 * With `follow`, it is read again after each such `event` of the `feed`, until `signal` aborts.
 */
export function list(path, { pageSize = 20, action = false, follow }, render) {
  const query = { page: 1, pageSize, search: "" };
  const results = h("div");
  let latest;
  let shown;
  let typing;

  async function load() {
    const pending = (latest = request("GET", `${path}?${new URLSearchParams(query)}`));
    const { items, total, page } = await pending;
    if (pending !== latest) return;
    const pages = Math.max(1, Math.ceil(total / pageSize));
    if (page > pages) return turnTo(pages);
    // Drawing the same rows again would cost the user a selection, or a click that has begun.
    const state = JSON.stringify([items, total, page]);
    if (state === shown) return;
    shown = state;
    const scrollLeft = results.firstChild?.scrollLeft ?? 0;
    fill(
      results,
      h(
        "div",
        { class: "scroll" },
        total > 0 ? render(items) : h("p", { class: "empty" }, "Nothing found."),
      ),
      h(
        "footer",
        {},
        h("span", {}, pages > 1 ? `${total} in all, page ${page} of ${pages}` : `${total} in all`),
        pages > 1 && button("Previous", () => turnTo(page - 1), { disabled: page === 1 }),
        pages > 1 && button("Next", () => turnTo(page + 1), { disabled: page === pages }),
      ),
    );
    results.firstChild.scrollLeft = scrollLeft;
  }

  function turnTo(page = query.page) {
    query.page = page;
    return load().catch(notify);
  }

  function oninput({ target }) {
    query.search = target.value;
    clearTimeout(typing);
    typing = setTimeout(() => turnTo(1), TYPING_MS);
  }

  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search",
    oninput,
  });
  if (follow) keepFresh(path, follow, () => turnTo());
  turnTo(1);
  return {
    element: h("section", { class: "card" }, h("header", {}, search, action), results),
    /** Reads and draws the list, even if it has not changed. */
    redraw() {
      shown = undefined;
      return turnTo();
    },
  };
}

/** The server knows what belongs on this page of this search, and is asked once for a burst. */
function keepFresh(path, { feed, event, signal }, reload) {
  let timer;
  const reloadSoon = () => {
    timer ??= setTimeout(() => {
      timer = undefined;
      if (!signal.aborted) reload();
    }, BURST_MS);
  };
  // A socket brings nothing of the time before it opened.
  for (const type of [event, "open"]) feed.addEventListener(type, reloadSoon, { signal });
  replies.addEventListener("write", ({ detail }) => detail.startsWith(path) && reload(), {
    signal,
  });
}
