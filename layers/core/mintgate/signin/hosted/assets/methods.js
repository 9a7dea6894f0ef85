// The screens that ask for a code, an answer or an approval.

import { showEnded, signedIn } from "./finish.js";
import { answer, challenge } from "./flow.js";
import { codeField, field, form } from "./forms.js";
import { update } from "./memory.js";
import { draw, go, repeatEvery } from "./navigation.js";
import { RECOVERY_CODE, request, SUPPORT_CODE, TWO_STEPS, texts } from "./request.js";
import { button, element, exit, hint, show, showError, text } from "./screen.js";
import { answerSent, findSent, showLapsed, showSentCode } from "./sent.js";
import { explainLostReply, refusedAs } from "./server.js";
import { openMethod, waysOut } from "./steps.js";

/** @import { Json, Step } from "./request.js" */
/** @import { Send } from "./sent.js" */

const POLL_MILLISECONDS = 2000;
/** @type {Record<string, string>} */
const HELD_CODE_TEXTS = {
  TOKEN: "token",
  [SUPPORT_CODE]: "support_code",
  [RECOVERY_CODE]: "recovery_code",
};

/** For a code that the user already holds. @param {{ step: Step, method: string }} view */
export function showHeldCode({ step, method }) {
  /** @param {Json} typed */
  const submit = async ({ code }) => {
    const posed = await challenge(method, step.earned);
    const answering = answer(posed, { response: code });
    return signedIn(await answering.catch(explainLostReply("answer_lost")), method);
  };
  // Without the password, a user who has one could sign in but not replace what they lost.
  const passwordHelps = method === RECOVERY_CODE && step.methods.includes(TWO_STEPS);
  const toPassword = () => go("password", { step, method });
  show(
    `${HELD_CODE_TEXTS[method]}_title`,
    text(`${HELD_CODE_TEXTS[method]}_lead`),
    passwordHelps && element("p", { className: "detail" }, text("recovery_code_password")),
    form(submit, codeField(method === "TOKEN" ? "numeric" : "text")),
    method !== SUPPORT_CODE && hint("no_way_hint"),
    waysOut(step, passwordHelps && exit("method_password", toPassword)),
  );
}

/** @param {{ step: Step, method: string, purpose: string, channel?: string }} view */
export function showChallenge({ step, method, purpose, channel }) {
  const sent = findSent(purpose, channel);
  const send = () => challenge(method, step.earned, { otpDeliveryType: channel });
  if (method === "OTP") return showOtp(step, sent, send);
  if (sent.ended === "denied") return showEnded("denied", text("denied_lead"));
  if (sent.ended) return showLapsed("step_expired", sent, send, waysOut(step));
  if (method === "GRID") return showGrid(step, sent);
  if (method === "KBA") return showQuestions(step, sent);
  showWaiting(step, sent, method === "MAGICLINK" ? "link" : "push");
}

/** @param {Json} sent @param {(typed: Json) => Json} shape @param {Node[]} fields */
function answerForm(sent, shape, ...fields) {
  /** @param {Json} typed */
  const submit = async (typed) =>
    signedIn(await answerSent(sent, () => answer(sent, shape(typed))));
  return form(submit, ...fields);
}

/** Before a right password, the server does not say whether there was anyone to send to. */
function leadOf(/** @type {Step} */ step, /** @type {string} */ name) {
  return text(step.earned && texts[`${name}_sent`] ? `${name}_sent` : `${name}_lead`);
}

/** @param {Step} step @param {Json} sent @param {Send} send */
function showOtp(step, sent, send) {
  const name = `${sent.otpdeliveryType.toLowerCase()}_code`;
  const other = sent.otpdeliveryType === "SMS" ? "EMAIL" : "SMS";
  const useOther = () => openMethod(step, "OTP", other);
  showSentCode(sent, send, {
    title: `${name}_title`,
    lead: leadOf(step, name),
    asking: answerForm(sent, ({ code }) => ({ response: code }), codeField()),
    otherChannel: request.sms && button(`send_by_${other.toLowerCase()}`, useOther, "link"),
    exits: waysOut(step),
  });
}

/** @param {Step} step @param {Json} sent */
function showGrid(step, sent) {
  /** @type {{ challenge: Json[], gridInfo: Json[] }} */
  const { challenge: cells, gridInfo } = sent.gridChallenge;
  const fields = cells.map(({ row, column }, index) =>
    field(`cell${index}`, text("grid_cell", { row: row + 1, column: column + 1 })),
  );
  /** @param {Json} typed */
  const shape = (typed) => ({ response: Object.values(typed).join("") });
  const lead = text("grid_lead", { serial: gridInfo[0].serialNumber });
  show("grid_title", lead, answerForm(sent, shape, ...fields), waysOut(step));
}

/** @param {Step} step @param {Json} sent */
function showQuestions(step, sent) {
  /** @type {Json[]} */
  const asked = sent.kbaChallenge.userQuestions;
  const fields = asked.map(({ question }, index) => field(`answer${index}`, question));
  /** @param {Json} typed */
  const shape = (typed) => {
    const given = asked.map(({ id }, index) => ({ id, answer: typed[`answer${index}`] }));
    return { kbaChallenge: { userQuestions: given } };
  };
  show("questions_title", "", answerForm(sent, shape, ...fields), waysOut(step));
}

/** @param {Step} step @param {Json} sent @param {"link" | "push"} name */
function showWaiting(step, sent, name) {
  const number = sent.pushMutualChallenge;
  show(
    `${name}_title`,
    leadOf(step, name),
    number && element("p", {}, text("push_number")),
    number && element("p", { className: "number centred" }, number),
    element("p", { className: "detail", role: "status" }, text("waiting")),
    hint(name === "link" ? "no_email_hint" : "no_way_hint"),
    waysOut(step),
  );
  repeatEvery(POLL_MILLISECONDS, () => poll(sent)).catch(showError);
}

/** @param {Json} sent */
async function poll(sent) {
  try {
    const progress = await answerSent(sent, () => answer(sent, {}));
    if (progress.authenticationCompleted) return await signedIn(progress);
    if (progress.status === "NO_RESPONSE") return;
    update(sent, { ended: "denied" });
    draw();
  } catch (error) {
    if (!refusedAs(error, "unreachable", "rate_limited")) throw error;
  }
}
