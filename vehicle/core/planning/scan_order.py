"""Which channel a scan looks at next, and whether it stays to learn all about it.

DAB comes first, for that is where warnings are. The other bands get a turn between its sweeps.
"""

import math
from collections.abc import Collection
from operator import attrgetter

from tuners.channels import is_stretch
from vehicle.core.planning.schedule import Job
from vehicle.core.planning.visit import Role, Task
from vehicle.core.tuning_memory import NEVER, Band, Channel

# Seconds from one visit to the next
_RESWEEP = 8.0
_RESURVEY, _EWS_RESURVEY = 20.0, 60.0  # one that is not watched may begin to send FIG 0/15
_RETURN = 1.5  # to an EWS ensemble that has gone, as in a tunnel
_FM_RESWEEP, _FM_RESURVEY, _FM_NAMING = 60.0, 300.0, 4.0
_UHF_RESWEEP = 60.0

_LEEWAY = 1.2  # from a probe's being due to its deadline
_PACE = 0.25  # from probe to probe at rest, with the looks between them
_MISSED = 300.0  # an ensemble that has gone is expected back for so long
_OTHERS_TURN = 4.0
_FM_FIRST_LOOK = 2.5  # from cold, while another tuner is sweeping Band III
_PROBED = attrgetter("probed")


class ScanOrder:
    def __init__(self, band: Band) -> None:
        self._band = band
        self._turn_began = self._nothing_due_until = NEVER
        self._swept = False
        self._known: list[Channel] = []  # the DAB channels on which anything has been heard
        self._fm: list[Channel] = []
        self._seen_changes = -1

    def is_first_sweep(self) -> bool:
        self._swept = self._swept or all(c.probed > NEVER for c in self._band.dab())
        return not self._swept

    def next(
        self,
        now: float,
        taken: Collection[str],
        *,
        idle: bool = False,
        patient: bool = False,
        hurry: bool = False,
        helped: bool = False,
        television: bool = False,
        after: Channel | None = None,
    ) -> Job | None:
        """None if nothing is due, unless the tuner is `idle`.

        `patient`: dwell on an ensemble even during the first sweep. `hurry`: an unknown ensemble is
        wanted now. `helped`: another tuner is scanning Band III. `after`: where the scan last was.
        """
        if now < self._nothing_due_until and not (idle or hurry):
            return None
        self._update()
        known = [channel for channel in self._known if channel.name not in taken]
        gone = [channel for channel in known if _is_expected_back(channel, now)]
        missed = min(gone, key=_PROBED, default=None)
        back = missed.probed + _RETURN if missed else math.inf
        # They get every second visit, so that neither they nor the sweep can hold the other up.
        if missed and back < now and after not in gone:
            return _probe(missed, now if hurry else back + _LEEWAY)
        oldest = self._oldest(known, taken)
        due = oldest.probed + _RESWEEP
        if hurry:
            return _probe(oldest, now)
        probe = _probe(oldest, due + _LEEWAY)
        there = [channel for channel in known if channel.probed <= channel.heard > NEVER]
        stalest = min(there, key=lambda c: (_survey_due(c, now), c.ews), default=None)
        if stalest and stalest.surveyed == NEVER and (patient or not self.is_first_sweep()):
            # Only a whole second can tell whether it is one to watch.
            return Job(stalest, Task.STAY, role=Role.SCAN)
        if television and any(channel.in_reach for channel in self._band.uhf()):
            # A round of ISDB-T leaves one step, so no band may keep the turn for a whole sweep.
            jobs = (self._next_uhf(now, taken), self._next_fm(now, taken), probe)
            return min(filter(None, jobs), key=lambda job: job.channel.probed)
        if oldest.probed > self._turn_began:
            self._turn_began = now
        turn = now < self._turn_began + _OTHERS_TURN or (helped and now < _FM_FIRST_LOOK)
        if turn or due >= now:
            uhf = self._next_uhf(now, taken) if television else None
            if other := uhf or self._next_fm(now, taken):
                return other
        if stalest and NEVER < _survey_due(stalest, now) < min(now, due):
            return Job(stalest, Task.STAY, role=Role.SCAN, whole=False)
        if missed and back < now <= due:
            return _probe(missed, back + _LEEWAY)
        if idle or due < now or (due := min(due, self._start_by(taken))) < now:
            return probe
        self._nothing_due_until = min(due, back, now + _RETURN)
        return None

    def _update(self) -> None:
        if self._seen_changes != self._band.changes:
            self._seen_changes = self._band.changes
            self._known = [c for c in self._band.dab() if c.station or c.in_reach]
            self._fm = [c for c in self._band.channels.values() if c.fm]

    def _oldest(self, known: list[Channel], taken: Collection[str]) -> Channel:
        """Of DAB channels that have never been tried, one that is remembered goes first."""
        remembered = [channel for channel in known if channel.in_reach]
        by_age = sorted((*remembered, *self._band.dab()), key=_PROBED)
        return next(channel for channel in by_age if channel.name not in taken)

    def _start_by(self, taken: Collection[str]) -> float:
        """When the sweep must go on if it is to keep every deadline without hurrying."""
        probed = sorted([c.probed for c in self._band.dab() if c.name not in taken])
        return min(t + _RESWEEP + _LEEWAY - n * _PACE for n, t in enumerate(probed, start=1))

    def _next_fm(self, now: float, taken: Collection[str]) -> Job | None:
        fm = [c for c in self._fm if c.name not in taken]
        there = [c for c in fm if c.glimpsed > c.probed or c.heard >= c.probed > NEVER]
        unnamed = [
            c for c in there if now - c.surveyed > (_FM_NAMING if c.naming else _FM_RESURVEY)
        ]
        if unnamed:
            best = max(unnamed, key=lambda channel: (channel.surveyed == NEVER, channel.snr_db))
            return Job(best, Task.STAY, role=Role.SCAN, whole=False)
        stretches = [c for c in fm if is_stretch(c.name) and now - c.probed > _FM_RESWEEP]
        return _probe_oldest(stretches)

    def _next_uhf(self, now: float, taken: Collection[str]) -> Job | None:
        uhf = (channel for channel in self._band.uhf() if channel.name not in taken)
        return _probe_oldest([channel for channel in uhf if now - channel.probed > _UHF_RESWEEP])


def _is_expected_back(channel: Channel, now: float) -> bool:
    ews = channel.station is not None and channel.station.ews
    return ews and not channel.in_reach and now - channel.heard < _MISSED


def _survey_due(channel: Channel, now: float) -> float:
    """For comparing with a probe's. An EWS ensemble's survey only refreshes its labels."""
    if not channel.ews:
        return channel.surveyed + _RESURVEY
    # Each step has room for little of it, so in a crowded band it would keep the sweep waiting.
    late = now - channel.surveyed - _EWS_RESURVEY
    return now - late * _RESWEEP / _EWS_RESURVEY


def _probe(channel: Channel, deadline: float = NEVER) -> Job:
    return Job(channel, Task.PROBE, role=Role.SCAN, whole=False, deadline=deadline)


def _probe_oldest(channels: list[Channel]) -> Job | None:
    return _probe(min(channels, key=_PROBED)) if channels else None
