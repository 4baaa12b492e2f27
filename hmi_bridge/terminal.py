"""The reference HMI: a terminal display that knows the receiver only through D-Bus.

It draws from properties alone, so it is right whenever it starts. The only module that imports
Textual; broadcast text reaches it as `Content`, which is never read as markup.
"""

import asyncio
import signal
from collections.abc import Collection
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Footer, Input, OptionList, Static

from hmi_bridge import wording
from hmi_bridge.client import Values
from hmi_bridge.follower import Follower
from hmi_bridge.interface import BusError
from hmi_bridge.words import Words, for_terminal, plain

FLASH = 0.6  # seconds
VOLUME_STEP = 0.05

_PANELS = ("playing", "tuners", "location", "recent")
_KEYS = {  # the action of each, and the key of its words
    "c": ("call('Cancel')", "end"),
    "x": ("skip", "skip"),
    "g": ("tune", "tune"),
    "r": ("call('DismissRepeats')", "mute_repeats"),
    "i": ("call('DismissIncident')", "mute_incident"),
    "a": ("call('ReplayLast')", "replay"),
    "t": ("call('TestAlert')", "test"),
    "s": ("call('Sleep')", "sleep"),
    "w": ("call('Wake')", "wake"),
    "n": ("call('Scan')", "scan"),
    "l": ("enter_code", "location"),
    "q": ("quit", "quit"),
}


class CodeEntry(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape", "dismiss")]

    def __init__(self, prompt: str) -> None:
        super().__init__()
        self._prompt = prompt

    def compose(self) -> ComposeResult:
        yield Input(placeholder=self._prompt, max_length=64)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value)


class Display(App[None]):
    TITLE = "dabwarn"
    CSS_PATH = "terminal.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [  # those without words
        Binding("ctrl+c", "quit", show=False),
        Binding("minus", "volume(-1)", show=False),
    ]

    def __init__(self, bus: str | None = None) -> None:
        super().__init__()
        self._follower = Follower(bus, self._on_change)
        self._words = words = for_terminal()
        for keys, (action, name) in _KEYS.items():
            self.bind(keys, action, description=words(f"key.{name}"))
        volume = words("title.volume")
        self.bind("plus,equals_sign", "volume(1)", description=volume, key_display="+ -")
        self._stations = OptionList(id="stations")
        self._listed: list[str] = []  # the id of each line there
        self._parts = {
            name: Static(id=name, classes="panel" if name in _PANELS else "")
            for name in ("alert", "text-alert", "protection", *_PANELS)
        }

    @property
    def _state(self) -> Values:
        return self._follower.state

    def compose(self) -> ComposeResult:
        self._stations.border_title = self._words("title.stations")
        yield from (part for name, part in self._parts.items() if name not in _PANELS)
        with Horizontal():
            yield self._stations
            with Vertical():
                for name in _PANELS:
                    self._parts[name].border_title = self._words(f"title.{name}")
                    yield self._parts[name]
        yield Footer()

    def on_mount(self) -> None:
        banner = self._parts["alert"]
        self._flash = self.set_interval(FLASH, lambda: banner.toggle_class("lit"), pause=True)
        self._show_absence()
        self.run_worker(self._follower.run())
        if not self.is_headless:
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, self.exit)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if event.option_index < len(self._listed):
            self.action_call("Select", self._listed[event.option_index])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Offer only the keys that can do something now."""
        state = self._state
        if action not in ("call", "enter_code", "volume", "skip", "tune"):
            return True
        if not state:
            return False
        at_home = state["Profile"] == "domestic" and not state["Alert"]
        match parameters[0] if action == "call" else action:
            case "Cancel":
                return bool(state["Alert"] or state["CurrentTextAlert"])
            case "skip":
                return bool(state["Announcement"] and not state["CurrentTextAlert"])
            case "tune":
                return "service" in state["CurrentTextAlert"] and not state["Alert"]
            case "DismissRepeats" | "DismissIncident" as method:
                return method in plain.dismissals(state["Alert"])
            case "TestAlert":
                return not state["Alert"]
            case "ReplayLast":
                return bool(state["CanReplay"] and not state["Alert"])
            case "Sleep":
                return bool(at_home and not state["Asleep"])
            case "Wake":
                return bool(state["Asleep"] and not state["Alert"])
            case "Scan" | "enter_code":
                return bool(at_home)
        return True

    def action_call(self, method: str, *args: Any) -> None:
        self.run_worker(self._call(method, *args))

    def action_skip(self) -> None:
        self.action_call("Cancel")

    def action_tune(self) -> None:
        self.action_call("Select", self._state["CurrentTextAlert"]["service"])

    def action_volume(self, steps: int) -> None:
        volume = round(self._state["Volume"] + steps * VOLUME_STEP, 2)
        self.action_call("SetVolume", min(max(volume, 0.0), 1.0))

    def action_enter_code(self) -> None:
        def store(code: str | None) -> None:
            if code:
                self.action_call("SetLocationCode", code)

        self.push_screen(CodeEntry(self._words("code.enter")), store)

    async def _call(self, method: str, *args: Any) -> None:
        try:
            await self._follower.call(method, *args)
        except (BusError, ConnectionError) as error:
            refusal = plain.refusal(error, self._words)
            if refusal == self._words("refusal.other"):  # at a terminal, the cause is of use
                refusal = wording.line(refusal, error, between=" ")
            self.notify(refusal, severity="error", markup=False)

    def _on_change(self, names: Collection[str]) -> None:
        if not self.is_running:  # on quitting, the screen goes before the follower does
            return
        if not self._state:
            self._show_absence()
            return
        if self._state["Alert"] and not self._parts["alert"].display:
            self.bell()
            if isinstance(self.screen, CodeEntry):  # nothing may cover the banner or its keys
                self.screen.dismiss(None)
        if {"Services", "Service"}.intersection(names):
            self._show_stations()
        self._show_state()
        if not {"Tuners", "Position", "Text"}.issuperset(names):
            self.refresh_bindings()

    def _show(self, part: str, *lines: str) -> None:
        self._parts[part].update(Content("\n".join(wording.line(line) for line in lines)))

    def _show_absence(self) -> None:
        """What was known is no longer true, so none of it stays on the screen."""
        self._stations.clear_options()
        self._flash.pause()
        for name, part in self._parts.items():
            self._show(name)
            part.display = name not in ("alert", "text-alert")
        headline = self._words("protection.inoperable").upper()
        self._show("protection", headline, self._follower.absence)
        self._parts["protection"].set_classes("inoperable")
        self.refresh_bindings()

    def _show_state(self) -> None:
        state, words = self._state, self._words
        self._show_alerts(state["Alert"], state["CurrentTextAlert"])
        name, headline, reason = plain.protection(state, words)
        self._show(
            "protection",
            wording.line(headline if name == "active" else headline.upper(), reason, between=" – "),
            f"{words('title.watching')}: {wording.watching(state, words)}",
        )
        self._parts["protection"].set_classes(name)
        station = wording.line(*plain.playing(state, words), between=" – ")
        station = plain.announcement(state, words) or station
        self._show("playing", station, *filter(None, [plain.song(state)]), state["Text"])
        self._parts["playing"].border_subtitle = f"{words('title.volume')} {state['Volume']:.0%}"
        tuners = (wording.tuner(each, words) for each in state["Tuners"])
        self._show("tuners", *(f"{number}  {text}" for number, text in enumerate(tuners, 1)))
        self._stations.border_subtitle = plain.scanning(state, words)
        self._show("location", wording.location(state, words))
        self._show("recent", *(_past(each, words) for each in state["RecentAlerts"]))

    def _show_alerts(self, alert: Values, text_alert: Values) -> None:
        self._parts["alert"].display = bool(alert)
        self._parts["text-alert"].display = bool(text_alert)
        words = self._words
        written = plain.written(text_alert, words)
        origin = plain.origin(text_alert, words)
        sent = wording.line(plain.age(text_alert, words), origin and written.label, origin)
        self._show("text-alert", written.headline.upper(), written.text, *filter(None, [sent]))
        if not alert:
            self._flash.pause()
            return
        self._flash.resume()
        told = plain.sounding(self._state, self._words)
        self._parts["alert"].set_class(told.grade in ("test", "replay"), "harmless")
        text = wording.line(told.text, plain.sound_trouble(self._state, words), between=" – ")
        details = wording.line(told.kind, plain.age(alert, words), wording.when(alert, words))
        self._show("alert", " ".join(told.headline.upper()), told.label, text, details)

    def _show_stations(self) -> None:
        """The cursor stays on its station while the list changes around it."""
        services, selected = self._state["Services"], self._state["Service"]
        ids, cursor = [service.get("id") for service in services], self._stations.highlighted
        wanted = selected if cursor is None else self._listed[cursor]
        self._listed = ids
        self._stations.set_options(Content(_station(service, selected)) for service in services)
        if wanted in ids:
            self._stations.highlighted = ids.index(wanted)


def _past(fields: Values, words: Words) -> str:
    told = plain.alert(fields, words)
    what = wording.line(plain.outcome(fields, words), told.text or told.label, between=" – ")
    mark = plain.is_unheard(fields) and "●"
    return wording.line(mark, wording.when(fields, words), what, between="  ")


def _station(service: Values, selected: str) -> str:
    mark = "▶" if service.get("id") == selected else " "
    label, channel = wording.line(service.get("label")), wording.line(service.get("channel"))
    return f"{mark} {label:<16} {channel:>5} {'EWS' if service.get('ews') else ''}"
