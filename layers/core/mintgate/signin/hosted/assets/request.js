// What the server has written into the page.

/**
 * @typedef {{ location?: string, origin?: string, message?: object }} AppResponse
 * @typedef {object} SignInRequest What /authorize was asked, and what the client allows.
 * @property {string} key The authRequestKey.
 * @property {string} clientId
 * @property {string[]} methods
 * @property {string[]} secondFactors
 * @property {boolean} allowSignup
 * @property {boolean} sms
 * @property {number} passwordLength
 * @property {string} rpId
 * @property {string[]} prompts
 * @property {boolean} mayDelay Whether the app will still take the sign-in some minutes later.
 * @property {string} loginHint
 * @property {string} restartQuery
 * @property {AppResponse} declined
 *
 * @typedef {Record<string, any>} Json
 * @typedef {() => unknown} Action
 * @typedef {object} Step A first factor, or with `earned` a second one.
 * @property {string[]} methods
 * @property {Json} [earned] What the password earned: its `token` and `key`, and `until` when.
 * @property {Step} [first] The step in which the password was given.
 */

/** @type {{ texts: Record<string, string>, request: SignInRequest, response?: AppResponse }} */
export const { texts, request, response } = JSON.parse(
  document.getElementById("data")?.textContent ?? "",
);

export const TWO_STEPS = "PASSWORD_AND_SECONDFACTOR";
export const SUPPORT_CODE = "TEMP_ACCESS_CODE";
export const RECOVERY_CODE = "RECOVERY_CODE";
export const PASSWORDS = ["PASSWORD", TWO_STEPS];
export const PASSKEYS = ["PASSKEY", "FIDO"];
export const hasPasskeys = "PublicKeyCredential" in window;
export const MINUTE = 60_000;

/** @param {string} method */
export const isPassword = (method) => PASSWORDS.includes(method);
/** @param {string} method */
export const allows = (method) => [...request.methods, ...request.secondFactors].includes(method);
export const newPasskeyMethod = () => (hasPasskeys ? PASSKEYS.find(allows) : undefined);
export const canEnrol = () => request.mayDelay && Boolean(newPasskeyMethod() || allows("TOKEN"));

/**
 * Timers stop while a phone sleeps, but its clock does not. The clock may be wrong, so it is only
 * ever compared with itself.
 * @param {number} time
 */
export const timeSince = (time) => Math.abs(Date.now() - time);
