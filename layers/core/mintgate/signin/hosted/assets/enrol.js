// The screens for adding a passkey or an authenticator app.

import { callFactors, enrolmentExits, factorRows, listFactors } from "./factors.js";
import { finish } from "./finish.js";
import { codeField, form } from "./forms.js";
import { saved, update } from "./memory.js";
import { go } from "./navigation.js";
import {
  allows,
  newPasskeyMethod,
  PASSKEYS,
  RECOVERY_CODE,
  request,
  SUPPORT_CODE,
  TWO_STEPS,
} from "./request.js";
import { button, element, exit, hint, links, main, show, showError, text } from "./screen.js";
import { answerSent, findSent, keepSent, showLapsed } from "./sent.js";
import { refusedAs } from "./server.js";
import { createPasskey } from "./webauthn.js";

/** @import { Json } from "./request.js" */

const NOT_ENROLLED = ["PASSWORD", RECOVERY_CODE, SUPPORT_CODE];

/** The authenticator app's seed, until a reload. @type {Json | undefined} */
let seed;
/** A passkey whose confirmation got no reply. A device will not make a second. @type {Json=} */
let unconfirmedPasskey;

export function showEnrol() {
  const passkey = newPasskeyMethod();
  const held = element("ul", {});
  const name = saved.proof?.recovered ? "recovered" : "enrol";
  const leave = button(saved.proof?.recovered ? "return" : "not_now", finish, "link");
  show(
    `${name}_title`,
    text(`${name}_lead`),
    passkey && button("enrol_passkey", () => chooseFactor(passkey), "primary"),
    allows("TOKEN") && button("enrol_token", () => chooseFactor("TOKEN"), passkey ? "" : "primary"),
    held,
    links(leave, exit("sign_in_again", signInAgain)),
  );
  listFactors().then((factors) => held.append(...factorRows(factors)), showError);
}

function signInAgain() {
  update(saved, { proof: undefined, enrolling: true });
  go("name");
}

/** Recovery codes come before a first factor, after which this sign-in may be too weak for them. */
async function chooseFactor(/** @type {string} */ method) {
  const factors = await listFactors();
  update(saved, { passwordFactor: factors.find((each) => each.method === "PASSWORD") });
  const isFirst = factors.every((each) => NOT_ENROLLED.includes(each.method));
  const isDecided = saved.proof?.hasMadeCodes || unconfirmedPasskey;
  if (isFirst && !isDecided) return go("offer_codes", { next: method });
  return addFactor(method);
}

/** @param {string} method */
export async function addFactor(method) {
  if (method !== "TOKEN") return addPasskey(method);
  keepSent("enrol_token", await beginToken());
  go("enrol_token");
}

/** @param {string} method */
async function addPasskey(method) {
  if (!unconfirmedPasskey) {
    const begun = await callFactors("POST", `/${method}`, { rp_id: request.rpId });
    unconfirmedPasskey = { token: begun.token, credential: await createPasskey(begun.options) };
  }
  try {
    goToEnrolled(await callFactors("POST", `/${method}/confirm`, unconfirmedPasskey));
  } catch (error) {
    if (!refusedAs(error, "unreachable", "abandoned")) unconfirmedPasskey = undefined;
    throw error;
  }
  unconfirmedPasskey = undefined;
}

/** Gives only the part of the reply that may be stored. */
async function beginToken() {
  const begun = await callFactors("POST", "/TOKEN", {});
  seed = begun;
  return { token: begun.token, expires_in: begun.expires_in };
}

export function showEnrolToken() {
  const sent = findSent("enrol_token");
  if (sent.ended === "confirmed") return showEnrol();
  if (sent.ended) return showLapsed("step_expired", sent, beginToken, enrolmentExits());
  /** @param {Json} typed */
  const submit = async ({ code }) => {
    const confirm = () => callFactors("POST", "/TOKEN/confirm", { token: sent.token, code });
    goToEnrolled(await answerSent(sent, confirm));
    update(sent, { ended: "confirmed" });
  };
  const lead = text(seed ? "enrol_token_lead" : "enrol_token_resumed");
  const parts = seed ? seedParts(seed) : [];
  show("enrol_token", lead, ...parts, form(submit, codeField()), enrolmentExits());
  if (seed) main.querySelector("h1")?.focus(); // or a phone's keyboard would cover the picture
}

/** @param {Json} begun */
function seedParts({ qr_code, uri, secret }) {
  const picture = { src: qr_code, alt: text("enrol_token_picture"), className: "qr centred" };
  const grouped = element("code", {}, secret.replace(/.{4}\B/g, "$& "));
  return [
    qr_code && element("img", picture),
    element("a", { href: uri, className: "centred" }, text("enrol_token_open")),
    element("p", { className: "hint centred" }, text("enrol_token_secret"), grouped),
  ];
}

/** @param {Json} reply A confirmation's. */
function goToEnrolled({ factor }) {
  if (factor.rests_on.length === 0) return go("enrolled");
  go("enrolled", {
    advice: adviceFor(factor, saved.passwordFactor),
    needsPin: factor.rests_on.includes("key"),
  });
}

/**
 * What would make a factor count in full. The password helps only if no one theft gives both.
 * @param {Json} factor @param {Json} [password]
 */
function adviceFor(factor, password) {
  const passwordRoots = ["password", ...(password?.rests_on ?? [])];
  const sharesRoot = passwordRoots.some((root) => factor.rests_on.includes(root));
  const names = factor.method === "TOKEN" ? ["TOKEN"] : PASSKEYS;
  const mayFollow = names.some((each) => request.secondFactors.includes(each));
  if (!password || sharesRoot || !mayFollow || !allows(TWO_STEPS)) return "one_factor_support";
  return `one_factor_${factor.method.toLowerCase()}`;
}

/** @param {{ advice?: string, needsPin?: boolean }} view */
export function showEnrolled({ advice, needsPin }) {
  const done = button("return", finish, "primary");
  const manage = exit("manage_factors", () => go("enrol"));
  if (!advice) return show("enrolled_title", text("enrolled_lead"), done, links(manage));
  show(
    "one_factor_title",
    text("one_factor_lead"),
    element("p", { className: "detail" }, text(advice)),
    needsPin && hint("one_factor_pin"),
    done,
    links(exit("sign_in_again", signInAgain), manage),
  );
}
