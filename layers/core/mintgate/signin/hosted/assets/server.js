// Calling Mintgate's routes. Their paths are relative, so they are on the page's own origin.

import { visit } from "./navigation.js";

/** @import { Json } from "./request.js" */

const TIMEOUT_MILLISECONDS = 20_000;

/** Its code is the server's, or "unreachable", or "abandoned" if the user has left the screen. */
export class Refusal extends Error {
  /** @param {string} code @param {string} [detail] */
  constructor(code, detail) {
    super(detail);
    this.code = code;
  }
}

/** @param {unknown} error @param {string[]} codes */
export const refusedAs = (error, ...codes) =>
  error instanceof Refusal && codes.includes(error.code);

/** For `catch`, where a lost reply needs its own explanation. @param {string} code */
export const explainLostReply = (code) => (/** @type {unknown} */ error) => {
  throw refusedAs(error, "unreachable") ? new Refusal(code) : error;
};

/** @param {string} path @param {RequestInit} options @param {(reply: Response) => any} read */
export async function fetchInTime(path, options, read) {
  const screen = visit.signal;
  const fetching = new AbortController();
  const timer = setTimeout(() => fetching.abort(), TIMEOUT_MILLISECONDS);
  screen.addEventListener("abort", () => fetching.abort());
  const reply = await fetch(path, { ...options, signal: fetching.signal }).catch(() => undefined);
  const body = reply && (await read(reply).catch(() => undefined));
  clearTimeout(timer);
  if (screen.aborted) throw new Refusal("abandoned");
  if (!reply || body === undefined || reply.status >= 500) throw new Refusal("unreachable");
  if (reply.status === 429) throw new Refusal("rate_limited");
  return { ok: reply.ok, body };
}

/**
 * @param {string} method @param {string} path @param {Json} [fields] @param {string} [token]
 * @returns {Promise<Json>}
 */
export async function callApi(method, path, fields, token) {
  const headers = new Headers({ "content-type": "application/json" });
  headers.set("accept-language", document.documentElement.lang);
  if (token) headers.set("authorization", `Bearer ${token}`);
  const options = { method, headers, body: JSON.stringify(fields) };
  const { ok, body } = await fetchInTime(path, options, (reply) => reply.json());
  if (ok) return body;
  const detail = body.error_description ?? body.errorMessage ?? body.message;
  throw new Refusal(body.error ?? body.errorCode, detail);
}

/** @param {string} path @param {Json} fields @param {string} [token] */
export const post = (path, fields, token) => callApi("POST", path, fields, token);
