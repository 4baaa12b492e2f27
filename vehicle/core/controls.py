"""What the user can do, whether by D-Bus or by a script."""

import math
from collections.abc import Sequence

from msgspec import Struct

from positioning import PositionError
from positioning.written import parse_receiver_code
from tuners.common.announcements import KINDS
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
    "other-source",
    "radio",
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
        core.announcements.cancel("unwanted")
        self.wake()

    def cancel(self) -> None:
        core = self._core
        if core.rules.texts.shown or core.warning:
            self._end(self._live())
        elif core.announcements.sound:
            core.announcements.cancel()
        else:
            raise Refused("NO_ALERT", "no alert is playing")

    def dismiss(self, whole_incident: bool) -> None:
        """For the alert that is being presented, which is ended too, or else for the last one."""
        core, presenter = self._core, self._core.presenter
        live, showing = self._live(), presenter.showing
        record = showing.record if showing else None if live or core.warning else presenter.last
        if about := live or record:
            core.mode.dismiss(about.identity, about.ecc, whole_incident, core.now)
        elif not core.warning:
            raise Refused("NO_ALERT", "no alert has been played")
        # The last one may only be lost in a fade. If nothing of it was heard, it is still owed.
        if record and record.heard and (message := presenter.keeping.message(record)):
            live, record.reason, record.owed = message, "cancelled", False
        self._end(live)

    def unmute(self, name: str) -> None:
        """Take back a dismissal."""
        dismissals = self._core.dismissals
        incident = next((one for one in dismissals.in_force() if str(one) == name), None)
        if incident is None:
            raise Refused("NO_ALERT", f"no muted incident has the id {name!r}")
        del dismissals.entries[incident]

    def _live(self) -> Message | None:
        """The alert that sounds from the air, or a text alert if nothing sounds."""
        core = self._core
        if core.presenter.showing:
            return None
        return core.playout.alert or core.rules.texts.shown

    def _end(self, message: Message | None, reason: str = "cancelled") -> None:
        core = self._core
        if message:
            core.rules.end(message, core.now)
        core.presenter.stop(reason)
        core.playout.cut_short()

    def replay(self, name: str | None = None) -> None:
        """The kept warning with that id, or else the last that was played."""
        core = self._core
        self._require_free_sound()
        named = (record for record in core.shelf.recent() if record.id == name)
        record = core.presenter.last if name is None else next(named, None)
        if record is None or not core.shelf.seconds(record):
            which = "the last alert" if name is None else f"an alert with the id {name!r}"
            raise Refused("NOTHING_TO_REPLAY", f"no sound is kept of {which}")
        core.presenter.replay(record)

    def test_alert(self, sound: Clip) -> None:
        """Play it through the path that a warning takes."""
        self._require_free_sound()
        self._core.presenter.test(sound)

    def _require_free_sound(self) -> None:
        core, showing = self._core, self._core.presenter.showing
        if not core.occupied:
            raise Refused("BUSY", "the vehicle is not occupied")
        if core.playout.alert or (showing and showing.is_late):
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
        core.announcements.kinds = core.settings.announcements
        core.presenter.forget_all()
        core.programme.clear()
        core.band.forget(unheard_since=math.inf)
        core.typed_code, core.volume, core.asleep, core.source_active = None, 1.0, False, True
        self.scan()

    def _domestic_only(self, reason: str) -> None:
        if not self._core.domestic:
            raise Refused("WRONG_PROFILE", f"a vehicle's receiver {reason}")

    def set_volume(self, volume: float) -> None:
        self._core.volume = volume

    def set_announcements(self, kinds: Sequence[str]) -> None:
        for kind in kinds:
            if kind not in KINDS:
                why = f"there is no kind {kind!r}; {suggestion(kind, KINDS)}"
                raise Refused("INVALID_ARGUMENT", why)
        self._core.announcements.kinds = tuple(dict.fromkeys(kinds))

    def set_source_active(self, active: bool) -> None:
        self._core.source_active = active
        self._core.programme.rest(self._core.now)

    def set_occupied(self, occupied: bool) -> None:
        core = self._core
        if occupied and not core.occupied and not core.domestic:
            if not core.on_watch:  # it may have been towed, and its texts are old
                core.planner.rescan(core.now)
                core.rules.texts.waiting.clear()
            core.programme.rest(core.now)
            core.playout.await_alert(core.now)
        core.occupied = core.rules.listener.present = occupied
        if not occupied:  # seat sensors bounce, so it is as a tunnel: what is on air will resume
            core.mode.interrupt("lost", core.now)
            self._end(None, "lost")

    def perform(self, action: "Action") -> None:
        """All but "test", whose sound the caller must make."""
        if action.name == "select":
            self.select(action.argument, wait=True)
        elif action.name == "code":
            self.set_location_code(action.argument)
        elif action.name.endswith("occupied"):
            self.set_occupied(action.name == "occupied")
        elif action.name in ("radio", "other-source"):
            self.set_source_active(action.name == "radio")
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
