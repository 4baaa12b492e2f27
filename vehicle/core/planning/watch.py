"""Which channels must be watched for warnings, and what else that watch calls for."""

from collections.abc import Collection, Iterator

from tuners.channels import is_uhf
from vehicle.core.alerts.model import SILENCE
from vehicle.core.planning.schedule import LONG_STEP, LOOK, ROUND, Job
from vehicle.core.planning.visit import Task
from vehicle.core.tuning_memory import NEVER, Band, Channel, promise

_OLDER_REVISIT = 3.0  # their visits are long, and the deadline is for a visit's end
_EDGE_BEFORE, _EDGE_AFTER = 0.55, 0.35  # around second 0; the first allows for tuning
_NEWS = 3.0  # a hint of an alarm is followed up for so long


class Watch:
    def __init__(self, band: Band, rds: bool, television: Collection[str]) -> None:
        """`television`: the ISDB-T channels that the user has named."""
        self._band, self._rds, self._television = band, rds, television
        self._jobs: list[Job] = []
        self._uhf = band.uhf()
        self._seen_changes = -1
        self.ews: list[Channel] = []

    def update(self) -> None:
        """Watch the EWS ensembles; failing those, whatever may carry an older kind of warning."""
        if self._seen_changes != self._band.changes:
            self._seen_changes = self._band.changes
            dab = [channel for channel in self._band.dab() if channel.in_reach]
            self.ews = [channel for channel in dab if channel.ews]
            # One that has not been surveyed may be an EWS ensemble too.
            looks = [Job(c, Task.LOOK) for c in dab if c.ews or c.surveyed == NEVER]
            self._jobs = looks if self.ews else list(self._older())

    def due(self, first_sweep: bool) -> list[Job]:
        """While a band is swept for the first time, what is found there waits for the sweep."""
        jobs = self._jobs
        if first_sweep:
            jobs = [job for job in jobs if job.channel.ews or job.task is not Task.LOOK]
        if self._uhf and any(channel.probed == NEVER for channel in self._uhf):
            jobs = [j for j in jobs if not is_uhf(j.channel.name) or j.channel.probed == NEVER]
        return jobs

    def _older(self) -> Iterator[Job]:
        known = [(c, station) for c, station in self._band.stations() if c.in_reach]
        rds = sorted((c for c, _ in known if c.rds_heard > NEVER), key=promise)
        for channel in [c for c, s in known if s.ensemble.alarms] + rds[: self._rds]:
            yield Job(channel, Task.STAY, _OLDER_REVISIT)
        yield from (Job(channel, Task.LISTEN, _OLDER_REVISIT) for channel in self.television())

    def television(self) -> list[Channel]:
        """Any station may be the only one with the flag, so all that were found are watched."""
        found = [channel for channel in self._uhf if channel.in_reach]
        return [self._band.channels[name] for name in self._television] or found

    def errands(self, now: float) -> list[Job]:
        jobs = []
        for name, t in self._band.alarm_hints.items():
            if now - t < _NEWS:
                channel = self._band.channels[name]
                jobs.append(Job(channel, Task.LISTEN if channel.fm else Task.STAY, now - t))
        heard = [channel for channel in self.ews if not channel.faded]
        stale = []  # their heartbeats are overdue (clause 7.3.3)
        for channel in heard:
            # A Trigger that began while nobody looked comes only once a second by now.
            if channel.ews_heard < channel.returned:
                jobs.append(Job(channel, Task.LISTEN, _NEWS))
            if now - channel.ews_heard > SILENCE:
                stale.append(channel)
        if not stale:
            return jobs
        # In a crowded band there is time for only one ensemble's heartbeat.
        if len(self._jobs) * LOOK + LONG_STEP > ROUND:
            stale = sorted(stale, key=promise)[: len(stale) == len(heard)]
        return jobs + [Job(channel, Task.LISTEN, _NEWS) for channel in stale]

    def at_minute_edge(self, now: float, covered: Collection[str | None]) -> Channel | None:
        """The ensemble to be on if second 0 is near and no other tuner will hear it (7.3.3)."""
        near = []
        for channel in self.ews:
            if now - channel.heard >= SILENCE or channel.faded:
                continue
            if channel.name in covered:
                if channel.heard == now:
                    return None
            elif channel.clock is not None and _is_near_second_0(now + channel.clock):
                near.append(channel)
        return min(near, key=lambda channel: channel.name, default=None)


def _is_near_second_0(utc: float) -> bool:
    return (utc + _EDGE_BEFORE) % 60 < _EDGE_BEFORE + _EDGE_AFTER
