// Moving between screens. Each has a history entry, and is drawn from that entry's view without
// sending any message. Back, Forward and a reload therefore only draw.

import { save, saved } from "./memory.js";

/** @import { View } from "./memory.js" */
/** @import { Action, Json } from "./request.js" */

/** main.js fills this in. @type {Record<string, (view: any) => void>} */
export const screens = {};

/** The view on show. @type {View} */
export let view = { screen: "over", name: "" };

/** Aborted when the user leaves the screen, which stops whatever that screen began. */
export let visit = new AbortController();

/** @param {string} screen @param {Json} [details] */
export function go(screen, details) {
  const index = history.state.index + 1;
  const next = { screen, name: view.name, proofKey: saved.proof?.key, ...details };
  saved.views = [...saved.views.slice(0, index), next];
  history.pushState({ id: saved.id, index }, "");
  draw();
}

export function draw() {
  leaveScreen();
  if (history.state?.id === saved.id) {
    view = stillTrue(saved.views[history.state.index]);
    save();
  }
  screens[view.screen](view);
}

export function leaveScreen() {
  visit.abort();
  visit = new AbortController();
  view = { screen: "over", name: "" };
}

/** A screen from before the user signed in is not shown after it, or the reverse. */
function stillTrue(/** @type {View} */ wanted) {
  if (wanted.proofKey === saved.proof?.key) return wanted;
  if (saved.proof) return { screen: "signed_in", name: saved.proof.name };
  return { screen: "name", name: wanted.name };
}

/** Until the user leaves the screen. @param {number} milliseconds @param {Action} action */
export async function repeatEvery(milliseconds, action) {
  const { signal } = visit;
  for (;;) {
    await new Promise((wake) => setTimeout(wake, milliseconds));
    if (signal.aborted) return;
    await action();
  }
}
