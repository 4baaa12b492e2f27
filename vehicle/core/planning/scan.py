"""Which channel the scan visits next: the one that is most overdue.

A channel is probed to see whether anything is there. A station is surveyed, with a stay of a
second, to learn its services and whether it sends warnings.
"""

import math
from collections.abc import Collection, Iterator

from tuners.channels import is_stretch
from vehicle.core.heard import NEVER
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.visit import PAUSE, Role, Task, Visit
from vehicle.core.tuning_memory import Band, Channel

# Seconds from one visit to the next, while there is time for them all
_GONE = 1.5  # an EWS ensemble that has gone, as in a tunnel
SWEEP = 8.0  # any other DAB channel
_NO_EWS = 20.0  # a survey of an ensemble that may begin to send FIG 0/15
_SELDOM = 60.0  # any other survey, and the FM and television bands
EXPECTED_BACK = 300.0  # for so long an ensemble that has gone is missed, and an FM name is kept


class Scan:
    def __init__(self, band: Band, programme: Programme) -> None:
        self._band, self._programme = band, programme
        self._began = NEVER
        self._swept = False

    def begin_again(self, now: float) -> None:
        self._swept, self._began = False, now

    @property
    def swept(self) -> bool:
        """Whether every DAB channel has been probed, and every ensemble surveyed."""
        self._swept = self._swept or not (self._untried() or self._unsurveyed())
        return self._swept

    @property
    def has_ews(self) -> bool:
        return any(channel.ews for channel in self._band.dab())

    @property
    def is_first_sweep(self) -> bool:
        return not self._swept and bool(self._untried())

    def is_new(self, channel: Channel) -> bool:
        """Only a whole second can tell whether a new ensemble is one to watch."""
        return channel in self._unsurveyed()

    def next(self, now: float, taken: Collection[str], hurry: bool, idle: bool) -> Visit | None:
        """None if nothing is due, unless the tuner is `idle`. In a `hurry` it only probes DAB."""
        dab = [channel for channel in self._band.dab() if channel.name not in taken]
        # Of the channels that have never been tried, one that is remembered goes first.
        oldest = min(dab, key=lambda channel: (channel.probed, not channel.in_reach))
        first_sweep = oldest.probed <= self._began
        new = [channel for channel in self._unsurveyed() if channel.name not in taken]
        # A survey holds up the first sweep only for the listener, or while nothing is watched.
        if new and not hurry and (not first_sweep or self._programme.searching or not self.has_ews):
            return _visit(min(new, key=lambda channel: channel.ews), Task.STAY, now)
        if not first_sweep:
            visits = (v for v in self._lateness(now, hurry) if v[1].name not in taken)
            late, channel, task = max(visits, key=lambda visit: visit[0])
            if late > 0:
                # A whole interval late, the scan is behind. A first visit is always awaited.
                return _visit(channel, task, now, hurry or late > 1 or channel.probed == NEVER)
        hurried = first_sweep or hurry
        return _visit(oldest, Task.PROBE, now, hurried) if hurried or idle else None

    def _untried(self) -> list[Channel]:
        return [channel for channel in self._band.dab() if channel.probed <= self._began]

    def _unsurveyed(self) -> list[Channel]:
        heard = (channel for channel in self._band.dab() if channel.surveyed == NEVER)
        return [channel for channel in heard if channel.heard > NEVER and not channel.faded]

    def _lateness(self, now: float, hurry: bool) -> Iterator[tuple[float, Channel, Task]]:
        """How late each visit is, as a share of its interval. So when there is not time for them
        all, every interval stretches alike, and no band is left out."""
        for channel in self._band.dab():
            late = (now - channel.probed) / SWEEP - 1
            if channel.had_ews and not channel.ews and now - channel.heard < EXPECTED_BACK:
                late = (now - channel.probed) / _GONE - 1
                late = math.inf if late > 1 else late  # however far behind an alert left the rest
            yield late, channel, Task.PROBE
            if channel.surveyed > NEVER and not (channel.faded or hurry):
                interval = _SELDOM if channel.ews else _NO_EWS
                yield (now - channel.surveyed) / interval - 1, channel, Task.STAY
        if hurry:
            return
        for channel in () if self.has_ews else self._band.uhf():
            yield (now - max(channel.probed + _SELDOM, 0)) / _SELDOM, channel, Task.PROBE
        for channel in self._band.channels.values():
            if not channel.fm:
                continue
            if is_stretch(channel.name):
                yield (now - max(channel.probed + _SELDOM, 0)) / _SELDOM, channel, Task.PROBE
            elif channel.glimpsed > channel.probed or channel.heard >= channel.probed > NEVER:
                due = channel.surveyed + (PAUSE if channel.naming else EXPECTED_BACK)
                yield (now - max(due, channel.glimpsed)) / _SELDOM, channel, Task.STAY


def _visit(channel: Channel, task: Task, now: float, hurried: bool = True) -> Visit:
    return Visit(channel, task, now, Role.SCAN, is_step=True, hurried=hurried)
