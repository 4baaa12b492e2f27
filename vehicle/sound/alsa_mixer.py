"""The playback controls of a mixer, through alsa-lib. Any call may block.

PulseAudio's and PipeWire's plug-ins show their default sink as a mixer with the control Master.
ctypes is used because pyalsaaudio keeps Python's lock during a call: a hung sound server would
stop the whole receiver.
"""

import ctypes
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, c_long, c_void_p
from functools import cache
from typing import Any

from msgspec import Struct

from tuners.devices import c_messages

_LEAST_SPAN_DB = 24  # alsamixer too distrusts a smaller one: cheap USB cards report nonsense
_UPWARD = 1


class Position(Struct, frozen=True):
    """A value for each front channel. Either is empty if the control has no such part."""

    switches: tuple[int, ...]
    volumes: tuple[int, ...]


def slider_db(fraction: float) -> float:
    """Volume sliders are cubic: half way is -18 dB."""
    return 60 * math.log10(fraction) if fraction > 0 else -math.inf


@cache
def _alsa() -> Any:
    c_messages.capture()
    library = ctypes.CDLL("libasound.so.2")
    library.snd_mixer_first_elem.restype = library.snd_mixer_elem_next.restype = c_void_p
    library.snd_mixer_selem_get_name.restype = ctypes.c_char_p
    return library


def _checked(code: int) -> None:
    if code < 0:
        raise OSError(-code, os.strerror(-code))


class Control:
    """Valid while its mixer is open. Levels are in dB below the most that is not a boost."""

    def __init__(self, element: c_void_p) -> None:
        self._element = element
        self._channels = [n for n in (0, 1) if self._call("has_playback_channel", n)]
        self._least, self._most = self._range("volume")
        low, high = (hundredths / 100 for hundredths in self._range("dB"))
        self._top_db = None if high - low <= _LEAST_SPAN_DB else min(high, 0) if low < 0 else high

    @property
    def position(self) -> Position:
        return Position(self._values("switch", c_int), self._values("volume", c_long))

    @property
    def on(self) -> bool:
        return any(self.position.switches or [True])

    def move_to(self, position: Position) -> None:
        """A refusal shows only in the mixer, when that is opened again."""
        for channel, volume in zip(self._channels, position.volumes, strict=False):
            self._call("set_playback_volume", channel, c_long(volume))
        for channel, switch in zip(self._channels, position.switches, strict=False):
            self._call("set_playback_switch", channel, switch)

    def level(self, position: Position) -> float:
        """Of the louder channel."""
        if not any(position.switches or [True]):
            return -math.inf
        if not position.volumes or self._most == self._least:
            return 0.0
        volume = max(position.volumes)
        if self._top_db is None or volume == self._least:  # the least is silence on many cards
            return slider_db((volume - self._least) / (self._most - self._least))
        self._call("ask_playback_vol_dB", c_long(volume), byref(hundredths := c_long()))
        return hundredths.value / 100 - self._top_db

    def at_least(self, level: float) -> Position:
        """Its position if it were switched on, and no lower than that."""
        now = self.position
        switched_on = Position(now.switches if self.on else (1,) * len(now.switches), now.volumes)
        if self.level(switched_on) >= level:
            return switched_on
        volume = c_long(self._least + math.ceil(10 ** (level / 60) * (self._most - self._least)))
        if self._top_db is not None:
            hundredths = c_long(math.ceil(100 * (self._top_db + level)))
            self._call("ask_playback_dB_vol", hundredths, _UPWARD, byref(volume))
        raised = min(max(volume.value, self._least + 1), self._most)
        return Position(switched_on.switches, (raised,) * len(now.volumes))

    def _values(self, part: str, kind: type[c_int] | type[c_long]) -> tuple[int, ...]:
        if not self._call(f"has_playback_{part}"):
            return ()
        values = [kind() for _ in self._channels]
        for channel, value in zip(self._channels, values, strict=True):
            _checked(self._call(f"get_playback_{part}", channel, byref(value)))
        return tuple(value.value for value in values)

    def _range(self, unit: str) -> tuple[int, int]:
        low, high = c_long(), c_long()
        known = self._call(f"get_playback_{unit}_range", byref(low), byref(high)) == 0
        return (low.value, high.value) if known else (0, 0)

    def _call(self, name: str, *arguments: object) -> int:
        return int(getattr(_alsa(), f"snd_mixer_selem_{name}")(self._element, *arguments))


@contextmanager
def open_mixer(name: str) -> Iterator[dict[str, Control]]:
    """Its controls by name, as they are now. `name` is ALSA's, such as hw:PCH. Raises OSError."""
    alsa, mixer = _alsa(), c_void_p()
    _checked(alsa.snd_mixer_open(byref(mixer), 0))
    try:
        _checked(alsa.snd_mixer_attach(mixer, name.encode()))
        _checked(alsa.snd_mixer_selem_register(mixer, None, None))
        _checked(alsa.snd_mixer_load(mixer))
        controls: dict[str, Control] = {}
        element = c_void_p(alsa.snd_mixer_first_elem(mixer))
        while element:
            if alsa.snd_mixer_selem_has_playback_channel(element, 0):
                label = alsa.snd_mixer_selem_get_name(element).decode(errors="replace")
                controls.setdefault(label, Control(element))
            element = c_void_p(alsa.snd_mixer_elem_next(element))
        yield controls
    finally:
        alsa.snd_mixer_close(mixer)
