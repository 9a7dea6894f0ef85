// What the page remembers of one sign-in, so that it can draw any of its screens again.
//
// It is kept in sessionStorage. A history entry holds only its ID and a position in `views`, so no
// other request finds it, and it can be forgotten at once. Passwords, seeds and codes stay out.

/** @import { Json, Step } from "./request.js" */

/**
 * @typedef {{ screen: string, name: string, step?: Step } & Json} View What one screen is drawn from.
 * @typedef {object} Saved
 * @property {number} id
 * @property {View[]} views One for each history entry.
 * @property {Json[]} sent The challenges and codes that the user has been given, newest first.
 * @property {boolean} [enrolling] They want to add a factor once they have signed in.
 * @property {Json} [proof] What a finished sign-in earned, until it is traded for the app's code.
 * @property {Json} [passwordFactor] What their list of factors says the password rests on.
 */

const STORAGE_KEY = "mintgate-sign-in";

/** @type {Saved} */
export let saved = { id: 0, views: [], sent: [] };

/** @param {View} first */
export function startSaving(first) {
  saved = { id: Math.random(), views: [first], sent: [] };
  history.replaceState({ id: saved.id, index: 0 }, "");
}

export function restoreSaved() {
  try {
    saved = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "");
  } catch {
    // Nothing is stored, or storage is blocked.
  }
}

/** Change `saved` or a part of it. @param {Json} part @param {Json} changes */
export function update(part, changes) {
  Object.assign(part, changes);
  save();
}

export function save() {
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify(saved));
  } catch {
    // Storage is blocked, so a reload will begin again.
  }
}

export function forgetSaved() {
  saved = { id: 0, views: [], sent: [] };
  try {
    sessionStorage.removeItem(STORAGE_KEY);
  } catch {
    // Storage is blocked.
  }
}
