"""A tuner on a television channel: it reads ISDB-T's wake-up flag, and nothing of the programme."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from tuners.channels import frequency_hz
from tuners.common.presence import Presence
from tuners.frontend import SAMPLE_RATE, Frontend, RawIq
from tuners.isdb.facts import IsdbReport
from tuners.isdb.frames import FrameReader
from tuners.isdb.ofdm import PIECE, RATE, Demodulator, Resampler, Shape
from tuners.isdb.tmcc import wakes
from tuners.samples import Complex, to_complex

_SEARCHES = 2  # pieces without a guard interval, after which a channel is empty
_GIVE_UP_S = 1.5  # without a word, after which the search begins again
_LOCKED_S = 1.0


class Reading(NamedTuple):
    """One TMCC word."""

    t: float  # when its frame began, in seconds of samples
    bits: int
    wake: bool | None  # None until a second word confirms a change
    shape: Shape
    offset_hz: float


class FlagReader:
    """Samples in, words out."""

    def __init__(self) -> None:
        self._resample = Resampler()
        self._samples = np.zeros(0, np.complex64)
        self._used = 0  # samples before those
        self._signal: tuple[Demodulator, FrameReader] | None = None
        self._found_at = 0.0
        self._failures = 0
        self._latest: Reading | None = None

    @property
    def presence(self) -> Presence:
        if self._signal:
            return Presence.SIGNAL
        return Presence.EMPTY if self._failures >= _SEARCHES else Presence.UNKNOWN

    @property
    def locked(self) -> bool:
        return self._latest is not None and self._used / RATE - self._latest.t < _LOCKED_S

    def push(self, block: RawIq) -> Iterator[Reading]:
        fresh = self._resample(to_complex(block[: len(block) & ~1]))
        self._samples = np.concatenate((self._samples, fresh))
        while len(self._samples) >= PIECE:
            yield from self._take(self._samples[:PIECE])

    def _take(self, piece: Complex) -> Iterator[Reading]:
        if self._signal is None or self._used / RATE - self._found_at > _GIVE_UP_S:
            demodulator = Demodulator.search(piece)
            self._signal = (demodulator, FrameReader(demodulator.shape)) if demodulator else None
            self._found_at = self._used / RATE
            self._failures = 0 if demodulator else self._failures + 1
        if self._signal is None:
            self._advance(PIECE)
            return
        demodulator, frames = self._signal
        turns, used = demodulator.push(piece)
        self._advance(used)
        shape = demodulator.shape
        for word in frames.push(turns):
            self._found_at = self._used / RATE
            t = self._found_at - (frames.symbols - word.symbol - 1.5) * shape.period / RATE
            # One word may say that nothing has changed. It takes two to raise or clear the flag.
            wake = wakes(word.bits)
            confirmed = wake == (self._latest is not None and wakes(self._latest.bits))
            offset_hz = (word.offset + demodulator.fraction) * RATE / shape.useful
            self._latest = Reading(t, word.bits, wake if confirmed else None, shape, offset_hz)
            yield self._latest

    def _advance(self, count: int) -> None:
        self._samples, self._used = self._samples[count:], self._used + count


class IsdbReceiver:
    """It shares the front end, which its owner closes and asks for faults."""

    def __init__(self, frontend: Frontend, first_uhf: int = 13) -> None:
        self._frontend, self._first_uhf = frontend, first_uhf
        self._reader: FlagReader | None = None

    def tune(self, channel: str, now: float) -> None:
        self._frontend.tune(frequency_hz(channel, self._first_uhf), now)
        self._reader = FlagReader()

    def poll(self, now: float) -> IsdbReport:
        blocks, wake = self._frontend.read(now), None
        if self._reader is None:
            return IsdbReport()
        # Lost samples spoil one frame, and then the guard interval shows the new timing.
        for block in (block for block in blocks if block is not None):
            for reading in self._reader.push(block[:]):
                wake = wake if reading.wake is None else reading.wake
        return IsdbReport(self._reader.presence, self._reader.locked, wake)


class IsdbRecording(Struct, frozen=True):
    mode: int
    guard: int  # 8 for 1/8
    offset_hz: float
    words: int
    seconds: float
    wake: tuple[tuple[float, float | None], ...]  # from and until; None for the recording's end


def read_recording(read: Callable[[int, int], RawIq]) -> IsdbRecording | None:
    """`read` gives a count of samples from a position, and fewer at the end."""
    reader, position, words = FlagReader(), 0, 0
    latest: Reading | None = None
    edges: list[float] = []
    while len(block := read(position, SAMPLE_RATE // 16)):
        position += len(block) // 2
        for reading in reader.push(block):
            if latest and reading.wake is not None and reading.wake != len(edges) % 2:
                edges.append(latest.t)  # the first of the two words
            latest, words = reading, words + 1
    if latest is None:
        return None
    spans = tuple(zip(edges[::2], (*edges[1::2], None), strict=False))
    return IsdbRecording(*latest.shape, latest.offset_hz, words, position / SAMPLE_RATE, spans)
