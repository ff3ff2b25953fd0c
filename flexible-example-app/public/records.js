import { read, request } from "./api.js";
import { ask } from "./dialog.js";
import { button, fill, h, notify } from "./dom.js";
import { setValues, valuesIn } from "./form.js";
import { details, name } from "./text.js";

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * The buttons that create, edit and delete the records under `path`. `fields(record)` resolves to
 * a form's fields, and `summary(record)` gives what a user should know before deleting it.
 * `toBody(values, content, stored)` resolves to what is sent for the values of the form in `content`.
 */
export function recordActions({
  noun,
  path,
  labelOf,
  fields,
  summary,
  toBody = (values) => values,
}) {
  async function create() {
    const content = h("div", {}, await fields());
    ask({ title: `New ${noun}`, content }, async () =>
      request("POST", path, await toBody(valuesIn(content), content, {})),
    );
  }

  async function edit(address) {
    let base = await read(address);
    const content = h("div", {}, await fields(base.record));
    let stored = valuesIn(content);

    ask({ title: `Edit ${noun}`, content }, async () => {
      const changes = differences(stored, valuesIn(content));
      if (Object.keys(changes).length === 0) return;
      const body = await toBody(changes, content, stored);
      if (await isAccepted(request("PATCH", address, body, base.etag))) return;

      const newer = await read(address);
      const newFields = await fields(newer.record);
      const [before, own] = [stored, valuesIn(content)];
      fill(content, changedMeanwhile(base.record, newer.record), newFields);
      [base, stored] = [newer, valuesIn(content)];
      setValues(content, merge(before, own, stored));
      throw new Error(
        `Not saved: someone else has changed this ${noun}. The form now has their changes and yours. Check it, and save again.`,
      );
    });
  }

  async function remove(address) {
    let base = await read(address);
    const content = h("div", {}, details(summary(base.record)));
    const question = {
      title: ["Delete ", name(labelOf(base.record)), "?"],
      content: [h("p", {}, "This takes effect at once."), content],
      confirm: "Delete",
      kind: "danger",
    };
    ask(question, async () => {
      if (await isAccepted(request("DELETE", address, undefined, base.etag))) return;
      const newer = await read(address);
      fill(content, details(summary(newer.record)), changedMeanwhile(base.record, newer.record));
      base = newer;
      throw new Error(`Not deleted: someone else has changed this ${noun}. Check it first.`);
    });
  }

  const rowButton = (text, record, act) =>
    button(text, () => act(`${path}/${record.id}`).catch(notify), {
      "aria-label": `${text} ${labelOf(record)}`,
    });
  return {
    newButton: () => button(`New ${noun}`, () => create().catch(notify), { class: "primary" }),
    rowActions: (record) =>
      h(
        "div",
        { class: "row-actions" },
        rowButton("Edit", record, edit),
        rowButton("Delete", record, remove),
      ),
  };
}

/** Resolves to `false` if the record had changed since it was read. Any other failure rejects. */
export function isAccepted(change) {
  return change.then(
    () => true,
    (error) => (error.status === 412 ? false : Promise.reject(error)),
  );
}

function differences(before, after) {
  return Object.fromEntries(
    Object.entries(after).filter(([field, value]) => !isSame(before[field], value)),
  );
}

/** What the user has changed since `before`, on top of `theirs`. Lists are merged box by box. */
function merge(before, own, theirs) {
  const merged = differences(before, own);
  for (const [field, chosen] of Object.entries(merged)) {
    if (!Array.isArray(chosen)) continue;
    const wasChosen = (value) => before[field].includes(value);
    merged[field] = [
      ...(theirs[field] ?? []).filter((value) => !wasChosen(value) || chosen.includes(value)),
      ...chosen.filter((value) => !wasChosen(value)),
    ];
  }
  return merged;
}

function changedMeanwhile(before, after) {
  const changes = Object.entries(differences(before, after)).map(([field, to]) => [
    field,
    { from: before[field], to },
  ]);
  return h(
    "div",
    { class: "notice" },
    "Changed meanwhile",
    changes.length > 0
      ? details(Object.fromEntries(changes))
      : h("small", {}, "A field that is not shown, such as the password."),
  );
}
