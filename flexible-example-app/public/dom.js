/**
 * Makes an element. A child that is a string becomes a text node, never markup, and one that is
 * false or missing is left out. An attribute whose name starts with "on" is a listener.
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
}

/** Replaces an element's children. The focus moves to the new control with the same label. */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement;
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child !== false && child != null),
  );
  if (focused) focusLike(focused, element);
}

/** Moves the focus to the control in `element` that has the label of `old`, or else to the title. */
export function focusLike(old, element) {
  const labelOf = (control) =>
    control.getAttribute("aria-label") ?? (control.id || control.textContent || control.value);
  const controls = [...element.querySelectorAll("a, button:enabled, input:enabled")];
  const successor = controls.find((control) => labelOf(control) === labelOf(old));
  (successor ?? document.querySelector("h1"))?.focus();
}

export function button(text, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

export function tag(text, kind = "") {
  return h("span", { class: `tag ${kind}` }, text);
}

/** Where there is no room for columns, each row is a block, and a cell shows its own heading. */
export function table(headings, rows) {
  const labels = headings.map((heading) => (typeof heading === "string" && heading) || null);
  return h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((heading) => h("th", { scope: "col" }, heading)),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map(([first, ...cells]) =>
        h(
          "tr",
          {},
          h("th", { scope: "row" }, first),
          cells.map((cell, index) => h("td", { "data-label": labels[index + 1] }, cell)),
        ),
      ),
    ),
  );
}

/** Shows a failure that belongs to no form. */
export function notify(error) {
  // The session is over, and the sign-in page says why.
  if (error.status === 401) return;
  const toast = h("p", { class: "toast", role: "alert" }, error.message);
  document.querySelector(".toast")?.remove();
  document.body.append(toast);
  setTimeout(() => toast.remove(), 8000);
}
