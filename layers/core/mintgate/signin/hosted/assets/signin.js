// The screens for a user's name, their password and their passkey, and for choosing a method.

import { openReset } from "./account.js";
import { offerByAutofill, useSavedPasskey } from "./autofill.js";
import { cancelLink, showEnded } from "./finish.js";
import { field, form, passwordField } from "./forms.js";
import { saved, update } from "./memory.js";
import { draw, go, view } from "./navigation.js";
import { canEnrol, hasPasskeys, request } from "./request.js";
import { announce, button, element, exit, hint, links, show, text } from "./screen.js";
import { choices, identify, openMethod, usePasskey, usePassword, waysOut } from "./steps.js";

/** @import { Json, Step } from "./request.js" */

export function showName() {
  const byPasskey = hasPasskeys && request.methods.includes("PASSKEY");
  const autocomplete = byPasskey ? "username webauthn" : "username";
  /** @param {Json} typed */
  const submit = ({ username }) => {
    update(view, { name: username.trim() });
    return identify();
  };
  const toEnrol = () => {
    update(saved, { enrolling: true });
    draw();
  };
  show(
    "sign_in",
    text(saved.enrolling ? "sign_in_to_enrol_lead" : "sign_in_lead"),
    form(submit, field("username", text("name"), { autocomplete, value: view.name })),
    byPasskey && element("p", { className: "divider" }, text("or")),
    byPasskey && button("method_passkey", useSavedPasskey),
    links(request.allowSignup && exit("sign_up", () => go("sign_up")), cancelLink()),
    !saved.enrolling && canEnrol() && links(exit("want_enrol", toEnrol)),
  );
  if (byPasskey) offerByAutofill();
}

/** @param {{ step: Step }} view */
export function showChoices({ step }) {
  const buttons = choices(step).map((method) =>
    button(`method_${method.toLowerCase()}`, () => openMethod(step, method)),
  );
  if (request.sms && step.methods.includes("OTP")) {
    const bySms = button("method_sms", () => openMethod(step, "OTP", "SMS"));
    buttons.splice(choices(step).indexOf("OTP") + 1, 0, bySms);
  }
  show("choose", "", ...buttons, hint("no_way_hint"), links(cancelLink()));
}

/** @param {{ step: Step, method?: string }} view `method` is the second factor, if it is known. */
export function showPassword({ step, method }) {
  /** @param {Json} typed */
  const submit = ({ password }) => usePassword(step, password, method);
  const exits = waysOut(step, button("forgot_password", openReset, "link"));
  show("password_title", "", form(submit, passwordField("current-password")), exits);
}

/** @param {{ step: Step }} view */
export function showPasskey({ step }) {
  const use = button("continue", () => usePasskey(step), "primary");
  show("passkey_title", text("passkey_lead"), use, hint("no_way_hint"), waysOut(step));
}

/** @param {{ step?: Step, method?: string, wasSignedIn: boolean }} view */
export function showExpired({ step, method, wasSignedIn }) {
  // The page does not keep the password, so it cannot renew a second step by itself.
  if (step?.first && Date.now() > step.earned?.until) {
    showPassword({ step: step.first, method });
    return announce(text("password_again"));
  }
  showEnded("expired", text(wasSignedIn ? "expired_after_sign_in" : "expired_lead"));
}
