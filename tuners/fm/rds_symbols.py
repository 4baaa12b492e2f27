"""The RDS subcarrier: from the multiplex to soft channel symbols (EN 50067 clause 1)."""

from functools import cache

import numpy as np

from tuners.fm.demodulator import MPX_FRAME, MPX_RATE
from tuners.fm.filters import Filter, Overlap, Signal, design

BIT_RATE = 1187.5
_PER_BIT = 16  # so 19 kHz, at which the 57 kHz subcarrier falls on 0 Hz
_TIMING_BITS = 250
_PHASE_REACH = 12  # bits on each side


@cache
def _matched_taps() -> Signal:
    def response(f: Signal) -> Signal:
        # The shaping of clause 1.7, times a biphase symbol's two impulses half a bit apart.
        angle = np.pi * (f - 57_000) / BIT_RATE
        matched: Signal = (abs(angle) < 2 * np.pi) * np.cos(angle / 4) * np.sin(angle / 2)
        return matched

    return design(response, MPX_RATE, 1024, MPX_FRAME, 19)


class SymbolDemodulator:
    """It needs no pilot, which a mono station does not send."""

    def __init__(self) -> None:
        self._matched = Filter(_matched_taps())
        self._recent = Overlap(_PER_BIT)
        self._neighbours = Overlap(2 * _PHASE_REACH)
        self._energy = np.zeros(_PER_BIT)  # at each place within a bit
        self._count = 0  # of filtered samples so far
        self._next = 0  # the sample at which the next symbol is expected
        self._double_phase = 0.0

    def __call__(self, mpx: Signal) -> list[float]:
        """A value for each bit period: its sign is the symbol, its size the confidence."""
        symbols = self._sample(self._matched(mpx))
        if not len(symbols):
            return []
        # Squaring takes the data out, and leaves twice the carrier's phase.
        around = self._neighbours(symbols)
        squares = np.convolve(around * around, np.ones(2 * _PHASE_REACH + 1), "valid")
        double_phase = np.unwrap(np.append(self._double_phase, np.angle(squares)))[1:]
        self._double_phase = double_phase[-1] % (4 * np.pi)
        soft = around[_PHASE_REACH:-_PHASE_REACH] * np.exp(-0.5j * double_phase)
        return list(soft.real.tolist())

    def _sample(self, filtered: Signal) -> Signal:
        """Take one sample a bit, at the place that has lately had the most energy."""
        first, self._count = self._count, self._count + len(filtered)
        power = np.square(abs(filtered))
        places = np.arange(first, self._count) % _PER_BIT
        weight = len(filtered) / _PER_BIT
        # Each piece counts alike, or a burst of noise would outweigh seconds of signal.
        energy = np.bincount(places, power) / np.bincount(places) / (power.mean() + 1e-30)
        self._energy = self._energy * np.exp(-weight / _TIMING_BITS) + energy * weight
        half = _PER_BIT // 2
        self._next += (int(self._energy.argmax()) - self._next + half) % _PER_BIT - half
        symbols = self._recent(filtered)[self._next - first + _PER_BIT :: _PER_BIT]
        self._next += _PER_BIT * len(symbols)
        return symbols
