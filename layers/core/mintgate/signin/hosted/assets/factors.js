// The factors that a signed-in user has: listing them, and removing one.

import { saved } from "./memory.js";
import { go } from "./navigation.js";
import { RECOVERY_CODE } from "./request.js";
import { announce, button, element, exit, links, show, text } from "./screen.js";
import { callApi, refusedAs } from "./server.js";

/** @import { Json } from "./request.js" */

/** @type {Intl.DateTimeFormatOptions} */
const DATE_FORMAT = { dateStyle: "medium", timeStyle: "short" };

/** @param {string} method @param {string} path Below the user's factors. @param {Json} [fields] */
export function callFactors(method, path, fields) {
  return callApi(method, `v1/me/factors${path}`, fields, saved.proof?.accessToken);
}

/** @returns {Promise<Json[]>} */
export const listFactors = async () => (await callFactors("GET", "")).factors;

export const enrolmentExits = () => links(exit("back", () => go("enrol")));

/** @param {Json[]} factors */
export function factorRows(factors) {
  const removable = factors.filter(({ method }) => ["PASSKEY", "TOKEN"].includes(method));
  const rows = removable.map(({ method, id, created_at }) => {
    const added = new Date(created_at * 1000);
    const date = added.toLocaleString(document.documentElement.lang, DATE_FORMAT);
    const label = text(`factor_${method.toLowerCase()}`, { date });
    return factorRow(
      label,
      exit("remove", () => go("remove", { label, method, id })),
    );
  });
  const codes = factors.find(({ method }) => method === RECOVERY_CODE);
  if (!codes && rows.length === 0) return [];
  const label = text("factor_recovery_code", { count: codes?.remaining ?? 0 });
  return [
    ...rows,
    factorRow(
      label,
      exit("make_codes", () => go("offer_codes")),
    ),
  ];
}

/** @param {string} label @param {Node} action */
const factorRow = (label, action) =>
  element("li", { className: "row" }, element("span", {}, label), action);

/** @param {{ label: string, method: string, id: string }} view */
export function showRemove({ label, method, id }) {
  const remove = async () => {
    try {
      await callFactors("DELETE", `/${method}/${encodeURIComponent(id)}`);
    } catch (error) {
      if (!refusedAs(error, "not_found")) throw error; // an earlier try has removed it
    }
    go("enrol");
    announce(text("removed"));
  };
  show("remove_title", label, button("remove", remove, "primary"), enrolmentExits());
}
