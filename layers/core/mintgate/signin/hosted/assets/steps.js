// The steps of a sign-in: which method comes next, and what is sent before its screen is shown.

import { cancelLink, signedIn } from "./finish.js";
import { answer, challenge, expiryOf, postFirstStep } from "./flow.js";
import { saved } from "./memory.js";
import { go } from "./navigation.js";
import {
  hasPasskeys,
  isPassword,
  PASSKEYS,
  PASSWORDS,
  RECOVERY_CODE,
  request,
  SUPPORT_CODE,
  TWO_STEPS,
} from "./request.js";
import { exit, links } from "./screen.js";
import { sendUnlessSent } from "./sent.js";
import { Refusal, refusedAs } from "./server.js";
import { signWithPasskey } from "./webauthn.js";

/** @import { Step } from "./request.js" */

const LAST_RESORTS = [RECOVERY_CODE, SUPPORT_CODE];
// Their challenges show and send nothing, so each is asked for with its answer, and cannot expire.
const HELD_CODES = ["TOKEN", ...LAST_RESORTS];

/** @param {string} [password] One that the user has just chosen. */
export async function identify(password) {
  const listed = await postFirstStep("api/web/v2/authentication/users", {});
  const step = { methods: listed.authenticationTypes };
  if (password && step.methods.some(isPassword)) return usePassword(step, password);
  return beginStep(step);
}

/** One method for each thing that a user can do, the easiest first. @param {Step} step */
export function choices({ methods }) {
  const passkey = hasPasskeys && methods.find((each) => PASSKEYS.includes(each));
  const ranked = [...PASSWORDS, ...PASSKEYS, ...LAST_RESORTS];
  return [
    ...(passkey ? ["PASSKEY"] : []),
    ...(methods.some(isPassword) ? ["PASSWORD"] : []),
    ...methods.filter((each) => !ranked.includes(each)),
    ...LAST_RESORTS.filter((each) => methods.includes(each)),
  ];
}

/** @param {Step} step @param {string} [wanted] A method that the user has already chosen. */
async function beginStep(step, wanted) {
  const method = choices(step).find((each) => each === wanted) ?? choices(step)[0];
  if (!method) throw new Refusal("no_method");
  try {
    await openMethod(step, method);
  } catch (error) {
    if (!refusedAs(error, "abandoned")) go("choose", { step });
    throw error;
  }
}

/** @param {Step} step @param {string} method @param {string} [channel] */
export async function openMethod(step, method, channel) {
  if (method === "PASSWORD") return go("password", { step });
  if (method === "PASSKEY") return go("passkey", { step });
  if (HELD_CODES.includes(method)) return go("held_code", { step, method });
  const purpose = step.earned ? `second ${method}` : method;
  const send = () => challenge(method, step.earned, { otpDeliveryType: channel });
  const sent = await sendUnlessSent(purpose, send, channel);
  go("challenge", { step, method, purpose, channel: sent.otpdeliveryType });
}

/** @param {Step} step @param {unknown[]} more */
export function waysOut(step, ...more) {
  const another = choices(step).length > 1 && exit("another_way", () => go("choose", { step }));
  return links(...more, another, cancelLink());
}

/** @param {Step} step @param {string} password @param {string} [wanted] The second factor. */
export async function usePassword(step, password, wanted) {
  /** @param {string} method */
  const send = async (method) => answer(await challenge(method), { response: password });
  const [alone, twoSteps] = PASSWORDS.map((each) => step.methods.includes(each));
  // A new factor is worth no more than the sign-in that adds it, so then two steps come first.
  const twoStepsFirst = twoSteps && (saved.enrolling || wanted);
  if (alone && !twoStepsFirst) {
    try {
      return await signedIn(await send("PASSWORD"));
    } catch (error) {
      if (!twoSteps || !refusedAs(error, "second_factor_required")) throw error;
    }
  }
  const halfway = await send(TWO_STEPS);
  /** @type {string[]} */
  const methods = halfway.availableSecondFactor;
  if (alone && !wanted && methods.every((each) => LAST_RESORTS.includes(each))) {
    return signedIn(await send("PASSWORD"));
  }
  const earned = { token: halfway.token, key: halfway.key, until: expiryOf(halfway) };
  return beginStep({ methods, earned, first: step }, wanted);
}

/** @param {Step} step */
export async function usePasskey({ methods, earned }) {
  const method = methods.includes("PASSKEY") ? "PASSKEY" : "FIDO";
  const posed = await challenge(method, earned, { rpId: request.rpId });
  const fidoResponse = await signWithPasskey(posed.fidoChallenge);
  return signedIn(await answer(posed, { fidoResponse }));
}
