"""The channel's echoes as the phase reference symbol shows them, and the FFT window they leave."""

import numpy as np

from tuners.native import kernels
from tuners.ofdm.mode_i import GUARD, PHASE_REFERENCE, USEFUL, Complex, Real

STEP = 8  # samples to a bin of the profile
_BINS = USEFUL // STEP
_GUARD_BINS = GUARD // STEP
_EARLY = (_BINS - _GUARD_BINS) // 2  # bins before the window's start; delays are cyclic
_ORDER = np.roll(np.arange(USEFUL), _EARLY * STEP).reshape(_BINS, STEP).T.copy()
_REFERENCE = PHASE_REFERENCE.conj()

# A bin of noise has the power of six independent values: 1 in 300,000 reaches 4 times the mean.
_ECHO = 4.0
FOUND = 7.0
_NEGLIGIBLE = 0.01  # share of the power, at either end, that the window need not allow for
_MARGIN = 2  # bins, for the clock's drift through a frame
_MEMORY = 0.75  # of the profile, from frame to frame: an echo that has faded will be back


def delay_profile(carriers: Complex) -> Real:
    """Power against delay, as a multiple of its mean. Its peak reaches FOUND only for DAB."""
    power = np.empty(USEFUL, np.float32)
    kernels.delay_profile(carriers * _REFERENCE, power)
    profile: Real = power.take(_ORDER).sum(axis=0)
    mean = float(profile.sum(dtype=np.float64)) / _BINS
    return profile / mean if 1e-30 < mean < 1e30 else np.zeros(_BINS, np.float32)


class Echoes:
    def __init__(self) -> None:
        self._power = np.zeros(_BINS, np.float32)

    def place_window(self, profile: Real) -> tuple[int, int]:
        """Take in a frame's profile. Return how far to move the window, and the overlap."""
        floor = np.partition(profile, _BINS // 2)[_BINS // 2]
        self._power *= _MEMORY
        self._power += profile * (profile >= min(_ECHO * floor, FOUND))
        below = self._power.cumsum()
        total = float(below[-1])
        first, last = below.searchsorted((_NEGLIGIBLE * total, (1 - _NEGLIGIBLE) * total)).tolist()
        spare = _GUARD_BINS - (last + 1 - first) - 2 * _MARGIN
        if spare >= 0:
            start = first - _MARGIN
        else:
            # Too long for the guard interval: leave as much power too early as too late.
            start = int((below[:-_GUARD_BINS] + below[_GUARD_BINS:]).searchsorted(total))
        shift = start - _EARLY
        if shift:
            self._power = np.concatenate((self._power[shift:], self._power[:shift]))
        return shift * STEP, max(spare, 0) * STEP
