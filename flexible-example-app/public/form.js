import { h } from "./dom.js";
import { name as showName } from "./text.js";

/** The conflicts that are about one field. */
const FIELD_OF_CODE = { email_taken: "email", name_taken: "name" };

function messageFor(name) {
  return h("p", { class: "problem", id: `${name}-problem` });
}

export function field(label, name, attributes = {}) {
  const input = h("input", {
    id: `${name}-field`,
    name,
    "aria-describedby": `${name}-problem`,
    ...attributes,
  });
  return h(
    "div",
    { class: "field" },
    h("label", { for: input.id }, label),
    input,
    messageFor(name),
  );
}

/** A box for each option, and for each chosen value that the options lack. `labelOf` names a value. */
export function choices(label, name, options, chosen = [], labelOf = (value) => value) {
  const box = (value) =>
    h("input", {
      type: "checkbox",
      name,
      value,
      checked: chosen.includes(value),
      "aria-describedby": `${name}-problem`,
    });
  return h(
    "fieldset",
    { class: "field" },
    h("legend", {}, label),
    h(
      "div",
      { class: "choices" },
      [...new Set([...options, ...chosen])].map((value) =>
        h("label", {}, box(value), showName(labelOf(value))),
      ),
    ),
    messageFor(name),
  );
}

/** A form that leaves validation to the server, and shows each message by its field. */
export function form(content, actions, submit) {
  const general = h("p", { class: "problem", role: "alert" });
  let isBusy = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    for (const problem of element.querySelectorAll(".problem")) problem.textContent = "";
    for (const input of element.querySelectorAll("input")) input.removeAttribute("aria-invalid");
    await submit(new FormData(element)).catch(explain);
    isBusy = false;
  }

  function explain({ message, code, issues = [{ path: [FIELD_OF_CODE[code]], message }] }) {
    for (const { path, message } of issues) {
      const input = [...element.querySelectorAll("input")].find(({ name }) => name === path[0]);
      input?.setAttribute("aria-invalid", "true");
      const place = input?.closest(".field").querySelector(".problem") ?? general;
      place.textContent = `${place.textContent} ${message}`.trim();
    }
    // In a long form, the message and the buttons can be below the edge of the screen.
    if (general.textContent) element.lastChild.scrollIntoView({ block: "nearest" });
    element.querySelector("[aria-invalid]")?.focus();
  }

  const element = h(
    "form",
    { novalidate: true, onsubmit },
    content,
    general,
    h("div", { class: "actions" }, actions),
  );
  return element;
}

/** The value of each field in `element`. A group of boxes gives the list of the ticked ones. */
export function valuesIn(element) {
  const values = {};
  for (const { type, name, value, checked } of element.querySelectorAll("input")) {
    values[name] =
      type === "checkbox" ? [...(values[name] ?? []), ...(checked ? [value] : [])] : value;
  }
  return values;
}

/** Sets the fields that `values` names, and leaves the others. */
export function setValues(element, values) {
  for (const input of element.querySelectorAll("input")) {
    const value = values[input.name];
    if (Array.isArray(value)) input.checked = value.includes(input.value);
    else if (value !== undefined) input.value = value;
  }
}
