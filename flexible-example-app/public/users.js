import { everything } from "./api.js";
import { fill, h, table, tag } from "./dom.js";
import { choices, field, valuesIn } from "./form.js";
import { list } from "./list.js";
import { recordActions } from "./records.js";
import { name } from "./text.js";

export function usersPage({ can, feed, signal }) {
  const { newButton, rowActions } = recordActions({
    noun: "user",
    path: "/users",
    labelOf: ({ email }) => email,
    fields: (user) => userFields(user, can),
    toBody: withRoleNames,
    summary: ({ name, roles }) => ({ name, roles }),
  });
  const row = (user) => [
    [name(user.name), h("small", {}, user.email)],
    user.roles.map((role) => tag(name(role))),
    h(
      "time",
      { datetime: user.createdAt },
      new Date(user.createdAt).toLocaleDateString(undefined, { dateStyle: "medium" }),
    ),
    can("users:write") && rowActions(user),
  ];
  const action = can("users:write") && newButton();
  return list("/users", { action, follow: { feed, signal, event: "users.changed" } }, (users) =>
    table(["User", "Roles", "Created", ""], users.map(row)),
  ).element;
}

async function userFields(user, can) {
  const roles = can("roles:read") && (await roleNames());
  return [
    field("Name", "name", { value: user?.name, autocomplete: "off" }),
    field("Email", "email", { type: "email", value: user?.email, autocomplete: "off" }),
    field("Password", "password", {
      type: "password",
      autocomplete: "new-password",
      placeholder: user && "Unchanged",
    }),
    roles && h("div", { "data-roles": true }, roleBoxes(roles, idsOf(user?.roles ?? [], roles))),
  ];
}

/** The name of each role by its id. The form holds ids, since a role can be renamed meanwhile. */
async function roleNames() {
  return new Map((await everything("/roles")).map(({ id, name }) => [id, name]));
}

function idsOf(names, roles) {
  const ids = [...roles.keys()].filter((id) => names.includes(roles.get(id)));
  if (ids.length < names.length) throw new Error("A role has just been changed. Try again.");
  return ids;
}

function roleBoxes(roles, chosen) {
  const existing = chosen.filter((id) => roles.has(id));
  return choices("Roles", "roles", [...roles.keys()], existing, (id) => roles.get(id));
}

/** The API takes roles by name, so this looks up their present names, and refreshes the boxes. */
async function withRoleNames(values, content, stored) {
  if (!values.roles) return values;
  const roles = await roleNames();
  const boxes = content.querySelector("[data-roles]");
  fill(boxes, roleBoxes(roles, valuesIn(boxes).roles));
  // Deleting a role that the user had changes the user, and the server reports that.
  if (values.roles.some((id) => !roles.has(id) && !stored.roles?.includes(id))) {
    throw new Error(
      "Not saved: a role that you ticked has been deleted. Check the form, and save again.",
    );
  }
  return { ...values, roles: values.roles.flatMap((id) => roles.get(id) ?? []) };
}
