import { everything } from "./api.js";
import { h, table, tag } from "./dom.js";
import { choices, field } from "./form.js";
import { list } from "./list.js";
import { recordActions } from "./records.js";
import { name } from "./text.js";

export function usersPage({ can, feed, signal }) {
  const { newButton, rowActions } = recordActions({
    noun: "user",
    path: "/users",
    labelOf: ({ email }) => email,
    fields: (user) => userFields(user, can),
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
  const roles = can("roles:read") && (await everything("/roles")).map(({ name }) => name);
  return [
    field("Name", "name", { value: user?.name, autocomplete: "off" }),
    field("Email", "email", { type: "email", value: user?.email, autocomplete: "off" }),
    field("Password", "password", {
      type: "password",
      autocomplete: "new-password",
      placeholder: user && "Unchanged",
    }),
    roles && choices("Roles", "roles", roles, user?.roles),
  ];
}
