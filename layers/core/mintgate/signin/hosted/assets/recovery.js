// The screens for making and saving recovery codes. `next` is a factor to add afterwards.

import { addFactor } from "./enrol.js";
import { callFactors, enrolmentExits } from "./factors.js";
import { saved, update } from "./memory.js";
import { go } from "./navigation.js";
import { RECOVERY_CODE } from "./request.js";
import { announce, button, element, links, show, text } from "./screen.js";
import { explainLostReply } from "./server.js";

/** The newest codes, until a reload. @type {string[] | undefined} */
let madeCodes;

/** @param {{ next?: string }} view */
export function showCodesOffer({ next }) {
  const make = async () => {
    madeCodes = undefined;
    const making = callFactors("POST", `/${RECOVERY_CODE}`, {});
    madeCodes = (await making.catch(explainLostReply("codes_lost"))).codes;
    update(saved, { proof: { ...saved.proof, hasMadeCodes: true } });
    go("codes", { next });
  };
  const skip = next && links(button("not_now", () => addFactor(next), "link"));
  const lead = text(next ? "codes_offer_lead" : "codes_replace_lead");
  show("codes_offer_title", lead, button("make_codes", make, "primary"), skip || enrolmentExits());
}

/** @param {{ next?: string }} view */
export function showCodes({ next }) {
  const goOn = button("codes_saved", () => (next ? addFactor(next) : go("enrol")), "primary");
  if (!madeCodes) {
    const again = button("make_codes", () => go("offer_codes", { next }));
    return show("codes_title", text("codes_gone"), goOn, again, enrolmentExits());
  }
  const lines = madeCodes.join("\n");
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(lines);
      announce(text("codes_copied"));
    } catch {
      announce(text("codes_not_copied"), "error");
    }
  };
  const contents = encodeURIComponent(`${text("codes_file")}\n\n${lines}\n`);
  const href = `data:text/plain;charset=utf-8,${contents}`;
  const file = { href, download: "recovery-codes.txt", className: "button" };
  const saving = [button("codes_copy", copy), element("a", file, text("codes_download"))];
  show(
    "codes_title",
    text("codes_lead"),
    element("code", { className: "codes detail", translate: false }, lines),
    element("div", { className: "pair" }, ...saving),
    goOn,
    enrolmentExits(),
  );
}
