// Shows each view that the server sends, on one of three screens. view.py makes the views.

import { $, all, fill, setIcon, setText } from "./dom.js";
import { showInstaller } from "./installer.js";
import { follow, recall, remember, takeToken } from "./link.js";
import { closeKept, showPast } from "./past.js";
import { call, onPress, pause, tell } from "./press.js";
import { endEditing, revealSelected, showRadio } from "./radio.js";
import { showWarning } from "./warning.js";

let onTop = ""; // the warning or announcement, whose buttons come and go unasked

function show(view) {
  const before = document.body.dataset.screen;
  document.body.dataset.screen = !view ? "no-receiver" : view.warning ? "warning" : "home";
  if (document.body.dataset.screen !== before && before !== "starting") tell("");
  const nowOnTop = view?.warning?.id ?? view?.announcement ?? "";
  if (nowOnTop !== onTop) {
    pause();
    endEditing();
  }
  onTop = nowOnTop;
  showWarning(view?.warning ?? null);
  if (!view || view.warning) return;
  $("#protection").dataset.state = view.protection.state;
  setIcon($("#protection"), view.protection.state);
  fill($("#protection"), view.protection);
  $("#announcement").hidden = !view.announcement;
  fill($("#announcement"), view);
  for (const element of all(".scanning")) setText(element, view.scanning);
  for (const element of all(".domestic")) element.hidden = !view.domestic;
  showRadio(view);
  showPast(view);
  showInstaller(view);
}

function lost() {
  document.body.dataset.screen = "no-server";
  showWarning(null);
}

function showTab(name) {
  $("#home").dataset.view = name;
  for (const button of all("[data-tab]")) button.ariaCurrent = String(button.dataset.tab === name);
  endEditing();
  closeKept();
  revealSelected();
}

// Day or night follows the browser. The button chooses the other one, until it is pressed again.
const prefersNight = matchMedia("(prefers-color-scheme: dark)");
let chosenTheme = recall("theme");

function showTheme() {
  document.documentElement.dataset.theme = chosenTheme || (prefersNight.matches ? "night" : "day");
}

function switchTheme() {
  const toNight = document.documentElement.dataset.theme === "day";
  chosenTheme = toNight === prefersNight.matches ? "" : toNight ? "night" : "day";
  remember("theme", chosenTheme);
  showTheme();
}

onPress("[data-call]", (button) => call(button.dataset.call));
// At once, and not when the screen changes: a second Cancel would end whatever comes next.
onPress("#warning button, #announcement button", pause);
onPress("[data-tab]", (button) => showTab(button.dataset.tab));
onPress("#theme", switchTheme);
prefersNight.addEventListener("change", showTheme);
addEventListener("hashchange", () => takeToken(tell));

showTheme();
takeToken(tell);
follow(show, lost);
