"""Which channels must be watched for warnings, and what the looks leave to be followed up."""

from collections.abc import Collection, Iterator

from tuners.dab.link import FRAME_SECONDS
from vehicle.core.heard import HIDING_GAP, NEVER, Log, is_word
from vehicle.core.planning.scan import EXPECTED_BACK
from vehicle.core.planning.visit import LOCKING, PAUSE, Priority, Step, Task
from vehicle.core.tuning_memory import EWS_SILENCE, Band, Channel, promise


class Watch:
    def __init__(self, band: Band, rds: bool, television: Collection[str]) -> None:
        """`television`: the ISDB-T channels that the user has named."""
        self._band, self._rds, self._television = band, rds, television
        self._uhf = band.uhf()
        self.ews: list[Channel] = []

    def update(self, now: float, first_sweep: bool) -> dict[Channel, Task]:
        """Watch the EWS ensembles; failing those, whatever may carry an older kind of warning."""
        dab = [channel for channel in self._band.dab() if channel.in_reach]
        self.ews = [c for c in dab if c.ews or (c.displaced and _hides_ews(c, now))]
        if not self.ews:
            return dict(self._older())
        # One that has not been surveyed may be an EWS ensemble too.
        unknown = [] if first_sweep else [c for c in dab if c.surveyed == NEVER]
        return dict.fromkeys(self.ews + unknown, Task.LOOK)

    def _older(self) -> Iterator[tuple[Channel, Task]]:
        known = [(c, station) for c, station in self._band.stations() if c.in_reach]
        rds = sorted((c for c, _ in known if c.rds_heard > NEVER), key=promise)
        for channel in [c for c, s in known if s.ensemble.alarms] + rds[: self._rds]:
            yield channel, Task.STAY
        # Any station may be the only one with the flag, so all that a scan has found are watched.
        scanned = all(channel.probed > NEVER for channel in self._uhf)
        found = [channel for channel in self._uhf if channel.in_reach and scanned]
        for channel in [self._band.channels[name] for name in self._television] or found:
            yield channel, Task.LISTEN

    def steps(self, now: float) -> Iterator[Step]:
        for name, t in self._band.alarm_hints.items():
            if now - t < PAUSE:
                channel = self._band.channels[name]
                task = Task.LISTEN if channel.fm else Task.STAY
                yield Step(channel, task, Priority.ALERT, cause=now)
        heard = [channel for channel in self.ews if channel.ews and not channel.faded]
        for channel in heard:
            # After its first 5 s a Trigger comes only once a second, and a look would miss it.
            gap_ended = _unheard_until(channel.log, now)
            if gap_ended is not None and channel.surveyed == NEVER:
                yield Step(channel, Task.STAY, pause=PAUSE)  # which also does for its survey
            elif gap_ended is not None:
                yield Step(channel, Task.LISTEN, Priority.UNHEARD, gap_ended, PAUSE)
            # Clause 7.3.3: is it still an EWS ensemble? Among many, each is asked less often.
            elif now - channel.ews_heard > len(heard) * EWS_SILENCE / 2:
                yield Step(channel, Task.LISTEN, pause=PAUSE)
        if heard and all(now - channel.ews_heard > EWS_SILENCE / 2 for channel in heard):
            yield Step(min(heard, key=promise), Task.LISTEN, pause=PAUSE)  # for Protection's sake

    def at_minute_edge(self, now: float, covered: Collection[str | None]) -> Channel | None:
        """The ensemble to be on if second 0 is near and no other tuner will hear it (7.3.3)."""
        near = []
        for channel in self.ews:
            if now - channel.heard > HIDING_GAP or channel.faded or not channel.ews:
                continue
            if channel.name in covered:
                if channel.heard == now:
                    return None
            elif channel.clock is not None and _is_near_second_0(now + channel.clock):
                near.append(channel)
        return min(near, key=lambda channel: channel.name, default=None)


def _is_near_second_0(utc: float) -> bool:
    return (utc + LOCKING) % 60 < LOCKING + 4 * FRAME_SECONDS


def _hides_ews(channel: Channel, now: float) -> bool:
    """Another ensemble has come through on an EWS ensemble's channel, which is only a fade."""
    logs = (log for station, log in channel.displaced if station.ews and log.frames)
    return any(now - log.frames[-1].t < EXPECTED_BACK for log in logs)


def _unheard_until(log: Log, now: float) -> float | None:
    """The end of a gap that could hide the first 5 s of a Trigger, if the ensemble has not had a
    turn to speak since. A frame that lost FIBs has shown nothing, so it counts as part of a gap:

        sent    Trigger in every frame . . . . . | once a second
        looks   damaged    damaged    damaged    | whole, empty     (scenario crowd-half-trigger)
    """
    later = now
    for frame in reversed(log.frames):
        spoke = any(map(is_word, frame.figs))
        if (spoke or frame.whole) and later - frame.t > HIDING_GAP:
            if later == now:  # the gap goes on
                return frame.t + HIDING_GAP
            break
        if spoke:
            return None
        later = frame.t if frame.whole else later
    since = later - FRAME_SECONDS / 2
    return None if log.left_out_own_set(since) or log.had_turn(since) else later
