"""The listener's service: finding it, and following it from ensemble to ensemble."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tuners.channels import is_fm
from tuners.fic.ensemble import Service
from vehicle.planning.band import Band, Channel, promise

LOST = 0.3  # on top of the half second that a tuner still counts as locked
_FRESH = 0.3


@dataclass(frozen=True, slots=True)
class Choice:
    channel: str
    sid: int
    label: str | None = None
    linked: tuple[int, ...] = ()


def playable(band: Band) -> Iterator[tuple[Channel, Service]]:
    """Every audio service in tuning memory, the most promising channels first."""
    for channel, station in sorted(band.stations(), key=lambda pair: promise(pair[0])):
        yield from ((channel, s) for s in station.ensemble.services if s.subchannel is not None)


def find(band: Band, query: str) -> Choice | None:
    """Look for a label, an SId in hexadecimal, or an FM frequency."""
    wanted = " ".join(query.casefold().split())
    sid = int(wanted, 16) if re.fullmatch(r"(0x)?[0-9a-f]{4}", wanted) else None
    services = list(playable(band))
    by_label = [
        (c, s) for c, s in services if " ".join((s.label or "").casefold().split()) == wanted
    ]
    by_number = [
        (c, s) for c, s in services if s.sid == sid or (c.name == wanted and is_fm(wanted))
    ]
    return next((_choice(*pair) for pair in (by_label if wanted else []) + by_number), None)


def service_id(channel: str, sid: int) -> str:
    """A name that `find` takes, and that no other service has."""
    return channel if is_fm(channel) else f"{sid:04X}"


def _choice(channel: Channel, service: Service) -> Choice:
    return Choice(channel.name, service.sid, service.label, service.linked or ())


class Programme:
    def __init__(self, band: Band, last: Choice | None) -> None:
        self._band = band
        self.choice = last if last and last.channel in band.channels else None
        self.query: str | None = None  # asked for, and not yet confirmed on air
        self.subchannel: int | None = None
        self.alternatives: list[Channel] = []  # to be tried, while the programme is lost
        self._others: list[tuple[Channel, Service]] = []
        self._since = 0.0
        self._seen_changes = -1

    def select(self, query: str, now: float) -> None:
        """The old programme goes on until the new one is found."""
        self.query, self._seen_changes = query, -1
        self.update(now)

    def clear(self) -> None:
        self.choice = self.query = self.subchannel = None

    def lost_for(self, now: float) -> float:
        if self.choice is None:
            return 0.0
        return now - max(self._band.channels[self.choice.channel].heard, self._since)

    def rest(self, now: float) -> None:
        """Its tuner is needed elsewhere, so silence says nothing about the ensemble."""
        self._since = now

    def update(self, now: float) -> None:
        if self._seen_changes != self._band.changes:
            self._seen_changes = self._band.changes
            self._refresh(now)
        self.alternatives = []
        if self.choice is None:
            return
        if self.query and self._is_confirmed(self.choice):
            self.query = None
        # An ensemble needs a moment to be locked on to, and that is no loss.
        settling = self._band.channels[self.choice.channel].heard < self._since > now - 1.0
        if self.subchannel is None or (self.lost_for(now) > LOST and not settling):
            self.alternatives = [channel for channel, _ in self._others]
            for channel, service in self._others:
                if now - channel.heard < _FRESH:
                    self._take(_choice(channel, service), now)
                    self._seen_changes = -1
                    self.update(now)
                    return

    def _is_confirmed(self, choice: Choice) -> bool:
        surveyed = self._band.channels[choice.channel].surveyed >= self._since
        return surveyed and find(self._band, self.query or "") is not None

    def _refresh(self, now: float) -> None:
        found = find(self._band, self.query) if self.query else None
        if found and not (self.choice and found.sid == self.choice.sid and self._same(found)):
            self._take(found, now)
        self.subchannel, self._others = None, []
        if (choice := self.choice) is None:
            return
        for channel, service in playable(self._band):
            if (channel.name, service.sid) == (choice.channel, choice.sid):
                linked = choice.linked if service.linked is None else service.linked
                self.choice = Choice(choice.channel, choice.sid, service.label, linked)
                self.subchannel = service.subchannel
        same = {choice.sid, *self.choice.linked} if self.choice else set()
        self._others = [
            (channel, service)
            for channel, service in playable(self._band)
            if channel.name != choice.channel
            if service.sid in same or choice.sid in (service.linked or ())
        ]

    def _same(self, found: Choice) -> bool:
        """Whether the present choice already serves, though another channel is stronger."""
        return self.choice is not None and (
            found.channel == self.choice.channel
            or self._band.channels[self.choice.channel].in_reach
        )

    def _take(self, choice: Choice, now: float) -> None:
        self.choice, self._since = choice, now
