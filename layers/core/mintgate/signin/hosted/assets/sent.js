// The codes and challenges that a user has been given. Each is used until it ends, so moving
// between screens neither sends another nor makes one useless.

import { expiryOf } from "./flow.js";
import { saved, update } from "./memory.js";
import { draw, repeatEvery, view } from "./navigation.js";
import { timeSince } from "./request.js";
import { announce, button, hint, links, show, text } from "./screen.js";
import { Refusal, refusedAs } from "./server.js";

/** @import { Json } from "./request.js" */
/** @typedef {() => Promise<Json>} Send Asks the server for a code or a challenge. */

const PAUSE_SECONDS = 30;

/** The newest one for this name. @param {string} purpose @param {string} [channel] */
export function findSent(purpose, channel) {
  const matching = saved.sent.filter((each) => each.name === view.name && each.purpose === purpose);
  return matching.filter((each) => !channel || each.otpdeliveryType === channel)[0];
}

/** @param {string} purpose @param {Json} reply */
export function keepSent(purpose, reply) {
  const sent = { ...reply, name: view.name, purpose, until: expiryOf(reply) };
  update(saved, { sent: [sent, ...saved.sent] });
  return /** @type {Json} */ (sent);
}

/** @param {string} purpose @param {Send} send @param {string} [channel] */
export async function sendUnlessSent(purpose, send, channel) {
  const earlier = findSent(purpose, channel);
  if (earlier && !earlier.ended && Date.now() < earlier.until) return earlier;
  return keepSent(purpose, await send());
}

/** After a sign-in or a change to the account, the server takes none of the earlier ones. */
export function stopReusingSent() {
  for (const sent of saved.sent) update(sent, { until: 0 });
}

/** If the server no longer takes it, draw why. @param {Json} sent @param {Send} submit */
export async function answerSent(sent, submit) {
  const earlierReplyLost = sent.replyLost;
  update(sent, { replyLost: true }); // until one comes, since the page may be closed meanwhile
  try {
    const reply = await submit();
    update(sent, { replyLost: false });
    return reply;
  } catch (error) {
    if (refusedAs(error, "unreachable", "abandoned")) throw error;
    update(sent, { replyLost: earlierReplyLost });
    if (!refusedAs(error, "invalid_token")) throw error;
    update(sent, { ended: "expired" });
    draw();
    throw new Refusal("abandoned");
  }
}

/** @param {Json} sent @param {Send} send */
async function sendAgain(sent, send) {
  keepSent(sent.purpose, { ...(await send()), resentAt: Date.now() });
  draw();
}

/**
 * @param {"code_expired" | "step_expired"} name @param {Json} sent @param {Send} send
 * @param {Node} exits
 */
export function showLapsed(name, sent, send, exits) {
  const title = sent.replyLost ? "reply_lost" : name;
  const label = name === "code_expired" ? "send_again" : "try_again";
  const again = button(label, () => sendAgain(sent, send), "primary");
  show(title, text(`${title}_lead`), again, exits);
}

/**
 * @param {Json} sent @param {Send} send
 * @param {{ title: string, lead: string, asking: Node, exits: Node, otherChannel?: unknown }} parts
 */
export function showSentCode(sent, send, { title, lead, asking, exits, otherChannel }) {
  if (sent.ended) return showLapsed("code_expired", sent, send, exits);
  const again = button("send_again", () => sendAgain(sent, send), "link");
  const help = hint(sent.otpdeliveryType === "SMS" ? "no_sms_hint" : "no_email_hint");
  show(title, lead, asking, links(again, otherChannel), help, exits);

  const isPaused = () => timeSince(sent.resentAt ?? 0) < PAUSE_SECONDS * 1000;
  if (!isPaused()) return;
  announce(text("sent_again", { seconds: PAUSE_SECONDS }));
  again.disabled = true;
  repeatEvery(1000, () => {
    again.disabled = isPaused();
  });
}
