"""Following a signal from frame to frame: timing, frequency, sample clock and noise.

Each frame is measured on its null, phase reference and FIC symbols alone, which we need anyway.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tuners.crc import crc_ok
from tuners.msc.coding import decode
from tuners.msc.protection import FIC_PROFILE
from tuners.ofdm.echoes import FOUND, Echoes, delay_profile
from tuners.ofdm.guard import BIN, guard_correlation, survey
from tuners.ofdm.mode_i import (
    CARRIER_INDEX,
    CARRIER_SPACING_HZ,
    CARRIERS,
    CIFS,
    FIC_SYMBOLS,
    FRAME,
    GUARD,
    NULL,
    SYMBOL,
    USEFUL,
    Complex,
    Real,
)
from tuners.ofdm.samples import Samples
from tuners.ofdm.search import Sighting
from tuners.ofdm.symbols import FrameSync, differential, spectra

_FIB_BYTES = 32
_UNREADABLE = (bytes(_FIB_BYTES),) * 3 * CIFS  # these fail their CRC; decoded noise may pass it
_HEAD_SYMBOLS = FIC_SYMBOLS + 2  # with the null symbol and the phase reference

_MAX_CLOCK_ERROR = 250e-6
_EDGE_RADIANS = math.tau * (CARRIERS // 2) * SYMBOL / USEFUL  # a symbol, for a clock error of 1
_CLOCK_GAIN = 0.06
_FREQUENCY_GAIN = 0.15
_FULL_STRENGTH = 15.0  # of the guard correlation over four symbols, at about 6 dB
_SMALL_SHIFT = 16  # samples; within the window's margin, so the FFTs need not be done again
_SPUR = 4.0  # times the noise
_MAX_SNR = 1e5


@dataclass(frozen=True, slots=True)
class Head:
    """What the first symbols of a transmission frame gave."""

    start: float  # of the null symbol, smoothed so that frames follow evenly
    sync: FrameSync
    fibs: tuple[bytes, ...]
    snr_db: float | None


class Tracker:
    def __init__(self, sighting: Sighting) -> None:
        self.offset_hz = sighting.offset_hz
        self.window = float(sighting.window)  # of the next frame
        self.frames_unseen = 0  # in a row, without a phase reference
        self.frames_unread = 0  # in a row, without a good FIB
        self._clock_error = 0.0
        self._frames = 0
        self._start = 0.0
        self._overlap = 0
        self._echoes = Echoes()
        self._last_null = np.zeros(CARRIERS, np.float32)
        self._spurs = np.zeros(CARRIERS, np.float32)

    @property
    def head_span(self) -> tuple[int, int]:
        """The samples that the next call of `head` may read, if the window moves as far as any."""
        window = round(self.window)
        return window - 2 * SYMBOL, window + (FIC_SYMBOLS + 1) * SYMBOL + GUARD

    def adopt(self, other: "Tracker") -> None:
        """Take over the frequency and clock of one that read a frame which this one could not."""
        self.offset_hz, self._clock_error = other.offset_hz, other._clock_error

    def head(self, samples: Samples) -> Head:
        """Measure the next frame and decode its FIC."""
        signal, carriers = self._transform(samples)
        profile = delay_profile(carriers[1])
        seen = profile.max() >= FOUND
        if seen:
            self._follow_frequency(signal[(self._overlap + SYMBOL - GUARD) // BIN * BIN :])
            shift, overlap = self._echoes.place_window(profile)
            self.window += shift
            stale = abs(shift) > _SMALL_SHIFT or overlap < self._overlap - 2 * _SMALL_SHIFT
            self._overlap = overlap
            if stale or not self._frames:
                signal, carriers = self._transform(samples)
            if not self._frames:
                self._clock_error = _clock_error(carriers[1:])

        power = np.abs(carriers[:2]) ** 2
        # The median overlooks transmitter identification and spurs in the null symbol.
        noise = float(np.partition(power[0], CARRIERS // 2)[CARRIERS // 2]) / math.log(2)
        twist = self._without_spurs(_clock_twist(round(self._clock_error * 1e6)), power[0], noise)
        sync = FrameSync(
            round(self.window), self._overlap, self.offset_hz, self._clock_error, twist, noise
        )
        fibs, snr_db = _UNREADABLE, None
        if seen:
            fibs = self._fic(carriers[1:], sync)
            snr_db = _snr_db(float(power[1].sum(dtype=np.float64)) / CARRIERS, noise, sync.overlap)

        start = self.window - GUARD - NULL
        self._start += min(max(start - self._start, -2), 2) if self._frames else start - self._start
        head = Head(self._start, sync, fibs, snr_db)
        self.frames_unseen = 0 if seen else self.frames_unseen + 1
        self.frames_unread = 0 if any(map(crc_ok, fibs)) else self.frames_unread + 1
        self._frames += 1
        self.window += FRAME * (1 + self._clock_error)
        self._start += FRAME * (1 + self._clock_error)
        return head

    def _transform(self, samples: Samples) -> tuple[Complex, Complex]:
        start = round(self.window) - SYMBOL - self._overlap
        signal = samples.read(start, self._overlap + _HEAD_SYMBOLS * SYMBOL + GUARD)
        return signal, spectra(signal, _HEAD_SYMBOLS, self._overlap, self.offset_hz)

    def _follow_frequency(self, signal: Complex) -> None:
        strength, offset_hz = guard_correlation(survey(signal)[1])
        error = math.remainder(offset_hz - self.offset_hz, CARRIER_SPACING_HZ)
        trust = min(strength / _FULL_STRENGTH, 1) ** 2
        self.offset_hz += error * trust * max(_FREQUENCY_GAIN, 1 / (self._frames + 1))

    def _fic(self, carriers: Complex, sync: FrameSync) -> tuple[bytes, ...]:
        soft, edge_error = differential(carriers, sync.twist, sync.noise)
        gain = max(_CLOCK_GAIN, 1 / (self._frames + 2))
        error = self._clock_error - gain * edge_error / _EDGE_RADIANS
        self._clock_error = min(max(error, -_MAX_CLOCK_ERROR), _MAX_CLOCK_ERROR)
        data = b"".join(decode(codeword, FIC_PROFILE) for codeword in soft.reshape(CIFS, -1))
        return tuple(data[at : at + _FIB_BYTES] for at in range(0, len(data), _FIB_BYTES))

    def _without_spurs(self, twist: Complex, null: Real, noise: float) -> Complex:
        # A spur is in every null symbol, transmitter identification only in every other.
        if noise > 0:
            null = np.minimum(null, 1e4 * noise)
            null /= noise
            self._spurs += 0.25 * (np.minimum(null, self._last_null) - self._spurs)
            self._last_null = null
        if self._spurs.max() < _SPUR:
            return twist
        return np.divide(twist, np.maximum(self._spurs / 2, 1), dtype=np.complex64)


@lru_cache(maxsize=16)
def _clock_twist(ppm: int) -> Complex:
    """A clock error slides the window along the symbols, which turns each carrier by its index."""
    angles = CARRIER_INDEX * (ppm * 1e-6 * _EDGE_RADIANS / (CARRIERS // 2))
    twist: Complex = np.exp(1j * angles).astype(np.complex64)
    return twist


def _clock_error(carriers: Complex) -> float:
    """Measure it from cold, on the fourth power of the phase steps, which has no data in it."""
    steps = carriers[1:].astype(np.complex128) * carriers[:-1].conj()
    size = np.abs(steps) + 1e-300
    turns = np.square(np.square(steps / size)) * np.minimum(size, 2 * size.mean())
    groups = 24
    sums = turns.sum(axis=0).reshape(groups, -1).sum(axis=1)
    centres = CARRIER_INDEX.reshape(groups, -1).mean(axis=1) / (CARRIERS // 2)
    errors = np.arange(-_MAX_CLOCK_ERROR, _MAX_CLOCK_ERROR, 5e-6)
    fit = (np.exp(4j * _EDGE_RADIANS * np.outer(errors, centres)) * sums).sum(axis=1)
    return float(errors[np.abs(fit).argmax()])


def _snr_db(total: float, noise: float, overlap: int) -> float:
    ratio = total / noise - 1 if noise * _MAX_SNR > total else _MAX_SNR
    gained = 1 - overlap / (3 * USEFUL)  # by the overlap: ours, not the signal's
    return 10 * math.log10(max(ratio * gained, 0.01))
