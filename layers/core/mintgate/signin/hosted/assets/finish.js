// After the sign-in: going on to add a factor if the user wants one, and going back to the app.

import { forgetSaved, saved, update } from "./memory.js";
import { draw, go, leaveScreen, view } from "./navigation.js";
import { RECOVERY_CODE, request } from "./request.js";
import { button, element, exit, links, run, show, text } from "./screen.js";
import { stopReusingSent } from "./sent.js";
import { post } from "./server.js";

/** @import { AppResponse, Json } from "./request.js" */

/** @param {Json} progress The answer that completed the sign-in. @param {string} [method] */
export function signedIn({ key, token }, method) {
  const recovered = method === RECOVERY_CODE && request.mayDelay;
  const proof = { key, token, recovered, name: view.name };
  update(saved, { proof, enrolling: saved.enrolling || recovered });
  stopReusingSent();
  draw();
  return run(saved.enrolling ? openEnrolment : finish);
}

/** The challenge is spent, so if the next call fails, only that call can be tried again. */
export function showSignedIn() {
  if (!saved.enrolling) {
    return show("returning", "", button("return", finish, "primary"), links(cancelLink()));
  }
  const goOn = button("continue", openEnrolment, "primary");
  const exits = links(button("not_now", finish, "link"), cancelLink());
  show("signed_in_title", text("signed_in_lead"), goOn, exits);
}

/** @param {string} path */
const postProof = (path) =>
  post(path, { authRequestKey: saved.proof?.key, jwt: saved.proof?.token });

/** The session also keeps the sign-in waiting for as long as enrolling is allowed. */
async function openEnrolment() {
  const session = await postProof("authorize/session");
  update(saved, { proof: { ...saved.proof, accessToken: session.access_token } });
  go("enrol");
}

export async function finish() {
  update(saved, { enrolling: false });
  respond(await postProof("authorize/finish"));
}

export const cancelLink = () => exit("cancel", () => respond(request.declined));

/** @param {AppResponse} response */
export function respond({ location: href, origin, message }) {
  leaveScreen();
  forgetSaved();
  if (!href) {
    window.opener?.postMessage(message, origin);
    return show("returning", text("close_window"));
  }
  // A browser may refuse to open an app unless the user has just pressed something.
  const link = element("a", { href, className: "button primary" }, text("return"));
  show("returning", text("returning_lead"), link);
  location.replace(href);
}

/** @param {"expired" | "denied"} title @param {string} lead */
export function showEnded(title, lead) {
  const again = button("start_again", () => go("name"), "primary");
  show(title, lead, again, links(cancelLink()));
}
