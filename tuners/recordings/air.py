"""The simulated band: recordings that all start at t = 0 and run on whether or not anyone listens.

Its tuners have no privilege. Each hears one channel, pays for every retune, and finds a channel
empty only by running the real demodulator on noise.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from random import Random

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.channels import frequency_hz, is_fm
from tuners.common.presence import Presence
from tuners.dab.iq_link import IqLink
from tuners.dab.link import Break, Cif, Fic, SubchannelDecoder
from tuners.frontend import RETUNE_SECONDS, SAMPLE_RATE, Block, Frontend, RawIq
from tuners.recordings.eti import EtiFile
from tuners.recordings.eti_link import EtiLink, EtiSubchannelDecoder
from tuners.recordings.fm_air import PASSBAND_HZ, hear
from tuners.recordings.formats import Recording
from tuners.recordings.formats import open_recording as open_recording
from tuners.recordings.iq_file import IqFile

USUAL_LEVEL_DBM = -50.0
_BLOCK_VALUES = 1 << 17
_NOISE_SAMPLES = 1 << 17  # after which it repeats
_NOISE_BLOCK = 3 * _NOISE_SAMPLES  # a whole probe


class Level(Struct, frozen=True):
    """ETI has no strength of its own, so a tester may give one: from `t` on, for a channel."""

    t: float
    channel: str
    dbm: float


class Air:
    def __init__(
        self, recordings: Mapping[str, Recording], levels: Sequence[Level] = (), first_uhf: int = 13
    ) -> None:
        self.recordings = recordings
        iq = {channel: file for channel, file in recordings.items() if isinstance(file, IqFile)}
        self._iq = {frequency_hz(channel, first_uhf): file for channel, file in iq.items()}
        self._stations = {frequency_hz(c): file for c, file in iq.items() if is_fm(c)}
        self._levels = sorted(levels, key=lambda level: -level.t)

    @property
    def seconds(self) -> float | None:
        """The length of the longest recording; None while a pipe has not ended."""
        lengths = [recording.seconds for recording in self.recordings.values()]
        return None if None in lengths else max((length or 0.0 for length in lengths), default=0.0)

    def level_dbm(self, channel: str, now: float) -> float:
        found = (level.dbm for level in self._levels if level.channel == channel and level.t <= now)
        return next(found, USUAL_LEVEL_DBM)

    def samples(self, tuned_hz: int, first: int, count: int) -> list[Block]:
        blocks: list[Block] = []
        if self._stations and any(abs(hz - tuned_hz) <= PASSBAND_HZ for hz in self._stations):
            return [hear(self._stations, tuned_hz, first, count) + _floor(first, count)]
        if recording := self._iq.get(tuned_hz):
            block = recording.block(first, count)
            if length := len(block) // 2:
                blocks += _evenly_cut(block)
                first, count = first + length, count - length
        while count > 0:
            start = first % _NOISE_SAMPLES
            length = min(count, _NOISE_BLOCK)
            blocks.append(_noise()[2 * start : 2 * (start + length)])
            first, count = first + length, count - length
        return blocks

    def close(self) -> None:
        for recording in self.recordings.values():
            recording.close()


def _evenly_cut(block: Block) -> list[Block]:
    """Blocks are held for a second. Large ones of many sizes would leave holes in the heap."""
    if not isinstance(block, np.ndarray):
        return [block]  # it is still in the file
    return [block[at : at + _BLOCK_VALUES].copy() for at in range(0, len(block), _BLOCK_VALUES)]


@cache
def _noise() -> RawIq:
    """127.5 ± 12. A sum of four dice is nearly normal, and numpy's generators are slow to load."""
    dice = np.frombuffer(Random(0).randbytes(8 * _NOISE_SAMPLES), np.uint8).reshape(4, -1)
    noise = ((dice.sum(axis=0, dtype=np.uint16) + 6) // 12 + 85).astype(np.uint8)
    return np.tile(noise, 1 + _NOISE_BLOCK // _NOISE_SAMPLES)


def _floor(first: int, count: int) -> NDArray[np.float32]:
    """Noise 60 dB below full scale, which is all that is left when a station's file ends."""
    noise = np.resize(np.roll(_noise(), -2 * (first % _NOISE_SAMPLES)), 2 * count)
    return (noise.astype(np.float32) - 127.5) * np.float32(1e-3 / 17)


class AirFrontend:
    fault = None

    def __init__(self, air: Air) -> None:
        self._air = air
        self._tuned_hz: int | None = None
        self._next = 0

    def tune(self, frequency_hz: int | None, now: float) -> None:
        self._tuned_hz, self._next = frequency_hz, round((now + RETUNE_SECONDS) * SAMPLE_RATE)

    def read(self, now: float) -> Sequence[Block | None]:
        first, count = self._next, round(now * SAMPLE_RATE) - self._next
        if self._tuned_hz is None or count <= 0:
            return []
        self._next += count
        return self._air.samples(self._tuned_hz, first, count)

    def locked(self, offset_hz: float) -> None:
        """A recording has no crystal to trim."""

    def close(self) -> None:
        """The recordings belong to the air."""


class AirLink:
    """Hears ETI where the channel has that, and otherwise demodulates."""

    fault = None

    def __init__(self, air: Air, frontend: Frontend) -> None:
        self._air = air
        self._iq = IqLink(frontend)
        self._eti: EtiLink | None = None
        self._iq_file: IqFile | None = None
        self._channel = ""

    @property
    def presence(self) -> Presence:
        return (self._eti or self._iq).presence

    @property
    def interference(self) -> tuple[str, ...]:
        return self._iq.interference

    def tune(self, channel: str | None, now: float) -> None:
        self._channel = channel or ""
        recording = self._air.recordings.get(self._channel)
        is_eti = isinstance(recording, EtiFile)
        self._eti = (
            EtiLink(recording, now + RETUNE_SECONDS) if isinstance(recording, EtiFile) else None
        )
        self._iq_file = recording if isinstance(recording, IqFile) else None
        self._iq.tune(None if is_eti else channel, now)

    def poll(self, now: float) -> list[Fic | Cif | Break]:
        if self._eti:
            return self._eti.poll(now, self._air.level_dbm(self._channel, now))
        items = self._iq.poll(now)
        if self._iq_file:
            good = self._iq.is_reading and Fic in map(type, items)
            self._iq_file.note_reception(round(now * SAMPLE_RATE), good)
        return items

    def subchannel_decoder(self) -> SubchannelDecoder:
        return EtiSubchannelDecoder() if self._eti else self._iq.subchannel_decoder()

    def close(self) -> None:
        self._iq.close()
