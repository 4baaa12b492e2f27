"""What the user can do, whether by D-Bus or by a script."""

import math

from msgspec import Struct

from positioning import PositionError
from positioning.written import parse_receiver_code
from vehicle.core.alerts.model import Message
from vehicle.core.core import Core
from vehicle.core.planning.services import find, not_found
from vehicle.core.playout.track import Clip
from vehicle.text import parse_time, suggestion

_ACTIONS = (
    "select",
    "cancel",
    "dismiss-repeats",
    "dismiss-incident",
    "replay",
    "test",
    "occupied",
    "unoccupied",
    "sleep",
    "wake",
    "scan",
    "code",
    "reset",
)


class Refused(Exception):
    """`kind` is the name of a D-Bus error of ours, such as NO_ALERT."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Controls:
    def __init__(self, core: Core) -> None:
        self._core = core

    def select(self, query: str, wait: bool = False) -> None:
        """An alert plays on; the choice is what returns after it. `wait` until it is found."""
        core = self._core
        if not wait and find(core.band, query) is None:
            hint = not_found(core.band, query)
            raise Refused("UNKNOWN_SERVICE", f"no service is called {query!r}{hint}")
        core.programme.select(query, core.now)
        self.wake()

    def cancel(self) -> None:
        core = self._core
        if not (core.mode.playing or core.rules.texts.shown or core.warning):
            raise Refused("NO_ALERT", "no alert is playing")
        self._end(self._live())

    def dismiss(self, whole_incident: bool) -> None:
        """For the alert that is being presented, which is ended too, or else for the last one."""
        core, live = self._core, self._live()
        replaying = core.display.clip and core.display.clip.get("replay")
        message = live or (core.display.last if replaying or not core.warning else None)
        if message:
            core.mode.dismiss(message, whole_incident, core.now)
        elif not core.warning:
            raise Refused("NO_ALERT", "no alert has been played")
        # The last one may only be lost in a fade. If nothing of it was heard, it is still owed.
        self._end(message if live or core.playout.last_was_heard else None)

    def _live(self) -> Message | None:
        """The alert that sounds, or a text alert if nothing does. A replay or a test is neither."""
        core = self._core
        if core.display.clip:
            return None
        return core.playout.alert or (
            core.mode.playing.message if core.mode.playing else core.rules.texts.shown
        )

    def _end(self, message: Message | None) -> None:
        core = self._core
        if message:
            core.rules.end(message, core.now)
        core.display.stop_clip("cancelled")
        core.playout.cut_short()

    def replay(self) -> None:
        core = self._core
        self._require_free_sound()
        if not core.playout.can_replay or core.display.last is None:
            raise Refused("NOTHING_TO_REPLAY", "no alert has been heard since the start")
        core.playout.replay()
        core.display.start_replay(core.display.last)

    def test_alert(self, sound: Clip) -> None:
        """Play it through the path that a warning takes."""
        self._require_free_sound()
        self._core.playout.clip = sound
        self._core.display.start_test()

    def _require_free_sound(self) -> None:
        if not self._core.occupied:
            raise Refused("BUSY", "the vehicle is not occupied")
        if self._core.playout.alert:
            raise Refused("BUSY", "an alert is playing")

    def sleep(self) -> None:
        self._core.asleep = True

    def wake(self) -> None:
        self._core.asleep = False
        self._core.programme.rest(self._core.now)

    def scan(self) -> None:
        self._domestic_only("scans by itself")
        self._core.planner.rescan(self._core.now)

    def set_location_code(self, text: str) -> None:
        self._domestic_only("follows its position")
        if text.strip() and self._core.fix.source not in (None, "typed"):
            why = "the position is fixed by the settings or comes from GNSS"
            raise Refused("BAD_LOCATION_CODE", f"{why}, so a typed code would not be used")
        try:
            self._core.typed_code = parse_receiver_code(text) if text.strip() else None
        except PositionError as error:
            raise Refused("BAD_LOCATION_CODE", str(error)) from None

    def reset(self) -> None:
        """As it left the factory, and then scanning."""
        self._domestic_only("has nothing to set up")
        core = self._core
        core.rules.forget_all(core.now)
        self._end(None)
        core.dismissals.entries.clear()
        core.presets.clear()
        core.display.history.clear()
        core.programme.clear()
        core.band.forget(unheard_since=math.inf)
        core.typed_code, core.volume, core.asleep, core.source_active = None, 1.0, False, True
        self.scan()

    def _domestic_only(self, reason: str) -> None:
        if not self._core.domestic:
            raise Refused("WRONG_PROFILE", f"a vehicle's receiver {reason}")

    def set_volume(self, volume: float) -> None:
        self._core.volume = volume

    def set_source_active(self, active: bool) -> None:
        self._core.source_active = active
        self._core.programme.rest(self._core.now)

    def set_occupied(self, occupied: bool) -> None:
        core = self._core
        if occupied and not core.occupied and not core.domestic:  # it may have been towed
            core.planner.rescan(core.now)
            core.programme.rest(core.now)
            core.playout.await_alert(core.now)
        core.occupied = occupied
        if not occupied:  # seat sensors bounce, so it is as a tunnel: what is on air will resume
            core.mode.interrupt("lost", core.now)
            self._end(None)

    def perform(self, action: "Action") -> None:
        """All but "test", whose sound the caller must make."""
        if action.name == "select":
            self.select(action.argument, wait=True)
        elif action.name == "code":
            self.set_location_code(action.argument)
        elif action.name.endswith("occupied"):
            self.set_occupied(action.name == "occupied")
        elif action.name.startswith("dismiss"):
            self.dismiss(whole_incident=action.name == "dismiss-incident")
        else:
            getattr(self, action.name)()


class Action(Struct, frozen=True):
    """One step of a scripted user."""

    t: float
    name: str
    argument: str = ""

    @classmethod
    def parse(cls, text: str) -> "Action":
        time, equals, what = text.partition("=")
        name, _, argument = (part.strip() for part in what.partition(":"))
        if not equals:
            raise ValueError(f"--at {text!r}: write M:SS=ACTION, such as 0:30=cancel")
        if name not in _ACTIONS:
            raise ValueError(f"--at {text!r}: unknown action; {suggestion(name, _ACTIONS)}")
        if bool(argument) != (name in ("select", "code")):
            raise ValueError(f"--at {text!r}: write select:LABEL, code:CODE, or another name alone")
        if name == "code":
            parse_receiver_code(argument)
        return cls(parse_time(time), name, argument)
