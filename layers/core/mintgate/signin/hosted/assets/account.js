// The screens for signing up, and for resetting a password.

import { cancelLink, signedIn } from "./finish.js";
import { freshKey } from "./flow.js";
import { codeField, field, form, passwordField } from "./forms.js";
import { saved, update } from "./memory.js";
import { draw, go, view } from "./navigation.js";
import { canEnrol, isPassword, MINUTE, request, timeSince } from "./request.js";
import { announce, button, exit, links, run, show, text } from "./screen.js";
import { answerSent, findSent, sendUnlessSent, showSentCode, stopReusingSent } from "./sent.js";
import { post } from "./server.js";
import { identify } from "./steps.js";

/** @import { Json } from "./request.js" */

/** The password chosen with a code, until a reload. @type {WeakMap<Json, string>} */
const chosenPasswords = new WeakMap();

const sendSignUp = () => post("v1/signup", { client_id: request.clientId, email: view.name });
const sendReset = () =>
  post("v1/password-reset", { client_id: request.clientId, username: view.name });
const signUpExits = () =>
  links(
    exit("have_account", () => go("name")),
    cancelLink(),
  );

export function showSignUp() {
  const value = view.name.includes("@") ? view.name : "";
  const email = field("email", text("email"), { type: "email", autocomplete: "email", value });
  /** @param {Json} typed */
  const submit = async (typed) => {
    update(view, { name: typed.email });
    await sendUnlessSent("sign_up", sendSignUp);
    go("sign_up_code");
  };
  show("sign_up", text("sign_up_lead"), form(submit, email), signUpExits());
}

export function showSignUpCode() {
  const sent = findSent("sign_up");
  if (sent.ended === "confirmed") return showSignedUp(sent);
  /** @param {Json} typed */
  const submit = async (typed) => {
    const key = await freshKey();
    const reply = await confirmCode(sent, "v1/signup/confirm", { ...typed, authRequestKey: key });
    if (reply.token) update(sent, { signIn: { key, token: reply.token, at: Date.now() } });
    draw();
    if (!offersFactor()) await run(() => signInAfter(sent));
  };
  const password = request.methods.some(isPassword) ? [passwordField("new-password")] : [];
  const asking = form(submit, codeField(), ...password);
  const lead = text("sign_up_code_lead");
  showSentCode(sent, sendSignUp, { title: "sign_up", lead, asking, exits: signUpExits() });
  if (sent.ended && sent.replyLost) announce(text("sign_up_in_doubt"));
}

const offersFactor = () => !saved.enrolling && canEnrol();

/** @param {Json} sent */
function showSignedUp(sent) {
  const goOn = () => signInAfter(sent);
  if (!offersFactor()) return show("signed_up_title", "", button("continue", goOn, "primary"));
  const protect = () => {
    update(saved, { enrolling: true });
    return goOn();
  };
  const offer = button("want_enrol", protect, "primary");
  show("signed_up_title", text("signed_up_lead"), offer, links(button("not_now", goOn, "link")));
}

export async function openReset() {
  await sendUnlessSent("reset", sendReset);
  go("reset");
}

export function showReset() {
  const sent = findSent("reset");
  const goOn = () => signInAfter(sent);
  const exits = links(
    exit("back", () => go("name")),
    cancelLink(),
  );
  if (sent.ended === "confirmed") {
    return show("reset_done", "", button("continue", goOn, "primary"), exits);
  }
  /** @param {Json} typed */
  const submit = async (typed) => {
    await confirmCode(sent, "v1/password-reset/confirm", typed);
    draw();
    await run(goOn);
  };
  const asking = form(submit, codeField(), passwordField("new-password"));
  const lead = text("email_code_lead");
  showSentCode(sent, sendReset, { title: "reset_title", lead, asking, exits });
  if (sent.ended && sent.replyLost) announce(text("reset_in_doubt"));
}

/** @param {Json} sent @param {string} path @param {Json} fields */
async function confirmCode(sent, path, fields) {
  const reply = await answerSent(sent, () => post(path, { token: sent.token, ...fields }));
  chosenPasswords.set(sent, fields.password);
  update(sent, { ended: "confirmed" });
  stopReusingSent();
  return reply;
}

/** A sign-up's code may have signed the user in, which lasts five minutes. @param {Json} sent */
async function signInAfter(sent) {
  const { signIn } = sent;
  update(sent, { signIn: undefined });
  if (signIn && timeSince(signIn.at) < 4 * MINUTE) await signedIn(signIn);
  else await identify(chosenPasswords.get(sent));
  chosenPasswords.delete(sent);
}
