"""What a vehicle's spare tuner does: scan the band, and between steps keep watch."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tuners.report import Report
from vehicle.alerts.model import NEVER
from vehicle.planning.band import Band, Channel, promise
from vehicle.planning.visit import Order, Role, Visit

REVISIT = 1.45  # from leaving an EWS ensemble to setting out for it again: back within 2 s
_RETRY = 0.8  # the same, for a channel on which something is being looked for
_SCAN_SLOT = 0.5  # the scan gets this much of each round, however many ensembles are watched
_RESURVEY = 20.0
_STALE = 5.0  # wait for a heartbeat when the last is this old
_EDGE_BEFORE, _EDGE_AFTER = 0.7, 0.4  # around second 0; the first allows for tuning


@dataclass(frozen=True, slots=True)
class Situation:
    covered: Collection[str]  # channels that a tuner stays on
    sought: Sequence[Channel] = ()  # where a lost programme or alert may be
    hurry: bool = False  # an ensemble is wanted that is not in tuning memory
    curious: bool = False  # a label is wanted that is not in tuning memory


class Scout:
    def __init__(self, band: Band) -> None:
        self._band = band
        self._visits: dict[int, Visit] = {}
        self._left: dict[str, float] = {}
        self._round: set[str] = set()  # watched since the scan last had its turn
        self._slot_ends = NEVER
        self._watched: list[Channel] = []
        self._seen_changes = -1
        self._swept = False

    @property
    def swept(self) -> bool:
        """Whether every channel has been looked at, and every ensemble listened to."""
        self._swept = self._swept or all(
            c.probed > NEVER and (c.surveyed > NEVER or not c.in_reach)
            for c in self._band.channels.values()
        )
        return self._swept

    def rescan(self) -> None:
        self._swept = False

    def plan(self, now: float, free: dict[int, Report], situation: Situation) -> dict[int, Order]:
        if self._seen_changes != self._band.changes:
            self._seen_changes, self._watched = self._band.changes, self._worth_watching()
        for name in situation.covered:
            self._left[name] = now
        self._visits = {
            tuner: visit
            for tuner, visit in self._visits.items()
            if tuner in free and visit.channel not in situation.covered
        }
        for tuner, report in free.items():
            visit = self._visits.pop(tuner, None)
            taken = {*situation.covered, *(v.channel for v in self._visits.values())}
            if visit:
                visit.hear(report, now)
            if visit is None or self._is_over(visit, now, taken, situation):
                visit = self._next(now, taken, situation)
            self._visits[tuner] = visit
        return {tuner: visit.order for tuner, visit in self._visits.items()}

    def _worth_watching(self) -> list[Channel]:
        known = [(c, station) for c, station in self._band.stations() if c.in_reach]
        return [c for c, _ in known if c.ews] or [c for c, s in known if s.ensemble.alarms]

    def _is_over(self, visit: Visit, now: float, taken: set[str], situation: Situation) -> bool:
        channel = self._band.channels[visit.channel]
        edge = self._minute_edge(now, taken)
        if visit.found_nothing(now):
            self._band.found_empty(visit.channel, now)
        elif edge and channel.ews:
            return False
        elif edge:
            pass
        elif visit.role is Role.WATCH:
            if not visit.heard_enough(now):
                return False
        elif not visit.heard_enough(now):
            # A step that is cut short here would be begun again for ever.
            if visit.locked_at is not None or now - visit.since < _SCAN_SLOT:
                return False
            if now < self._slot_ends or not self._due(now, taken | {channel.name}, situation):
                return False
            channel.probed = now
        elif self._wants_survey(channel, now, situation) and (
            now < self._slot_ends or not self._due(now, taken | {channel.name}, situation)
        ):
            return False
        self._left[visit.channel] = now
        return True

    def _next(self, now: float, taken: set[str], situation: Situation) -> Visit:
        channel = self._minute_edge(now, taken)
        if channel is None and now >= self._slot_ends:
            channel = self._due(now, taken, situation)
            if channel and channel.name in self._round:
                channel, self._slot_ends = None, now + _SCAN_SLOT
        if channel is None:
            self._round.clear()
            return Visit(self._to_scan(now, taken, situation).name, Role.SCAN, now)
        self._round.add(channel.name)
        # An old Trigger, Sustain, an alarm and the heartbeat come only once a second.
        thorough = now - channel.ews_heard > _STALE or now - channel.triggered < _STALE
        return Visit(channel.name, Role.WATCH, now, thorough or channel in situation.sought)

    def _due(self, now: float, taken: set[str], situation: Situation) -> Channel | None:
        due = [
            (self._left.get(channel.name, NEVER) + interval, index, channel)
            for channels, interval in ((situation.sought, _RETRY), (self._watched, REVISIT))
            for index, channel in enumerate(channels)
            if channel.name not in taken
        ]
        when, _, channel = min(due, key=lambda entry: entry[:2], default=(now + 1, 0, None))
        return channel if when <= now else None

    def _minute_edge(self, now: float, taken: set[str]) -> Channel | None:
        """The ensemble to be on now, if second 0 is near and no other tuner will hear it."""
        heard = [c for c in self._watched if c.ews and now - c.heard < _STALE]
        if any(c.name in taken and c.heard == now for c in heard):
            return None
        near = [
            c
            for c in heard
            if c.clock is not None and c.name not in taken
            if (now + c.clock + _EDGE_BEFORE) % 60 < _EDGE_BEFORE + _EDGE_AFTER
        ]
        return min(near, key=promise, default=None)

    def _wants_survey(self, channel: Channel, now: float, situation: Situation) -> bool:
        if not channel.in_reach or now - channel.surveyed < _RESURVEY or situation.hurry:
            return False
        if situation.curious or not self._watched:
            return True
        # With sound and protection in hand, first see the whole band.
        return all(other.probed > NEVER for other in self._band.channels.values())

    def _to_scan(self, now: float, taken: set[str], situation: Situation) -> Channel:
        channels = [c for c in self._band.channels.values() if c.name not in taken]
        for channel in channels:
            unknown = channel.surveyed == NEVER and now - channel.heard < _RESURVEY
            there = channel.heard >= channel.probed
            if unknown and there and self._wants_survey(channel, now, situation):
                return channel
        return min(channels, key=lambda channel: (channel.probed, not channel.in_reach))
