// The in-app flow's calls. A request lasts ten minutes, so the page gets another when it needs one.

import { view } from "./navigation.js";
import { MINUTE, request, TWO_STEPS, timeSince } from "./request.js";
import { fetchInTime, post, Refusal, refusedAs } from "./server.js";

/** @import { Json } from "./request.js" */

let newest = { key: request?.key, at: Date.now() };

/** The key of a request in which a challenge will get its full five minutes. */
export async function freshKey() {
  if (timeSince(newest.at) > 5 * MINUTE) await renewRequest();
  return newest.key;
}

/** Each copy of this page has a new request. The server redirects if it will not give one. */
async function renewRequest() {
  const at = Date.now();
  /** @type {RequestInit} */
  const asForm = { method: "POST", body: new URLSearchParams(location.search), redirect: "manual" };
  const { body } = await fetchInTime(location.pathname, asForm, (page) => page.text());
  const data = /id="data">(.*?)<\/script>/.exec(body)?.[1];
  const key = JSON.parse(data ?? "{}").request?.key;
  if (!key) throw new Refusal("access_denied");
  newest = { key, at };
}

/** @param {string} path @param {Json} fields @returns {Promise<Json>} The reply, and its `key`. */
export async function postFirstStep(path, fields) {
  const attempt = async () => {
    const key = await freshKey();
    return { ...(await post(path, { authRequestKey: key, userId: view.name, ...fields })), key };
  };
  try {
    return await attempt();
  } catch (error) {
    if (!refusedAs(error, "invalid_token")) throw error;
    await renewRequest();
    return attempt();
  }
}

/**
 * Ask for a challenge. The result is all that `answer` needs, and can be stored.
 * @param {string} method @param {Json} [earned] @param {Json} [options] @returns {Promise<Json>}
 */
export async function challenge(method, earned, options = {}) {
  const route = earned ? TWO_STEPS : method;
  const path = `api/v1/authenticate/challenge/${route}`;
  if (!earned) return { ...(await postFirstStep(path, options)), route };
  const fields = { authToken: earned.token, secondFactorAuthenticator: method, ...options };
  return { ...(await post(path, fields)), route, key: earned.key };
}

/** @param {Json} posed @param {Json} fields @returns {Promise<Json>} The reply, and its `key`. */
export async function answer(posed, fields) {
  const progress = await post(`api/v1/authenticate/${posed.route}`, fields, posed.token);
  return { ...progress, key: posed.key };
}

/** When the token in a reply will expire, by this device's clock. @param {Json} reply */
export function expiryOf(reply) {
  return Date.now() + (reply.expires_in ? reply.expires_in * 1000 : reply.expires - reply.time);
}
