// The screen that a warning fills.

import { $, all, fill, setIcon, setPicture, setTime } from "./dom.js";
import { drawMap } from "./map.js";
import { call, onPress } from "./press.js";

const SIZES = [2.75, 2.4, 2.1, 1.85, 1.6, 1.4, 1.25, 1.1]; // rem

const screen = $("#warning");
const message = $("#message");
let shown = null;

export function showWarning(warning) {
  if (JSON.stringify(warning) === JSON.stringify(shown)) return;
  shown = warning;
  setPicture($("img", screen), warning?.slide ?? "");
  if (!warning) return;
  screen.dataset.grade = warning.grade;
  setIcon(screen, warning.grade);
  fill(screen, warning);
  setTime($("time", screen), warning.time);
  $("#everywhere").hidden = !warning.everywhere;
  $("#tune").hidden = !warning.service;
  for (const button of all(".mute", screen)) {
    button.hidden = !warning.dismissals.includes(button.dataset.call);
  }
  drawMap($(".map", screen), warning.map);
  fitText();
}

async function tune() {
  const { id, service } = shown;
  if (await call("Select", service) && shown?.id === id) call("Cancel");
}

// The largest letters in which all of it shows, with no word cut in two. Failing that, it scrolls.
function fitText() {
  message.classList.remove("cramped");
  for (const size of SIZES) {
    message.style.fontSize = `${size}rem`;
    const { scrollHeight, clientHeight, scrollWidth, clientWidth } = message;
    if (scrollHeight <= clientHeight && scrollWidth <= clientWidth) return;
  }
  message.classList.add("cramped");
}

new ResizeObserver(fitText).observe(message, { box: "border-box" });
onPress("#tune", tune);
