// Forms and their fields.

import { view } from "./navigation.js";
import { request } from "./request.js";
import { element, run, text } from "./screen.js";

/** @import { Json } from "./request.js" */

/** @param {(values: Json) => unknown} submit @param {Node[]} fields */
export function form(submit, ...fields) {
  const go = element("button", { className: "primary" }, text("continue"));
  const made = element("form", { method: "post" }, ...fields, go);
  made.onsubmit = (event) => {
    event.preventDefault();
    run(() => submit(Object.fromEntries(new FormData(made))));
  };
  return made;
}

/** @param {string} id @param {string} label @param {Json} [properties] */
export function field(id, label, properties) {
  const usual = { autocomplete: "off", autocapitalize: "none", required: true };
  const input = element("input", { id, name: id, ...usual, ...properties });
  input.spellcheck = false;
  return element("div", {}, element("label", { htmlFor: id }, label), input);
}

export function codeField(inputMode = "numeric") {
  return field("code", text("code"), { autocomplete: "one-time-code", inputMode });
}

/** @param {"current-password" | "new-password"} autocomplete */
export function passwordField(autocomplete) {
  const isNew = autocomplete === "new-password";
  const label = text(isNew ? "new_password" : "password");
  const made = field("password", label, { type: "password", autocomplete });
  const input = /** @type {HTMLInputElement} */ (made.lastChild);
  const reveal = element("button", { type: "button", className: "link" }, text("show_password"));
  reveal.onclick = () => {
    const hidden = input.type === "password";
    input.type = hidden ? "text" : "password";
    reveal.textContent = text(hidden ? "hide_password" : "show_password");
  };
  made.append(element("div", { className: "with-button" }, input, reveal));
  // A password manager reads this to learn whose password it is.
  made.prepend(element("input", { hidden: true, autocomplete: "username", value: view.name }));
  if (isNew) {
    const advice = text("new_password_hint", { length: request.passwordLength });
    made.append(element("p", { id: "hint", className: "hint" }, advice));
    input.setAttribute("aria-describedby", "hint");
  }
  return made;
}
