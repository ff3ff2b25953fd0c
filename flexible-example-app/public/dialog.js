import { session } from "./api.js";
import { button, focusLike, h } from "./dom.js";
import { form } from "./form.js";

/** The dialog that the user has not finished with. It is out of the page while they are signed out. */
let current;

/** Shows a form in a dialog, which closes once `submit` has succeeded. */
export function ask({ title, content, confirm = "Save", kind = "primary" }, submit) {
  // While a record was loading, the user may have opened another one, or signed out.
  if (current?.isConnected || !session.token()) return;
  const opener = document.activeElement;
  const actions = [button("Cancel", close), h("button", { class: kind }, confirm)];
  const dialog = h(
    "dialog",
    { "aria-labelledby": "dialog-title", onclose: close },
    h("h2", { id: "dialog-title" }, title),
    form(content, actions, (data) => submit(data).then(close)),
  );

  function close() {
    dialog.close();
    dialog.remove();
    if (current !== dialog) return;
    current = undefined;
    // The list behind the dialog may have been drawn anew.
    if (!opener.isConnected) focusLike(opener, document.body);
  }

  current = dialog;
  resumeDialog();
}

/** Takes the dialog out of the page, with all that was typed. Returns whether there is one. */
export function suspendDialog() {
  current?.remove();
  current?.removeAttribute("open");
  return current !== undefined;
}

/** Shows the dialog, if there is one, with `message` in place of its last one. */
export function resumeDialog(message = "") {
  if (!current) return;
  if (message || !current.isConnected) current.querySelector("[role=alert]").textContent = message;
  if (current.isConnected) return;
  document.body.append(current);
  current.showModal();
}

export function discardDialog() {
  current?.remove();
  current = undefined;
}
