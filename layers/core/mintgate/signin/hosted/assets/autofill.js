// Signing in with a saved passkey, which itself says whose it is: by autofill, or by a button.

import { signedIn } from "./finish.js";
import { answer, challenge } from "./flow.js";
import { update } from "./memory.js";
import { repeatEvery, view, visit } from "./navigation.js";
import { MINUTE, request, timeSince } from "./request.js";
import { isBusy, run } from "./screen.js";
import { refusedAs } from "./server.js";
import { signWithPasskey } from "./webauthn.js";

/** @import { Json } from "./request.js" */

let offeredAt = 0;

const askForAnyPasskey = () =>
  challenge("PASSKEY", undefined, { rpId: request.rpId, userId: undefined });

/** @param {Json} posed @param {Json} fidoResponse */
async function answerWithPasskey(posed, fidoResponse) {
  const progress = await answer(posed, { fidoResponse });
  update(view, { name: "" }); // any name that was typed may be another's
  return signedIn(progress);
}

export async function useSavedPasskey() {
  offeredAt = 0; // this ends autofill's offer, which is made again if the user stays
  const posed = await askForAnyPasskey();
  return answerWithPasskey(posed, await signWithPasskey(posed.fidoChallenge));
}

/** A challenge lasts five minutes, so the offer is made again while the page is on show. */
export async function offerByAutofill() {
  const { signal } = visit;
  const available = await PublicKeyCredential.isConditionalMediationAvailable?.();
  if (!available || signal.aborted) return;
  const offerIfDue = () => {
    if (document.hidden || isBusy() || timeSince(offeredAt) < 4 * MINUTE) return;
    offeredAt = Date.now();
    // The user has asked for nothing yet, so a failure is not shown.
    waitForAutofill().catch(() => undefined);
  };
  offeredAt = 0;
  offerIfDue();
  repeatEvery(1000, offerIfDue);
}

async function waitForAutofill() {
  const posed = await askForAnyPasskey();
  if (isBusy()) {
    offeredAt = 0;
    return;
  }
  const fidoResponse = await signWithPasskey(posed.fidoChallenge, "conditional");
  await run(async () => {
    try {
      await answerWithPasskey(posed, fidoResponse);
    } catch (error) {
      if (!refusedAs(error, "invalid_token")) throw error;
      await useSavedPasskey();
    }
  });
}
