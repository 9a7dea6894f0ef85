// The sign-in page. It is a client of the in-app flow, so the server decides everything: the page
// only asks what is possible, shows it, and sends the answers.

import { showReset, showSignUp, showSignUpCode } from "./account.js";
import { showEnrol, showEnrolled, showEnrolToken } from "./enrol.js";
import { showRemove } from "./factors.js";
import { respond, showSignedIn } from "./finish.js";
import { restoreSaved, saved, startSaving } from "./memory.js";
import { showChallenge, showHeldCode } from "./methods.js";
import { draw, screens } from "./navigation.js";
import { showCodes, showCodesOffer } from "./recovery.js";
import { canEnrol, request, response } from "./request.js";
import { button, show, text } from "./screen.js";
import { showChoices, showExpired, showName, showPasskey, showPassword } from "./signin.js";

Object.assign(screens, {
  name: showName,
  choose: showChoices,
  password: showPassword,
  passkey: showPasskey,
  held_code: showHeldCode,
  challenge: showChallenge,
  expired: showExpired,
  sign_up: showSignUp,
  sign_up_code: showSignUpCode,
  reset: showReset,
  signed_in: showSignedIn,
  enrol: showEnrol,
  enrol_token: showEnrolToken,
  enrolled: showEnrolled,
  remove: showRemove,
  offer_codes: showCodesOffer,
  codes: showCodes,
  over: () => show("over", text("over_lead"), button("start_again", start)),
});

function start() {
  const signingUp = request.prompts.includes("create") && request.allowSignup;
  startSaving({ screen: signingUp ? "sign_up" : "name", name: request.loginHint });
  saved.enrolling = request.prompts.includes("enrol") && canEnrol();
  draw();
}

addEventListener("popstate", draw);
if (response) {
  respond(response);
} else if (history.state) {
  restoreSaved();
  draw();
} else {
  // A request that came as a form becomes a link, so that it can be reloaded and renewed.
  if (request.restartQuery) history.replaceState(null, "", `?${request.restartQuery}`);
  start();
}
