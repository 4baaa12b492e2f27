"""One stay on a frequency: which of a device's samples are let through, and at what gain."""

import math
from typing import cast

import numpy as np
from msgspec.structs import replace

from tuners.devices.device import Setting
from tuners.devices.gain import GainControl
from tuners.devices.session import Arrival, Session
from tuners.frontend import SAMPLE_RATE, RawIq
from tuners.resampling import Resampler

_GAIN_TRIES = 3
_JUDGED_SECONDS = 0.004  # well over a null symbol


class Intake:
    """Keeps back what is from before the retune, or so far off in level as to look empty."""

    def __init__(self, session: Session, rate: float, setting: Setting, gain: GainControl) -> None:
        self._session, self._rate, self.gain = session, rate, gain
        self.setting = setting
        self.newest: float | None = None  # when the last sample let through was taken
        self._tries = _GAIN_TRIES + 1  # above zero until something has been let through
        self._head: RawIq | None = None  # the first new samples, too few to judge by themselves
        self._last = 0  # the number of the last arrival
        self._resampler: Resampler | None = None
        self._held = 0.0  # seconds of signal in the resampler
        session.request(setting)

    def take(self, arrival: Arrival) -> list[RawIq | None]:
        follows, self._last = arrival.number == self._last + 1, arrival.number
        if not follows:
            self._head, self._resampler, self._held = None, None, 0.0
        block = self._admit(arrival)
        if block is None:
            return []
        lost = not follows and self.newest is not None
        block = self._resample(block)
        self.newest = arrival.taken + len(arrival.block) / 2 / self._rate - self._held
        return [None, block] if lost else [block]

    def _admit(self, arrival: Arrival) -> RawIq | None:
        fresh, applied = arrival.block[:0], self._session.applied
        if applied and applied[0] is self.setting:
            stale = max(math.ceil((applied[1] - arrival.taken) * self._rate), 0)
            fresh = arrival.block[2 * stale :]
        if self._head is not None:
            fresh, self._head = cast(RawIq, np.concatenate((self._head, fresh))), None
        if len(fresh) / 2 < _JUDGED_SECONDS * self._rate:
            if self._tries and len(fresh):
                self._head = fresh
            return None if self._tries else arrival.block
        usable = self.gain.usable(fresh)
        if self.gain.gain_db != self.setting.gain_db:
            self.setting = replace(self.setting, gain_db=self.gain.gain_db)
            self._session.request(self.setting)
        if not self._tries:
            return arrival.block
        self._tries = 0 if usable else self._tries - 1
        return None if self._tries else fresh

    def _resample(self, block: RawIq) -> RawIq:
        if self._rate == SAMPLE_RATE:
            return block
        self._resampler = self._resampler or Resampler(self._rate)
        resampled = self._resampler.push(block)
        self._held += (len(block) / self._rate - len(resampled) / SAMPLE_RATE) / 2
        return resampled
