"""Traffic and other announcements: which sound should stand in for the programme now.

An announcement is a change of programme, not an alert. Only the chosen service's own ensemble or
station can offer one (TS 103 176 clause 7; EN 50067 clause 3.2.1.8.2). If another carries it, that
carrier must confirm it, and only the carrier ends it:

    chosen service   FIG 0/26 or EON - - - - - - - - - - -
    carrier                FIG 0/19 or TA - - - - - - - - - - end
    heard            programme | announcement                   | programme
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tuners.channels import fm_channel, is_fm
from tuners.common.announcements import FLAGS, Cluster
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.fm.facts import FmReport, OtherNetwork, TrafficMention
from tuners.fm.stay import FM_SUBCHANNEL
from tuners.report import Report
from vehicle.core.audibility import Key
from vehicle.core.events import Fields, Outbox
from vehicle.core.heard import NEVER, Log
from vehicle.core.planning.services import Listed
from vehicle.core.tuning_memory import Band, Channel

_KINDS = {flag: kind for kind, flag in FLAGS.items()}  # flags with more than one bit are invalid
_UNSIGNALLED = 3.0  # seconds; an announcement is signalled at least once in each
_LAST_WORDS = 0.5  # our sound is later than the signalling
_FORGOTTEN = 180.0  # with no sign of it, as behind a long alert
_MOST_CARRIERS = 4  # clause 7.3.6.1

_Name = tuple[bool, int]  # whether another ensemble or station carries it, and its cluster or PI
_OWN_TRAFFIC: _Name = (False, 0)


@dataclass(eq=False)
class _Offer:
    """One announcement, as the chosen service's ensemble or station has told of it."""

    kind: str
    began: float
    carriers: list[Channel]  # where it may be heard, the most promising first
    target: tuple[int, ...] = ()  # elsewhere: the EId, SId and SCIdS, or the PI
    told: float = NEVER
    confirmed: float = NEVER  # by its carrier, which also gives the sound and the cluster
    sound: Key | None = None
    cluster: int | None = None
    until: float = math.inf  # when its last word will have been heard
    given_up: str | None = None  # why; it is remembered, so that it does not begin again

    def confirm(self, sound: Key, cluster: int, now: float) -> None:
        self.sound, self.cluster, self.confirmed = sound, cluster, now

    def end(self, now: float) -> None:
        self.until = min(self.until, now + _LAST_WORDS)

    @property
    def is_over(self) -> bool:
        return self.until < math.inf


class Switched(NamedTuple):
    """The kinds that the user has chosen. They hold until the setting is edited."""

    kinds: tuple[str, ...]
    setting: tuple[str, ...]


class Announcements:
    def __init__(
        self, band: Band, out: Outbox, setting: tuple[str, ...], switched: Switched | None
    ) -> None:
        self.kinds = switched.kinds if switched and switched.setting == setting else setting
        self._setting = setting
        self.shown: Fields = {}  # of the one that sounds
        self._band, self._out = band, out
        self._chosen: Listed | None = None
        self._offers: dict[_Name, _Offer] = {}
        self._next: _Offer | None = None  # it sounds, or will as soon as it can
        self._sounding: _Offer | None = None

    @property
    def switched(self) -> Switched | None:
        return None if self.kinds == self._setting else Switched(self.kinds, self._setting)

    @property
    def sound(self) -> Key | None:
        """What stands in for the programme."""
        return self._sounding.sound if self._sounding else None

    @property
    def label(self) -> str | None:
        return str(self.shown["label"]) if self.shown else None

    @property
    def prepared(self) -> Key | None:
        """What is to be decoded, so that it can stand in."""
        return self._next.sound if self._next else None

    @property
    def elsewhere(self) -> str | None:
        """The channel of another ensemble or station, for which a tuner is wished."""
        return self._next.carriers[0].name if self._next and self._next.target else None

    @property
    def expected(self) -> bool:
        """Whether the chosen service is worth staying on while another source plays."""
        if (chosen := self._chosen) is None:
            return False
        if chosen.channel.fm:
            return "traffic" in self.kinds
        return any(c.flags & FLAGS[kind] for c in chosen.service.clusters for kind in self.kinds)

    def hear(self, reports: Sequence[Report], chosen: Listed | None, now: float) -> None:
        """`chosen` is the listener's service, even while another source plays."""
        before, self._chosen = self._chosen, chosen if self.kinds else None
        if before and (not self._chosen or self._chosen.id != before.id):
            for offer in self._offers.values():
                offer.given_up = offer.given_up or "unwanted"
        if before and (not self._chosen or self._chosen.channel is not before.channel):
            self._offers.clear()
        if self._chosen:
            self._hear(reports, self._chosen, now)
        # The first to come is heard to its end (clause 7.3.5).
        waiting = [o for o in self._offers.values() if not o.given_up and o.kind in self.kinds]
        if self._next not in waiting:
            self._next = next((offer for offer in waiting if not offer.is_over), None)

    def decide(self, can_be_heard: Callable[[Key], bool], alert: bool, now: float) -> None:
        """While an `alert` sounds, the announcement waits behind it."""
        offer = self._next
        if offer and (alert or offer.given_up or now - offer.confirmed > _UNSIGNALLED):
            offer = None
        if offer and not (offer.sound and can_be_heard(offer.sound)):
            offer = None
        if self._sounding and self._sounding is not offer:
            self._out.say("announcement_ended", **self.shown, reason=self._why(alert))
            self._sounding, self.shown = None, {}
        if offer and offer.sound and not (self._sounding or offer.is_over):
            self._sounding, self.shown = offer, _describe(offer.kind, offer.sound)
            self._out.say("announcement_started", **self.shown)

    def cancel(self, reason: str = "cancelled") -> None:
        """Several clusters may be offered the same sound, and none of them is to come back."""
        for offer in self._offers.values():
            if self.sound and offer.sound == self.sound:
                offer.given_up = reason

    def _why(self, alert: bool) -> str:
        offer = self._sounding
        assert offer
        if offer.given_up or offer.is_over:
            return offer.given_up or "end"
        return "unwanted" if offer.kind not in self.kinds else "preempted" if alert else "lost"

    def _hear(self, reports: Sequence[Report], chosen: Listed, now: float) -> None:
        for report in reports:
            if not (report.channel and report.locked):
                continue
            channel = self._band.channels[report.channel]
            at_home = channel is chosen.channel
            if report.fm:
                self._hear_rds(report.fm, channel, chosen, now)
            for notice in report.notices:
                if channel.log_of(notice.eid) is not channel.log:
                    continue  # another ensemble has taken the channel since
                if isinstance(notice.fig, Announcement):
                    self._hear_switching(notice.fig, channel, chosen, now)
                elif isinstance(notice.fig, OtherEnsembleAnnouncement) and at_home:
                    self._hear_other_switching(notice.fig, chosen, now)
        for name, offer in list(self._offers.items()):
            if not _lasts(offer, chosen.channel, now):
                del self._offers[name]

    def _hear_switching(
        self, fig: Announcement, channel: Channel, chosen: Listed, now: float
    ) -> None:
        sound, kind = (channel.log, fig.subchannel), _KINDS.get(fig.flags)
        for offer in self._offers.values():
            carrier = offer.sound[0] if offer.sound else None
            if not fig.flags and (carrier, offer.cluster) == (channel.log, fig.cluster):
                offer.end(now)
            elif offer.kind == kind and _is_target(offer, sound):
                offer.confirm(sound, fig.cluster, now)
        clusters = [c for c in chosen.service.clusters if _addresses(fig, c) and c.eid is None]
        if kind and clusters and channel is chosen.channel:
            offer = self._told((False, fig.cluster), kind, [channel], (), now)
            offer.confirm(sound, fig.cluster, now)

    def _hear_other_switching(
        self, fig: OtherEnsembleAnnouncement, chosen: Listed, now: float
    ) -> None:
        offer, kind = self._offers.get((True, fig.cluster)), _KINDS.get(fig.flags)
        if offer and not fig.flags and now - offer.confirmed > _UNSIGNALLED:
            offer.end(now)
        for cluster in chosen.service.clusters:
            if kind and cluster.eid is not None and _addresses(fig, cluster):
                carriers, target = self._band.carrying(cluster.eid), (fig.target, fig.scids)
                self._told((True, fig.cluster), kind, carriers, (cluster.eid, *target), now)

    def _hear_rds(self, heard: FmReport, channel: Channel, chosen: Listed, now: float) -> None:
        if not (heard.rds and heard.station):
            return
        station, sound = heard.station, (channel.log, FM_SUBCHANNEL)
        if channel is chosen.channel:
            if station.traffic:
                self._told(_OWN_TRAFFIC, "traffic", [channel], (), now)
            for notice in heard.notices:
                if isinstance(notice, TrafficMention):
                    pi = notice.other.pi
                    self._told((True, pi), "traffic", self._places(notice.other), (pi,), now)
        offer = self._offers.get(_OWN_TRAFFIC if channel is chosen.channel else (True, station.pi))
        if offer is None or channel not in offer.carriers[:1]:
            return
        if station.traffic:
            offer.confirm(sound, 0, now)
        elif offer.sound and station.traffic is False:
            offer.end(now)

    def _places(self, other: OtherNetwork) -> list[Channel]:
        """Where a station is known, then where EON puts it and a scan has seen something."""
        named = (self._band.channels.get(fm_channel(hz)) for hz in other.frequencies_hz)
        return [*dict.fromkeys((*self._band.with_pi(other.pi), *filter(None, named)))]

    def _told(
        self, name: _Name, kind: str, carriers: list[Channel], target: tuple[int, ...], now: float
    ) -> _Offer:
        offer = self._offers.get(name)
        if offer is None or offer.is_over or offer.kind != kind:
            # A try may cost the listener a gap in the programme, so none is made on the off chance.
            in_reach = [channel for channel in carriers if channel.in_reach][:_MOST_CARRIERS]
            offer = self._offers[name] = _Offer(kind, now, in_reach, target)
        offer.told = now
        return offer


def _addresses(fig: Announcement | OtherEnsembleAnnouncement, cluster: Cluster) -> bool:
    return fig.cluster == cluster.number and bool(fig.flags & cluster.flags)


def _lasts(offer: _Offer, home: Channel, now: float) -> bool:
    """Whether it may still be on. Its end may have been missed, in a tunnel or behind an alert."""
    if now > offer.until or now - max(offer.told, offer.confirmed) > _FORGOTTEN:
        return False
    if offer.target and not offer.given_up:
        since = max(offer.began, offer.confirmed)
        offer.carriers = [
            channel
            for channel in offer.carriers
            if not (channel.faded and channel.probed > since) and not _is_mute(channel.log, since)
        ]
        offer.given_up = None if offer.carriers else "lost"
        return True
    # TA is a state, which is never missed. With weak RDS, its absence says nothing.
    return (home.fm and not offer.target) or not _is_mute(home.log, offer.told)


def _is_mute(log: Log, since: float) -> bool:
    """Whether so much has been heard since then that a repeat cannot have been missed."""
    return log.received(since) > _UNSIGNALLED and log.covers_a_second(since)


def _is_target(offer: _Offer, sound: Key) -> bool:
    """Whether a sub-channel holds the service that FIG 0/26 has named."""
    if not (offer.target and offer.carriers and offer.carriers[0].log is sound[0]):
        return False
    (eid, sid, scids), ensemble = offer.target, sound[0].ensemble
    if not (ensemble and ensemble.eid == eid and (service := ensemble.service(sid))):
        return False
    places = {0: service.subchannel} | {part.scids: part.subchannel for part in service.components}
    return places.get(scids) == sound[1]


def _describe(kind: str, sound: Key) -> Fields:
    log, subchannel = sound
    service, fm = log.ensemble and log.ensemble.service_in(subchannel), is_fm(log.channel)
    label = service and (service.label or service.extended_label)
    return {
        "kind": kind,
        "label": label or (f"{log.channel} MHz" if fm else log.channel),
        "source": "rds" if fm else "dab",
        "channel": log.channel,
    }
