// The view Warnings: those of the last week, one of them opened, and the muted incidents.

import { $, fill, setIcon, setList, setPicture, setText, setTime } from "./dom.js";
import { ask, recall, remember } from "./link.js";
import { drawMap } from "./map.js";
import { call, onPress, pause } from "./press.js";

const kept = $("#kept");
let shown;
let opened = null; // an id
// A warning without sound can never be heard, so to have opened it is enough.
let read = (recall("read") ?? "").split("\n");

const stamp = ({ id, time }) => `${id} ${time}`; // ids begin again after a factory reset
const isMarked = (alert) => alert.unheard && (alert.playable || !read.includes(stamp(alert)));

export function showPast(view) {
  shown = view;
  $("[data-call=ReplayLast]").disabled = !view.canReplay;
  setText($("#no-past"), view.noPast);
  setText($("#unheard"), view.past.filter(isMarked).length || "");
  setList($("#alerts"), $("#alert"), view.past, (row, alert) => {
    showSummary(row, alert);
    $(".mark", row).hidden = !isMarked(alert);
  });
  setList($("#muted"), $("#mute"), view.muted, (row, mute) => setTime($("time", row), mute.time));
  const alert = opened && view.past.find(({ id }) => id === opened);
  $("#past").classList.toggle("open", Boolean(alert));
  if (!alert) return;
  fill(kept, alert);
  showSummary(kept, alert);
  $("#play").hidden = !alert.playable;
}

function showSummary(root, alert) {
  root.dataset.grade = alert.grade;
  root.classList.toggle("ours", alert.played || alert.unheard);
  setIcon(root, alert.grade);
  setTime($("time", root), alert.time);
}

function showPictures({ map, slide }) {
  setPicture($("img", kept), slide);
  drawMap($(".map", kept), map);
}

async function open(id) {
  opened = id;
  read = shown.past.filter((alert) => alert.id === id || read.includes(stamp(alert))).map(stamp);
  remember("read", read.join("\n"));
  showPictures({ map: null, slide: "" });
  showPast(shown);
  // Its text and sound are of use without these, and the page says by itself if the server has gone.
  const pictures = await ask("kept", { id }).then((answer) => answer.json()).catch(() => null);
  if (pictures && opened === id) showPictures(pictures);
}

export function closeKept() {
  opened = null;
  $("#past").classList.remove("open");
}

onPress("#alerts > *", (row) => open(row.item.id));
onPress("#back", closeKept);
onPress("#play", () => call("Replay", opened));
onPress("#muted button", (button) => call("Unmute", button.closest("li").item.id));
onPress("#alerts > *, #back, #muted button", pause); // each puts another button under the finger
