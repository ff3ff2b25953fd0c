import { h } from "./dom.js";

/**
 * The invisible characters that a name stored by an older release can have. Those that scripts and
 * emoji need count only where they plainly do not belong. The server has the exact rule.
 */
const UNSEEN = new RegExp(
  `(${[
    String.raw`[\p{DI}--[\p{Join_Control}\p{VS}\u180e\u{e0020}-\u{e007f}]]`,
    String.raw`(?<=^|[\p{ASCII}\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{Join_Control}])\p{DI}(?!\u20e3)`,
    String.raw`[\p{Zl}\p{Zp}\u2800\xa0\u2000-\u200a\u205f\ufff9-\ufffc]`,
  ].join("|")})`,
  "v",
);

/** A user's text. It cannot reorder what stands around it, and its invisible characters show. */
export function name(text) {
  const marked = (character) => {
    const code = character.codePointAt(0).toString(16).toUpperCase().padStart(4, "0");
    return h("span", { class: "unseen", "data-code": `U+${code}` }, character);
  };
  const parts = text.split(UNSEEN).map((part, index) => (index % 2 === 1 ? marked(part) : part));
  return h("bdi", {}, parts);
}

/** One line for each field. A change, `{ from, to }`, is shown with an arrow. */
export function details(fields) {
  return Object.entries(fields).map(([field, value]) =>
    h(
      "small",
      {},
      `${field}: `,
      value?.to === undefined ? show(value) : [show(value.from), " → ", show(value.to)],
    ),
  );
}

function show(value) {
  if (!Array.isArray(value)) return typeof value === "string" ? name(value) : JSON.stringify(value);
  return value.length === 0 ? "none" : value.map((each, index) => [index > 0 && ", ", show(each)]);
}
