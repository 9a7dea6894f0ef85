// Passkeys. WebAuthn's own JSON methods would do these conversions, but older phones lack them.

import { visit } from "./navigation.js";
import { Refusal } from "./server.js";

/** @import { Json } from "./request.js" */

let ceremony = new AbortController();
/** @type {Promise<unknown>} */
let ceremonyEnded = Promise.resolve();

/**
 * A browser allows one call at a time, and autofill's call waits for as long as its screen shows.
 * @param {(signal: AbortSignal) => Promise<Credential | null>} call
 */
async function callAlone(call) {
  ceremony.abort();
  const own = new AbortController();
  ceremony = own;
  visit.signal.addEventListener("abort", () => own.abort());
  const result = ceremonyEnded.then(() => call(own.signal));
  ceremonyEnded = result.catch(() => undefined);
  await ceremonyEnded;
  if (own.signal.aborted) throw new Refusal("abandoned");
  return result;
}

/** @param {string} encoded */
const toBytes = (encoded) =>
  Uint8Array.from(atob(encoded.replace(/-/g, "+").replace(/_/g, "/")), (each) =>
    each.charCodeAt(0),
  );

/** @param {ArrayBuffer} bytes */
const toBase64url = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replace(/\+/g, "-")
    .replace(/\//g, "_")
    .replace(/=/g, "");

/** @param {string} id @returns {PublicKeyCredentialDescriptor} */
const descriptor = (id) => ({ type: "public-key", id: toBytes(id) });

/** @param {Json | null} credential @param {string[]} names The parts of its response to give. */
function partsOf(credential, ...names) {
  const present = names.filter((name) => credential?.response[name]);
  return Object.fromEntries(present.map((name) => [name, toBase64url(credential?.response[name])]));
}

/** @param {Json} options */
export async function createPasskey(options) {
  const excluded = /** @type {Json[]} */ (options.excludeCredentials);
  const publicKey = {
    .../** @type {PublicKeyCredentialCreationOptions} */ (options),
    challenge: toBytes(options.challenge),
    user: { ...options.user, id: toBytes(options.user.id) },
    excludeCredentials: excluded.map(({ id }) => descriptor(id)),
  };
  const made = await callAlone((signal) => navigator.credentials.create({ publicKey, signal }));
  const parts = partsOf(made, "attestationObject", "clientDataJSON");
  return { id: made?.id, rawId: made?.id, type: "public-key", response: parts };
}

/** @param {Json} posed The server's `fidoChallenge`. @param {"conditional"} [mediation] */
export async function signWithPasskey(posed, mediation) {
  const publicKey = {
    rpId: posed.rpId,
    challenge: toBytes(posed.challenge),
    allowCredentials: posed.allowCredentials.map(descriptor),
    timeout: posed.timeoutMillis,
  };
  const signed = await callAlone((signal) =>
    navigator.credentials.get({ publicKey, mediation, signal }),
  );
  const parts = partsOf(signed, "authenticatorData", "clientDataJSON", "signature", "userHandle");
  return { credentialId: signed?.id, ...parts };
}
