"""What goes into the logbook, and when that is written.

The car's location code is noted only beside a decision about an alert, so it holds no journey.
"""

import math
import time
from collections.abc import Sequence
from copy import copy
from importlib.metadata import version
from pathlib import Path

from positioning import Fix
from vehicle.core.core import Core
from vehicle.core.events import Event, Fields
from vehicle.runtime.disk_queue import RETRY, DiskQueue
from vehicle.runtime.event_words import position_state
from vehicle.runtime.logbook import pages
from vehicle.runtime.logbook.listening import Listening
from vehicle.settings import Settings

DECISIONS = ("alert_started", "alert_ignored")
LONGEST_WAIT = 120.0
# How long each kind of entry may wait for the disk. Flash wears, but the ignition is a power cut.
_WAITS = {
    **dict.fromkeys(("alert_started", "alert_ended"), 2.0),
    **dict.fromkeys(("start", "alert_ignored", "heard", "action", "protection", "fault"), 20.0),
    **dict.fromkeys(("replay_started", "replay_ended", "position", "audible"), 20.0),
    **dict.fromkeys(("watched", "ensemble_lost", "ensemble_found", "stop"), LONGEST_WAIT),
}
# Of an event's fields only these are kept: an alert's text, for one, may name a street.
_FIELDS = {
    *("label", "source", "channel", "eid", "stage", "incident", "area", "late"),
    *("reason", "state", "cause", "part", "heard", "audible"),
}
# Those settings that can keep a warning from playing.
_SETTINGS = (
    *("profile", "region", "fm", "dab_alarm", "rds", "fsk", "aeas", "isdb"),
    *("wake_for_level_2", "catch_up_minutes", "unmute"),
)
_CHATTER = ("SetPosition", "SetVolume")
_RESETS = ("reset", "FactoryReset")
_MOST_WAITING = 200
_REVIEW_EVERY = 1.0


class Logbook:
    def __init__(self, state: Path, core: Core, tuners: int, simulated: bool) -> None:
        usual, settings = Settings(), core.settings
        self._core = core
        self._about: Fields = {
            "version": version("dabwarn"),
            "tuners": tuners,
            "simulated": simulated,
            "settings": {
                key: value
                for key in _SETTINGS
                if (value := getattr(settings, key)) != getattr(usual, key)
            },
        }
        self._disk, self._writer = DiskQueue("logbook"), pages.Writer(state / pages.FOLDER)
        self._waiting: list[Event] = []
        self._write_at, self._review_at = math.inf, 0.0
        self._listening = Listening(self._note)
        self._position = ""
        self._switches: dict[str, bool] = {}
        self._note(Event(0.0, "start", self._about))

    @property
    def fault(self) -> str | None:
        return self._disk.fault

    def tick(self, events: Sequence[Event]) -> None:
        now = self._core.now
        self._listening.hear(self._core.reports)
        for event in events:
            self._take(event)
        if now >= self._review_at:
            self._review_at = now + _REVIEW_EVERY
            self._listening.review(now)
            if self.fault:
                self._write_at = min(self._write_at, now + RETRY - _REVIEW_EVERY)
            if now >= self._write_at:
                self._write()

    def action(self, name: str, arguments: Sequence[object], refused: bool) -> None:
        """What the user or the car did, by a script's name or a D-Bus method's."""
        if name in _RESETS and not refused:
            self.erase()
        if len(arguments) == 1 and isinstance(on := arguments[0], bool):
            if self._switches.get(name) == on:
                return  # a head unit may say so every second
            self._switches[name] = on
            name += " on" if on else " off"
        if name not in _CHATTER:
            self._note(Event(self._core.now, "action", {"action": name, "refused": refused}))

    def erase(self) -> None:
        self._waiting.clear()
        self._disk.put(self._writer.erase)
        self._note(Event(self._core.now, "start", self._about))

    def stop(self) -> None:
        """The run ends in good order."""
        self._note(Event(self._core.now, "stop", {}))

    def close(self) -> None:
        self._listening.review(self._core.now, last=True)
        self._write()
        self._disk.close()

    def _take(self, event: Event) -> None:
        if event.name == "position":
            before, self._position = self._position, position_state(event.fields)
            if self._position != before:
                self._note(Event(event.t, "position", {"state": self._position}))
        elif event.name in _WAITS:
            fields = {key: value for key, value in event.fields.items() if key in _FIELDS}
            if event.name in DECISIONS:
                fields |= _whereabouts(self._core.fix)
            else:
                fields.pop("area", None)
            self._note(Event(event.t, event.name, fields))

    def _note(self, event: Event) -> None:
        if event.name == "watched" and (reason := self._core.protection.reason):
            event.fields["reason"] = reason  # the page on which that began may be long gone
        # A flood of commands or of signalling must not crowd out a decision.
        if len(self._waiting) < _MOST_WAITING or event.name not in ("action", "heard"):
            self._waiting.append(event)
        self._write_at = min(self._write_at, self._core.now + _WAITS[event.name])

    def _write(self) -> None:
        now, utc = self._core.now, self._core.calendar.utc
        clock = pages.Clock(round(now, 2), utc and round(utc, 2), round(time.time(), 2))
        data, calendar = pages.encode(self._waiting, clock), copy(self._core.calendar)

        def write() -> None:
            self._writer.append(data)
            self._writer.expire(calendar)

        self._disk.put(write)
        self._waiting.clear()
        self._write_at = math.inf


def _whereabouts(fix: Fix) -> Fields:
    age = None if fix.age_s is None else round(fix.age_s)
    return {"code": fix.code and str(fix.code), "fix": fix.source, "fix_age": age}
