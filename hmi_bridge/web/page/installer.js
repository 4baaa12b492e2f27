// The view Installer: the meters, the facts and a domestic receiver's keypad.

import { $, all, fill, setList, setText } from "./dom.js";
import { attempt, onPress } from "./press.js";

const FULL_SCALE = 30; // dB

const form = $("#code");
const input = $("input", form);
const refusal = $("#code-refusal");

export function showInstaller(view) {
  fill($("#facts"), view);
  setList($("#tuners"), $("#tuner"), view.tuners, (card, tuner) => {
    card.classList.toggle("failed", tuner.failed);
    const snr = Math.min(Math.max(tuner.snr, 0), FULL_SCALE);
    const spoken = { ariaLabel: tuner.title, ariaValueNow: snr, ariaValueText: tuner.reading };
    Object.assign($(".meter", card), spoken);
    $(".meter i", card).style.width = `${(100 * snr) / FULL_SCALE}%`;
  });
  fill(form, view.code);
  input.placeholder = view.code.digits;
  for (const control of all("input, button", form)) control.disabled = view.code.fixed;
}

function type(change) {
  const digits = change(input.value.replace(/\D/g, "")).slice(0, 12);
  input.value = digits.replace(/(\d{4})(?=\d)/g, "$1-");
  setText(refusal, "");
}

onPress("[data-digit]", (button) => type((digits) => digits + button.textContent));
onPress("#backspace", () => type((digits) => digits.slice(0, -1)));
onPress("#clear", () => type(() => ""));
input.addEventListener("input", () => setText(refusal, ""));
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  // An empty code would clear the stored one, and a second press of Save must not do that.
  if (!input.value.trim()) return;
  const reason = await attempt("SetLocationCode", input.value);
  setText(refusal, reason);
  if (!reason) input.value = "";
});
