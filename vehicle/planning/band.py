"""Tuning memory: what is on each channel, and how fresh that knowledge is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from tuners.fic.ensemble import Ensemble, Service
from tuners.fic.ews import EwsFig, Phase
from tuners.report import Report
from vehicle.alerts.model import NEVER

EWS_SILENCE = 10.0  # TS 104 089 clause 7.3.3
GONE = 10.0  # an ensemble that was looked for and not heard for so long is out of reach
SURVEY = 1.15  # labels and FIG 0/15 all come round once a second


@dataclass(frozen=True, slots=True)
class Station:
    """The lasting part of what is known of a channel."""

    channel: str
    ensemble: Ensemble
    ews: bool = False


@dataclass(eq=False)
class Channel:
    name: str
    station: Station | None = None
    in_reach: bool = False  # as far as we know
    snr_db: float = 0.0
    clock: float | None = None  # its UTC minus signal time
    heard: float = NEVER  # last received
    ews_heard: float = NEVER  # last FIG 0/15
    triggered: float = NEVER  # last Trigger, or alarm
    probed: float = NEVER  # last tuned for long enough to tell if anything is there
    surveyed: float = NEVER  # last listened to for long enough to know all of it
    listened: float = 0.0  # seconds towards the next survey
    locked_since: float | None = None
    latest: Ensemble | None = None  # the tuner's last word, so that it is merged only once

    @property
    def ews(self) -> bool:
        return self.in_reach and self.station is not None and self.station.ews


class Band:
    def __init__(self, names: Iterable[str], stations: Iterable[Station] = ()) -> None:
        self.channels = {name: Channel(name) for name in names}
        self.changes = 0  # grows whenever a station or its reach does
        for station in stations:
            self.channels[station.channel] = Channel(station.channel, station, in_reach=True)

    def stations(self) -> Iterator[tuple[Channel, Station]]:
        return ((c, c.station) for c in self.channels.values() if c.station)

    def carrying(self, eid: int) -> list[Channel]:
        """The channels on which an ensemble is known, the most promising first."""
        found = [c for c, station in self.stations() if station.ensemble.eid == eid]
        return sorted(found, key=promise)

    def service_in(self, name: str | None, subchannel: int | None) -> Service | None:
        station = self.channels[name].station if name in self.channels else None
        return (
            station.ensemble.service_in(subchannel) if station and subchannel is not None else None
        )

    def forget(self) -> None:
        self.channels = {name: Channel(name) for name in self.channels}
        self.changes += 1

    def hear(self, report: Report, now: float, tick: float) -> None:
        """Take in what a tuner has heard in the last `tick` seconds."""
        if report.channel is None or report.fault:
            return
        channel = self.channels.setdefault(report.channel, Channel(report.channel))
        if not report.locked or report.ensemble is None:
            if now > channel.heard:  # unless the other tuner has it
                channel.locked_since = None
            if channel.heard > NEVER:
                self._check_reach(channel, now)
            return
        if channel.locked_since is None or now - channel.heard > 3 * tick:
            channel.locked_since = now
            if not channel.in_reach:
                channel.surveyed = NEVER
        if now > channel.heard:
            channel.listened += tick
        channel.heard = channel.probed = now
        channel.snr_db = report.snr_db or 0.0
        channel.clock = channel.clock if report.clock is None else report.clock
        self._set_reach(channel, True)
        for notice in report.notices:
            if isinstance(notice.fig, EwsFig):
                channel.ews_heard = now
                if notice.fig.phase is Phase.TRIGGER:
                    channel.triggered = now
        whole = now - channel.locked_since >= SURVEY and channel.listened >= SURVEY
        surveyed = whole or channel.listened >= 2 * SURVEY
        if surveyed:
            channel.surveyed, channel.listened = now, 0.0
        self._update(channel, report.ensemble, surveyed and report.quality > 0.9, now)

    def found_empty(self, name: str, now: float) -> None:
        """A tuner has waited on a channel, and nothing came."""
        channel = self.channels[name]
        channel.probed = now
        self._check_reach(channel, now)

    def _check_reach(self, channel: Channel, now: float) -> None:
        if now - channel.heard > GONE:
            self._set_reach(channel, False)

    def _set_reach(self, channel: Channel, in_reach: bool) -> None:
        if channel.in_reach != in_reach:
            channel.in_reach = in_reach
            self.changes += 1

    def _update(self, channel: Channel, heard: Ensemble, thorough: bool, now: float) -> None:
        old = channel.station
        if old and old.ensemble.eid != heard.eid:
            old, channel.surveyed = None, NEVER
            channel.ews_heard = now if channel.ews_heard == now else NEVER
        ews = now - channel.ews_heard < EWS_SILENCE or (
            old is not None and old.ews and not thorough
        )
        if old and heard is channel.latest and ews == old.ews and not thorough:
            return
        channel.latest = heard
        station = Station(
            channel.name, _merge(old.ensemble, heard, thorough) if old else heard, ews
        )
        if station != channel.station:
            channel.station = station
            self.changes += 1


def promise(channel: Channel) -> tuple[bool, bool, float]:
    """A sort key: in reach and heard when last tried, then the strongest."""
    return not channel.in_reach, channel.heard < channel.probed, -channel.snr_db


def _merge(known: Ensemble, heard: Ensemble, thorough: bool) -> Ensemble:
    """A short stay hears only part of an ensemble; what it missed is still taken to be there."""
    before = {service.sid: service for service in known.services}
    services = {} if heard.complete or (thorough and heard.complete is None) else dict(before)
    for service in heard.services:
        old = before.get(service.sid, service)
        services[service.sid] = replace(
            service,
            label=service.label or old.label,
            linked=old.linked if service.linked is None else service.linked,
            applications=service.applications or old.applications,
        )
    return replace(
        heard,
        label=heard.label or known.label,
        ecc=heard.ecc or known.ecc,
        services=tuple(services[sid] for sid in sorted(services)),
        subchannels=known.subchannels,  # only the tuner's own word on these is ever used
        complete=known.complete,
    )
