// The views Radio and Stations: what is playing, the volume, the presets and the list.

import { $, all, fill, setList, setPicture, setText } from "./dom.js";
import { call, onPress, pause } from "./press.js";

const EDITING_LASTS = 8000; // ms; a tap long after Save must not overwrite a preset

const radio = $("#radio");
const volume = $("#volume input");
let volumeHeld = 0; // the time until which the finger's value outranks the receiver's
let editingTimer;
let shown;

export function showRadio(view) {
  const newChoice = selectedIn(view) !== (shown && selectedIn(shown));
  shown = view;
  fill($("#playing"), view.playing);
  setPicture($("#playing img"), view.playing.slide);
  $("[data-call=Sleep]").hidden = !view.domestic || view.asleep;
  $("[data-call=Wake]").hidden = !view.asleep;
  for (const button of all("[data-neighbour]")) button.disabled = !view.stations.length;
  $("#traffic").ariaChecked = String(view.announcements.includes("traffic"));
  if (performance.now() > volumeHeld) showVolume(Math.round(view.volume * 100));
  setList($("#presets"), $("#preset"), view.presets, (button, preset) => {
    button.ariaCurrent = String(preset.selected);
    button.classList.toggle("empty", preset.empty);
    button.classList.toggle("away", !preset.empty && !preset.available);
  });
  setList($("#stations"), $("#station"), view.stations, (button, station) => {
    button.ariaCurrent = String(station.selected);
    $(".icon", button).toggleAttribute("hidden", !station.ews);
    $(".bars", button).dataset.bars = station.bars ?? "";
    $(".bars", button).ariaLabel = station.strength;
  });
  const initials = new Set(view.stations.map((station) => station.initial).filter(Boolean));
  setList($("#letters"), $("#letter"), [...initials].map((id) => ({ id })));
  if (newChoice) revealSelected(); // otherwise the list stays where it was scrolled to
}

function selectedIn(view) {
  return view.stations.find((station) => station.selected)?.id;
}

export function revealSelected() {
  $("#stations [aria-current=true]")?.scrollIntoView({ block: "nearest" });
}

function jumpTo(initial) {
  const first = all(".station").find((button) => button.item.initial === initial);
  first.scrollIntoView({ block: "start" });
  first.focus();
}

function selectNeighbour(step) {
  const { stations } = shown;
  const index = stations.findIndex((station) => station.selected);
  const next = index < 0 ? Math.min(step, 0) : (index + step) % stations.length;
  call("Select", stations.at(next).id);
}

function showVolume(percent) {
  volume.value = percent;
  volume.style.setProperty("--filled", `${percent}%`);
  setText($("#volume output"), percent);
}

function setVolume(percent) {
  volumeHeld = performance.now() + 500;
  showVolume(Math.min(Math.max(percent, 0), 100));
  call("SetVolume", volume.value / 100);
}

// Other kinds of announcement stay as they are.
function switchTraffic() {
  const others = shown.announcements.filter((kind) => kind !== "traffic");
  call("SetAnnouncements", others.length < shown.announcements.length ? others : [...others, "traffic"]);
}

// What the next tap on a preset does: "store", "clear", or "" to play it.
function setEditing(edit) {
  radio.dataset.editing = edit;
  for (const button of all("[data-edit]")) button.ariaPressed = String(button.dataset.edit === edit);
  clearTimeout(editingTimer);
  if (edit) editingTimer = setTimeout(endEditing, EDITING_LASTS);
}

export function endEditing() {
  setEditing("");
}

function pressPreset({ id, empty }) {
  const { editing } = radio.dataset;
  endEditing();
  if (!editing && !empty) return call("SelectPreset", id);
  pause(); // a second tap on a preset that has just been emptied would fill it again
  return editing === "clear" ? call("ClearPreset", id) : call("StorePreset", id, "");
}

onPress(".station", (button) => call("Select", button.item.id));
onPress(".letter", (button) => jumpTo(button.item.id));
onPress(".preset", (button) => pressPreset(button.item));
onPress("[data-edit]", (button) => setEditing(button.ariaPressed === "true" ? "" : button.dataset.edit));
onPress("[data-neighbour]", (button) => selectNeighbour(Number(button.dataset.neighbour)));
onPress("[data-step]", (button) => setVolume(volume.valueAsNumber + Number(button.dataset.step)));
onPress("#traffic", switchTraffic);
volume.addEventListener("input", () => setVolume(volume.valueAsNumber));
