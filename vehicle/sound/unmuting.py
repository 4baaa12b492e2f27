"""Makes the system's mixer let a warning through, and puts it back afterwards."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from vehicle.sound import cards
from vehicle.sound.alsa_mixer import Control, Position, open_mixer, slider_db

# The sound passes all of the first kind, and then leaves by any of the second. Other controls,
# such as a microphone's way to the loudspeaker, are never touched.
_IN_SERIES = ("PCM", "DAC", "Digital", "Playback", "Master")
_SOCKETS = ("Speaker", "Headphone", "Front", "Line Out", "HDMI")

_INAUDIBLE_DB = -50
_LOOK_EVERY = 2.0  # seconds
_PATIENCE = 2.0  # seconds, for putting it back at the end
_PAUSE = 0.1  # seconds, after an exception


class _Change(msgspec.Struct):
    found: Position
    made: Position


_Changes = dict[str, dict[str, _Change]]  # by mixer and by control


def is_muted(mixer: str) -> bool:
    """Or turned right down. False where there is no mixer, or none that this user may open."""
    for name in _on_the_way(mixer):
        with suppress(OSError), open_mixer(name) as controls:
            if _level(controls) < _INAUDIBLE_DB:
                return True
    return False


def _on_the_way(mixer: str) -> list[str]:
    """For a sound server, first the card that it plays on, if only one card is playing.

    Debian 12's PipeWire has been seen to mute its card and go on reporting the sink as unmuted.
    """
    playing = {output.mixer for output in cards.outputs() if output.busy}
    return [*playing, mixer] if len(playing) == 1 and not mixer.startswith("hw:") else [mixer]


def _level(controls: Mapping[str, Control]) -> float:
    levels = {name: control.level(control.position) for name, control in controls.items()}
    loudest_socket = max((levels[name] for name in _SOCKETS if name in levels), default=0.0)
    return loudest_socket + sum(levels.get(name, 0.0) for name in _IN_SERIES)


def _positions_for(floor: float, controls: Mapping[str, Control]) -> dict[str, Position]:
    """Those that bring the whole way out up to `floor` dB, and no higher than they must."""
    if _level(controls) >= floor:
        return {}
    sockets = [name for name in _SOCKETS if name in controls]
    in_use = [name for name in sockets if controls[name].on] or sockets
    positions: dict[str, Position] = {}
    for stage in (in_use, *([name] for name in _IN_SERIES if name in controls)):
        positions |= {name: controls[name].at_least(floor) for name in stage}
        # What this stage takes away, the later ones may not.
        floor -= max((controls[name].level(positions[name]) for name in stage), default=0.0)
    return positions


class Unmuter:
    """Works on a thread of its own, since a sound server may not answer.

    `floor` is a slider's position, or None if the mixer is only to be watched. Changes are written
    to `record` before they are made, so that the next run undoes them if this one is killed.
    """

    def __init__(self, floor: float | None, record: Path) -> None:
        self.muted = False  # and it may not be changed, or did not obey
        self._floor, self._record = floor, record
        self._changes: _Changes = {}
        self._wanted: tuple[str | None, bool] = (None, False)
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mixer", daemon=True)
        self._thread.start()

    @property
    def raised(self) -> bool:
        return bool(self._changes)

    def follow(self, mixer: str | None, warning: bool) -> None:
        """Say which mixer the sound goes through, and whether a warning is sounding."""
        if (mixer, warning) != self._wanted:
            self._wanted = (mixer, warning)
            self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(_PATIENCE)

    def _run(self) -> None:
        with suppress(OSError, msgspec.DecodeError):
            self._changes = msgspec.json.decode(self._record.read_bytes(), type=_Changes)
        while not self._closing:
            try:
                busy = self._attend(*self._wanted)
                self._wake.wait(_LOOK_EVERY if busy else None)
                self._wake.clear()
            except Exception as error:  # without this thread, later warnings could be silent
                logging.getLogger(__name__).error("mixer starts again after %r", error)
                time.sleep(_PAUSE)
        self._put_back()

    def _attend(self, mixer: str | None, warning: bool) -> bool:
        """Return whether the mixer needs to be looked at again, even if nothing else changes."""
        watched = warning or self.muted or self._floor is None
        if not warning:
            self._put_back()
        elif mixer and self._floor is not None:
            for name in _on_the_way(mixer):
                with suppress(OSError):  # there is none; if it has gone, the loudspeaker says so
                    self._raise(name, slider_db(self._floor))
        self.muted = bool(mixer and watched and is_muted(mixer))
        return watched or self.raised

    def _raise(self, mixer: str, floor: float) -> None:
        with open_mixer(mixer) as controls:
            changes = {
                name: _Change(controls[name].position, position)
                for name, position in _positions_for(floor, controls).items()
                if position != controls[name].position
            }
            if not changes:
                return
            earlier = self._changes.setdefault(mixer, {})
            for name, change in changes.items():
                if name in earlier:  # raised twice: the user's wish is what they have moved since
                    change.found = _undone(earlier[name], change.found)
                earlier[name] = change
            self._save()
            for name, change in changes.items():
                controls[name].move_to(change.made)
        # A sound server rounds a volume to its card's steps, and that is not the user's doing.
        with open_mixer(mixer) as controls:
            for name in changes.keys() & controls.keys():
                changes[name].made = controls[name].position
        self._save()

    def _put_back(self) -> None:
        for mixer, changes in reversed(list(self._changes.items())):
            with suppress(OSError), open_mixer(mixer) as controls:  # or else when it is back
                for name in changes.keys() & controls.keys():
                    controls[name].move_to(_undone(changes[name], controls[name].position))
                del self._changes[mixer]
                self._save()

    def _save(self) -> None:
        """Not synced: the first word must not wait for the flash."""
        with suppress(OSError):  # being heard matters more
            if self._changes:
                self._record.parent.mkdir(parents=True, exist_ok=True)
                (draft := self._record.with_suffix(".new")).write_bytes(
                    msgspec.json.encode(self._changes)
                )
                draft.replace(self._record)
            else:
                self._record.unlink()


def _undone(change: _Change, now: Position) -> Position:
    """What somebody else has moved since the change stays where they put it."""
    return Position(
        change.found.switches if now.switches == change.made.switches else now.switches,
        change.found.volumes if now.volumes == change.made.volumes else now.volumes,
    )
