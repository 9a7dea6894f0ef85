// Drawing one screen at a time.

import { saved } from "./memory.js";
import { go, view, visit } from "./navigation.js";
import { texts } from "./request.js";
import { Refusal, refusedAs } from "./server.js";

/** @import { Action, Json } from "./request.js" */

export const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const titleEnd = document.title.slice(main.firstChild?.textContent?.length);

/** @param {string} name @param {Json} [values] */
export function text(name, values = {}) {
  const all = /** @type {Json} */ ({ name: view.name, ...values });
  return texts[name].replace(/\{(\w+)\}/g, (whole, key) => all[key] ?? whole);
}

/**
 * Strings become text nodes, so nothing here is ever read as markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Json} properties @param {(Node | string)[]} children
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} title @param {string} lead @param {unknown[]} parts Falsy ones are left out. */
export function show(title, lead, ...parts) {
  const heading = element("h1", { tabIndex: -1 }, text(title));
  const nodes = [lead && element("p", {}, lead), nameRow(), ...parts];
  main.replaceChildren(heading, ...nodes.filter((each) => each instanceof Node));
  main.ariaBusy = "false";
  document.title = text(title) + titleEnd;
  (main.querySelector(/** @type {"input"} */ ("input[id]")) ?? heading).focus();
}

/** The name that was typed, which can be corrected until its owner has signed in. */
function nameRow() {
  if (!view.name || ["name", "sign_up"].includes(view.screen)) return undefined;
  const row = element("div", { className: "row name" }, element("bdi", {}, view.name));
  const typedOn = view.screen === "sign_up_code" ? "sign_up" : "name";
  if (!saved.proof) row.append(exit("change_name", () => go(typedOn)));
  return row;
}

export const isBusy = () => main.ariaBusy === "true";

/** Do one thing at a time, and show what goes wrong. @param {Action} action */
export async function run(action) {
  if (isBusy()) return;
  const { signal } = visit;
  main.ariaBusy = "true";
  main.querySelector(".error")?.remove();
  try {
    await action();
  } catch (error) {
    showError(error);
  } finally {
    if (!signal.aborted) main.ariaBusy = "false";
  }
}

/** @param {unknown} error */
export function showError(error) {
  if (refusedAs(error, "abandoned")) return;
  if (refusedAs(error, "invalid_token", "token_expired")) {
    const wasSignedIn = Boolean(saved.proof);
    saved.proof = undefined;
    return go("expired", { step: view.step, method: view.method, wasSignedIn });
  }
  const name = `error_${codeOf(error)}`;
  const detail = error instanceof Error ? error.message : "";
  announce(text(name in texts ? name : "error_other", { detail }), "error");
  const wrong = refusedAs(error, "weak_password") ? "#password" : "input[id]";
  main.querySelector(/** @type {"input"} */ (wrong))?.select();
}

/** @param {unknown} error */
function codeOf(error) {
  if (error instanceof Refusal) return error.code;
  if (!(error instanceof DOMException)) return "other";
  return error.name === "InvalidStateError" ? "passkey_exists" : "passkey";
}

/** It replaces any earlier announcement. @param {string} message @param {string} [className] */
export function announce(message, className = "notice") {
  main.querySelector(".error, .notice")?.remove();
  const role = className === "error" ? "alert" : "status";
  const firstPart = main.querySelector(":scope > :not(h1, h1 + p, .name)");
  main.insertBefore(element("p", { className, role }, message), firstPart);
}

/** @param {string} label @param {Action} action @param {string} [className] */
export function button(label, action, className = "") {
  const onclick = () => run(action);
  return element("button", { type: "button", className, onclick }, text(label));
}

/** A link that only leaves the screen, and so is never locked. */
export function exit(/** @type {string} */ label, /** @type {Action} */ onclick) {
  return element("button", { type: "button", className: "link exit", onclick }, text(label));
}

/** @param {unknown[]} parts Falsy ones are left out. */
export function links(...parts) {
  return element("div", { className: "links" }, ...parts.filter((each) => each instanceof Node));
}

/** @param {string} name */
export const hint = (name) => element("p", { className: "hint" }, text(name));
