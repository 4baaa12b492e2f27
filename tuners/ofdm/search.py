"""Finding transmission frames in samples about which nothing is known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tuners.link import Presence
from tuners.ofdm.echoes import FOUND, delay_profile
from tuners.ofdm.guard import BIN, guard_correlation, survey
from tuners.ofdm.mode_i import (
    CARRIER_SPACING_HZ,
    CARRIERS,
    FIC_SYMBOLS,
    GUARD,
    PHASE_REFERENCE,
    SYMBOL,
    USEFUL,
    Complex,
    Real,
)
from tuners.ofdm.samples import Samples
from tuners.ofdm.symbols import spectra

MAX_OFFSET_CARRIERS = 48  # 200 ppm at the top of Band III

_SIDE = 2560 // BIN  # bins compared on either side of the end of a null symbol
_NULL_RATIO = 0.7  # noise never dips so far; a signal at -3 dB does
_NULLS_TRIED = 4  # in one pass; fades look like null symbols too
_AFTER_NULL = (FIC_SYMBOLS + 2) * SYMBOL  # samples that must have arrived to try one
_LOOK_BINS = 29 * SYMBOL // BIN  # 36 ms
_DAB_STRENGTH = 4.5
_LOOKS_WITHOUT_FRAME = 12  # then it is a strong neighbour's splatter, or far too weak

_STEPS = (PHASE_REFERENCE[1:] * PHASE_REFERENCE[:-1].conj()).astype(np.complex64)
_STEPS_SPECTRUM = np.fft.fft(_STEPS, USEFUL).conj()
_SHIFTS = np.arange(-MAX_OFFSET_CARRIERS, MAX_OFFSET_CARRIERS + 1)
_SHIFTS_TRIED = 3  # the reference resembles itself 16 carriers on


@dataclass(frozen=True, slots=True)
class Sighting:
    """A phase reference symbol."""

    window: int
    offset_hz: float


class Search:
    def __init__(self, start: int) -> None:
        self.presence = Presence.UNKNOWN
        self.keep_from = start
        self._searched = start  # null symbols that end before this have been tried
        self._looked = start
        self._unjudged: list[Complex] = []
        self._looks_without_frame = 0

    def sightings(self, samples: Samples, end: int) -> Iterator[Sighting]:
        """Search on, as far as `end`."""
        start = self.keep_from
        if end - start < 2 * _SIDE * BIN + _AFTER_NULL:
            return
        power, lagged = survey(samples.read(start, end - start))
        self._judge(lagged[(self._looked - start) // BIN :])
        self._looked = start + len(lagged) * BIN

        first, self._searched = self._searched, end - _AFTER_NULL
        self.keep_from += (self._searched - start) // BIN * BIN - 3 * _SIDE * BIN // 2
        for edge in sorted(_null_ends(power)):
            position = start + edge * BIN
            if not first - GUARD <= position < self._searched:
                continue
            strength, offset_hz = guard_correlation(lagged[edge : edge + 4 * SYMBOL // BIN])
            if strength < _DAB_STRENGTH:
                continue
            if sighting := _phase_reference(samples, position + GUARD // 2, offset_hz):
                self.presence = Presence.SIGNAL
                self._looks_without_frame = 0
                yield sighting

    def _judge(self, lagged: Complex) -> None:
        self._unjudged.append(lagged)
        if sum(map(len, self._unjudged)) < _LOOK_BINS:
            return
        strength, _ = guard_correlation(np.concatenate(self._unjudged))
        self._unjudged.clear()
        like_dab = strength >= _DAB_STRENGTH
        self._looks_without_frame = self._looks_without_frame + 1 if like_dab else 0
        hopeful = like_dab and self._looks_without_frame <= _LOOKS_WITHOUT_FRAME
        self.presence = Presence.SIGNAL if hopeful else Presence.EMPTY


def _null_ends(power: Real) -> Iterator[int]:
    """The bins at which the power rises most, the steepest first."""
    coarse = 4
    side = _SIDE // coarse
    whole = len(power) - len(power) % coarse
    pairs = power[0:whole:2] + power[1:whole:2]
    running = (pairs[::2] + pairs[1::2]).cumsum(dtype=np.float64)
    sums = running[side:] - running[:-side] + 1e-30
    ratio = sums[:-side] / sums[side:]
    for _ in range(_NULLS_TRIED):
        at = int(ratio.argmin())
        if not ratio[at] < _NULL_RATIO:
            return
        yield (at + side + 1) * coarse
        ratio[max(at - side, 0) : at + side] = 1


def _phase_reference(samples: Samples, window: int, fraction_hz: float) -> Sighting | None:
    """Find the whole number of carriers by which the symbol here is off, if it is a reference."""
    symbol = samples.read(window, USEFUL)
    carriers = spectra(symbol, 1, 0, fraction_hz)[0].astype(np.complex128)
    # The steps in phase from carrier to carrier do not depend on where the window lies.
    steps = carriers[1:] * carriers[:-1].conj()
    steps /= np.abs(steps) + np.abs(steps).sum() / CARRIERS + 1e-300  # tames spurs and neighbours
    match = np.abs(np.fft.ifft(np.fft.fft(steps, USEFUL) * _STEPS_SPECTRUM)[_SHIFTS])
    offsets = fraction_hz + CARRIER_SPACING_HZ * _SHIFTS[match.argsort()[-_SHIFTS_TRIED:]]
    peak, offset_hz = max(
        (float(delay_profile(spectra(symbol, 1, 0, hz)[0]).max()), hz) for hz in offsets.tolist()
    )
    return Sighting(window, offset_hz) if peak >= FOUND else None
