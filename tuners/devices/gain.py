"""Software gain control. The tuners' own reacts to DAB's null symbol and overloads the ADC."""

import math
from collections.abc import MutableMapping, Sequence

from tuners.frontend import RawIq
from tuners.native import kernels

# Levels are the RMS of I or Q in steps of an 8-bit converter, which clips at 127.5.
_TARGET = 22.0
_GOOD = (11.0, 36.0)  # left alone
_USABLE = (4.0, 50.0)  # outside this a signal could be missed
_AVERAGED_BLOCKS = 16  # half a second: every change of gain costs a symbol or two
_WORTH_STORING_DB = 6.0

_TAIL, _TAIL_DEVIATIONS = 0.125, 1.15  # this share of Gaussian noise lies so far above its mean


def level(block: RawIq) -> float:
    """The level before clipping, without DC, from about 2,000 values. Floats clip at 1.

    It goes by the spread of the middle values, so bursts of impulse noise hardly count.
    """
    clipped, width = kernels.spread(block, _TAIL)
    if clipped > _TAIL:  # a fit to how often Gaussian noise of that level clips
        return float(102 * clipped**0.25 / max(1 - clipped, 0.02))
    return width / (2 * _TAIL_DEVIATIONS)


class GainControl:
    """For one device. A channel never seen starts at full gain, so nothing weak is missed."""

    def __init__(
        self, name: str, gains_db: Sequence[float], memory: MutableMapping[str, float]
    ) -> None:
        self._name, self._gains, self._memory = name, gains_db, memory
        self._learnt: dict[str, float] = {}
        self._key = ""
        self._powers: list[float] = []
        self.gain_db = gains_db[-1]
        self.overloaded = False  # even the lowest gain is too much

    def tune(self, frequency_hz: int) -> None:
        self._key = f"gain {self._name} {frequency_hz}"
        self._powers.clear()
        self.overloaded = False
        self.gain_db = self._nearest(self._learnt.get(self._key, self._stored()))

    def usable(self, block: RawIq) -> bool:
        """Judge a block taken at `gain_db`, which may change. False if it had to, by much."""
        measured, before = level(block), self.gain_db
        self._powers.append(measured**2)
        # It ends at a lower level than it begins, or fading would make it flicker.
        too_much = _GOOD[1] if self.overloaded else _USABLE[1]
        self.overloaded = before == self._gains[0] and measured > too_much
        if not _USABLE[0] < measured < _USABLE[1]:
            self.gain_db = self._better(measured)
        elif len(self._powers) >= _AVERAGED_BLOCKS:
            self.gain_db = self._better(math.sqrt(sum(self._powers) / len(self._powers)))
        else:
            if len(self._powers) == 1:  # a scan does not stay long enough for an average
                self._remember(self._better(measured))
            return True
        self._powers.clear()
        self._remember(self.gain_db)
        return _USABLE[0] < measured < _USABLE[1] or abs(self.gain_db - before) < 3

    def _better(self, measured: float) -> float:
        if _GOOD[0] < measured < _GOOD[1]:
            return self.gain_db
        return self._nearest(self.gain_db + 20 * math.log10(_TARGET / measured))

    def _nearest(self, gain_db: float) -> float:
        return min(self._gains, key=lambda gain: abs(gain - gain_db))

    def _stored(self) -> float:
        return self._memory.get(self._key, self._gains[-1])

    def _remember(self, gain_db: float) -> None:
        self._learnt[self._key] = gain_db
        if not abs(gain_db - self._stored()) < _WORTH_STORING_DB:
            self._memory[self._key] = gain_db
