// What follows a press: the command, its refusal, and a pause in which a stray tap does nothing.

import { $, setText } from "./dom.js";
import { send } from "./link.js";

const REFUSAL_SHOWN = 5000; // ms
const PAUSE = 700; // ms; longer than a double tap

let refusalTimer;
let pauseTimer;

// A tap was meant for what was under the finger a moment ago, so call this whenever that changes.
export function pause() {
  document.body.classList.add("paused");
  clearTimeout(pauseTimer);
  pauseTimer = setTimeout(() => document.body.classList.remove("paused"), PAUSE);
}

// The style sheet keeps fingers off. This is for keys, and for a touch that had already begun.
addEventListener("click", (event) => {
  if (!document.body.classList.contains("paused")) return;
  event.preventDefault();
  event.stopImmediatePropagation();
}, { capture: true });

export function onPress(selector, action) {
  addEventListener("click", (event) => {
    const button = event.target.closest(selector);
    if (button) action(button);
  });
}

export function tell(text) {
  setText($("#refusal"), text);
  clearTimeout(refusalTimer);
  if (text) refusalTimer = setTimeout(tell, REFUSAL_SHOWN, "");
}

// Resolves to the reason for a refusal, which is empty if the receiver took the command.
export function attempt(method, ...args) {
  return send(method, args).catch(() => $("#refusal").dataset.noServer);
}

export async function call(method, ...args) {
  const refusal = await attempt(method, ...args);
  tell(refusal);
  return !refusal;
}
