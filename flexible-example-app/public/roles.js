import { everything, read, request } from "./api.js";
import { h, notify, table, tag } from "./dom.js";
import { choices, field } from "./form.js";
import { list } from "./list.js";
import { isAccepted, recordActions } from "./records.js";
import { name } from "./text.js";

const TRIES = 5;

/** The grid of roles by permissions. A tick is saved at once. */
export async function rolesPage({ can, me, feed, signal }) {
  const known = can("permissions:read")
    ? (await everything("/permissions")).map(({ name }) => name)
    : me.permissions;
  const { newButton, rowActions } = recordActions({
    noun: "role",
    path: "/roles",
    labelOf: (role) => role.name,
    fields: (role) => [
      field("Name", "name", { value: role?.name, autocomplete: "off" }),
      choices("Permissions", "permissions", known, role?.permissions),
    ],
    summary: ({ permissions }) => ({ permissions }),
  });
  /** The ticks on their way to the server, which a grid that is drawn meanwhile must show too. */
  const unsaved = [];
  let saving = Promise.resolve();

  function save(role, permission, box) {
    const tick = { id: role.id, permission, isGranted: box.checked };
    unsaved.push(tick);
    saving = saving.then(async () => {
      await saveTick(tick).catch((error) => {
        box.checked = !tick.isGranted;
        notify(error);
      });
      unsaved.shift();
      redraw();
    });
  }

  function row(role, columns) {
    const isEditable = can("roles:write") && !role.builtIn;
    const has = (permission) =>
      unsaved.findLast((tick) => tick.id === role.id && tick.permission === permission)
        ?.isGranted ?? role.permissions.includes(permission);
    const box = (permission) =>
      h(
        "label",
        { "data-permission": permission },
        h("input", {
          type: "checkbox",
          "aria-label": `${role.name} has ${permission}`,
          checked: has(permission),
          disabled: !isEditable,
          onchange: ({ target }) => save(role, permission, target),
        }),
      );
    return [
      name(role.name),
      ...columns.map(box),
      isEditable ? rowActions(role) : role.builtIn && tag("built in", "plain"),
    ];
  }

  const action = can("roles:write") && newButton();
  const follow = { feed, signal, event: "roles.changed" };
  const { element, redraw } = list("/roles", { action, follow }, (roles) => {
    const columns = [...new Set([...known, ...roles.flatMap((role) => role.permissions)])].sort();
    const heading = (permission) => permission.split(":").map((word) => h("span", {}, word));
    const grid = table(
      ["Role", ...columns.map(heading), ""],
      roles.map((role) => row(role, columns)),
    );
    grid.className = "grid";
    return grid;
  });
  return element;
}

/** A change replaces the whole list, so it starts again if someone else's came in between. */
async function saveTick({ id, permission, isGranted }) {
  const path = `/roles/${id}`;
  for (let tries = 0; tries < TRIES; tries++) {
    const { record, etag } = await read(path);
    const others = record.permissions.filter((each) => each !== permission);
    const permissions = isGranted ? [...others, permission] : others;
    if (await isAccepted(request("PATCH", path, { permissions }, etag))) return;
  }
  throw new Error("Not saved: someone else keeps changing this role. Try again.");
}
