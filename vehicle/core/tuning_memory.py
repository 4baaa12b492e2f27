"""Tuning memory: what is on each channel, and how fresh that knowledge is."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import itemgetter

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III, FM_LOW_HZ, fm_channel, fm_stretch, frequency_hz, is_fm, is_uhf
from tuners.common.ensemble import Ensemble
from tuners.common.presence import Presence
from tuners.dab.fic.decoder import carry_clock
from tuners.dab.fic.ews import EwsFig
from tuners.dab.fic.figs import EmergencyData
from tuners.dab.link import CIF_SECONDS, FIC_READY_SECONDS, FRAME_SECONDS
from tuners.fm.carriers import REACH_HZ, survey_centres
from tuners.fm.facts import Carrier, FskSignal
from tuners.fm.stay import as_ensemble
from tuners.report import Report
from vehicle.core.heard import HIDING_GAP, Frame, Log
from vehicle.core.heard import NEVER as NEVER

EWS_SILENCE = 10.0  # TS 104 089 clause 7.3.3
GONE = 10.0  # an ensemble that was looked for and not heard for so long is out of reach
_LOCKING = 1.5  # silence for less than this after tuning says nothing
_DISPLACED = 3  # so many earlier ensembles are remembered on a channel
_SMOOTHING = 0.2  # one frame's SNR says little in a moving car
_CLOCK_ERROR = 0.0005  # FIG 0/10 gives whole milliseconds
SURVEY = 1.15  # labels and FIG 0/15 all come round once a second
_DAB_CHANNELS = itemgetter(*BAND_III)


class Station(Struct, frozen=True):
    """The lasting part of what is known of a channel."""

    channel: str
    ensemble: Ensemble
    ews: bool = False


@dataclass(eq=False, slots=True)
class Channel:
    name: str
    station: Station | None = None
    in_reach: bool = False  # as far as we know
    snr_db: float = 0.0
    clock: float | None = None  # its UTC minus signal time
    cif_origin: float | None = None
    heard: float = NEVER  # last received
    glimpsed: float = NEVER  # last seen in a survey of the FM band
    rds_heard: float = NEVER
    ews_heard: float = NEVER  # last FIG 0/15
    probed: float = NEVER  # last tuned for long enough to tell if anything is there
    missed: float = NEVER  # first looked for in vain after it was last received
    surveyed: float = NEVER  # last listened to for long enough to know all of it
    frame: float = 0.0  # the start of the last transmission frame heard
    subchannels: tuple[frozenset[int], float] = (frozenset(), NEVER)  # FIG 0/1 whole, and when
    has_aeas: bool = False  # it has been heard to send FIG 5/2
    has_fsk: bool = False  # or the audible control signal
    naming: bool = False  # an FM station whose name needs more listening
    ps: str | None = None  # its first PS: found by that until it has a steady name
    tuned: tuple[float, float] = (NEVER, NEVER)  # the start of the last stay, and its end so far
    locked_since: float | None = None
    latest: Ensemble | None = None  # the tuner's last word, so that it is merged only once
    fm: bool = field(init=False)
    log: Log = field(init=False)  # of the ensemble that is on it now
    displaced: list[tuple[Station, Log]] = field(default_factory=list)  # those before, newest first

    def __post_init__(self) -> None:
        self.fm = is_fm(self.name)
        self.log = Log(self.name, self.station.ensemble if self.station else None)

    def hand_over(self, newcomer: Ensemble) -> None:
        """Channels are reused, and a far transmitter may come through behind a hill. What is
        known of each ensemble is kept apart, so that either can come back."""
        assert self.station
        known = [(self.station, self.log), *self.displaced[:_DISPLACED]]
        same = [pair for pair in known if not _is_another(pair[0].ensemble, newcomer, self.fm)]
        # An FM station may change its PI code as it plays, so there the log is the frequency's.
        self.station, self.log = (
            same[0] if same else (None, self.log if self.fm else Log(self.name))
        )
        self.displaced = [pair for pair in known if pair[1] is not self.log]

    def log_of(self, eid: int | None) -> Log:
        """One report may hold the frames of two ensembles."""
        logs = (self.log, *(log for _, log in self.displaced))
        return next((log for log in logs if log.ensemble and log.ensemble.eid == eid), self.log)

    def stayed(self, now: float) -> float:
        """For how long it has been received without a break."""
        return (
            now - self.locked_since if self.locked_since is not None and self.heard == now else 0.0
        )

    def next_fic(self, after: float) -> float:
        """When the FIC of the first frame that begins after then will be in."""
        frames = math.floor((after - self.frame) / FRAME_SECONDS + 1e-4) + 1
        return self.frame + frames * FRAME_SECONDS + FIC_READY_SECONDS

    def next_second(self) -> float | None:
        """When the FIC that opens the next second of its clock will be in."""
        if self.clock is None:
            return None
        second = math.floor(self.frame + self.clock + _CLOCK_ERROR) + 1
        return self.next_fic(second - self.clock - _CLOCK_ERROR)

    @property
    def faded(self) -> bool:
        """Whether it was not heard when it was last tried."""
        return self.heard < self.probed

    @property
    def had_ews(self) -> bool:
        """Whether it was an EWS ensemble when it was last in reach."""
        return self.station is not None and self.station.ews

    @property
    def ews(self) -> bool:
        return self.in_reach and self.had_ews


class Band:
    def __init__(
        self,
        stations: Iterable[Station] = (),
        has_fm: bool = False,
        low_band: bool = False,
        uhf: Iterable[str] = (),
    ) -> None:
        centres = survey_centres(FM_LOW_HZ) if low_band else survey_centres()
        stretches = [fm_stretch(centre) for centre in centres] if has_fm else []
        self.channels = {name: Channel(name) for name in (*BAND_III, *stretches, *uhf)}
        self.has_fm = has_fm
        self.alarm_hints: dict[str, float] = {}  # when a channel may last have had an older alarm
        self.has_spare_tuner = True
        self.changes = 0  # grows whenever a station or its reach does
        for station in stations:
            if has_fm or not is_fm(station.channel):
                self.channels[station.channel] = Channel(station.channel, station, in_reach=True)
        self._dab: Sequence[Channel] = _DAB_CHANNELS(self.channels)

    def dab(self) -> Sequence[Channel]:
        return self._dab

    def uhf(self) -> list[Channel]:
        return [channel for name, channel in self.channels.items() if is_uhf(name)]

    def stations(self) -> Iterator[tuple[Channel, Station]]:
        return ((c, c.station) for c in self.channels.values() if c.station)

    def carrying(self, eid: int) -> list[Channel]:
        """Where an ensemble is known, the most promising first; then where FIG 0/21 puts it.

        A last tuner leaves the programme only for one in tuning memory (TS 104 089 clause 7.5.2).
        """
        found = [c for c, station in self.stations() if station.ensemble.eid == eid]
        hinted = self.hinted(eid) if self.has_spare_tuner else []
        return sorted(found, key=promise) + [c for c in hinted if c not in found]

    def hinted(self, eid: int) -> list[Channel]:
        """Where FIG 0/21 puts an ensemble, and nothing else is being received."""
        named = {name for _, s in self.stations() for name in s.ensemble.channels_of(eid)}
        hinted = (c for c in self.dab() if c.name in named and not c.in_reach)
        return sorted(hinted, key=lambda channel: channel.probed)

    def with_pi(self, pi: int) -> list[Channel]:
        found = [c for c, s in self.stations() if c.fm and s.ensemble.services[0].linked == (pi,)]
        return sorted(found, key=promise)

    def expect(self, name: str, pi: int | None = None) -> Channel:
        """Note an FM station that has been seen in a survey, or that someone has named."""
        channel = self.channels.get(name) or self._add(name)
        if channel.station is None:
            channel.station = Station(name, as_ensemble(name, pi, None))
            channel.log.ensemble = channel.station.ensemble
            self.changes += 1
        return channel

    def _add(self, name: str) -> Channel:
        channel = self.channels[name] = Channel(name)
        self.changes += 1
        return channel

    def ensemble_on(self, name: str | None) -> Ensemble | None:
        station = self.channels[name].station if name in self.channels else None
        return station.ensemble if station else None

    def forget(self, unheard_since: float) -> None:
        for name, channel in self.channels.items():
            if channel.station and channel.heard < unheard_since:
                self.channels[name] = Channel(name, probed=channel.probed)
                self.changes += 1
        self._dab = _DAB_CHANNELS(self.channels)

    def demote(self, channel: Channel) -> None:
        """It has been given its 10 s, and has not sent FIG 0/15."""
        if channel.station and channel.station.ews:
            channel.station = replace(channel.station, ews=False)
            self.changes += 1

    def hear(self, report: Report, before: float, now: float) -> None:
        """Take in what a tuner has heard between two ticks."""
        if report.channel is None or report.fault:
            return
        channel = self.channels.get(report.channel) or self._add(report.channel)
        channel.tuned = (channel.tuned[0] if channel.tuned[1] >= before else before, now)
        if report.fm and report.fm.carriers is not None:
            self._hear_stretch(channel, report.fm.carriers, now)
        waited = now - max(channel.tuned[0], channel.heard)
        if not report.locked and (report.presence is Presence.EMPTY or waited > _LOCKING):
            self.found_empty(channel.name, now)
        if report.locked and now > channel.heard:  # unless the other tuner has told already
            self._hear_signal(channel, report, before, now)
            if report.ensemble:
                self._hear_ensemble(channel, report, report.ensemble, now)
        if report.fm and report.locked:
            channel.log.add(Frame(now, now - before))
        for eid, frame in _frames(report):
            channel.log_of(eid).add(frame)

    def _hear_signal(self, channel: Channel, report: Report, before: float, now: float) -> None:
        if channel.locked_since is None or channel.heard < before:
            channel.locked_since = now
        if not channel.in_reach:
            channel.surveyed = NEVER
        if now - channel.heard > HIDING_GAP:
            channel.snr_db = report.snr_db or 0.0
        channel.heard = channel.probed = now
        channel.snr_db += ((report.snr_db or 0.0) - channel.snr_db) * _SMOOTHING
        self._set_reach(channel, True)
        if report.fics:
            channel.frame = report.fics[-1].t
        if report.cif_origin is not None:
            carried = carry_clock(channel.clock, channel.cif_origin, report.cif_origin)
            channel.clock = carried if report.clock is None else report.clock
            channel.cif_origin = report.cif_origin
        if report.fm:
            channel.has_fsk |= FskSignal in map(type, report.fm.notices)
        if report.fm and report.fm.rds:
            self.changes += channel.rds_heard == NEVER
            channel.rds_heard, channel.naming = now, report.fm.naming
            if report.fm.station and report.fm.station.ps and channel.ps is None:
                channel.ps = report.fm.station.ps
                self.changes += 1

    def _hear_ensemble(self, channel: Channel, report: Report, heard: Ensemble, now: float) -> None:
        if channel.station and _is_another(channel.station.ensemble, heard, channel.fm):
            channel.hand_over(heard)
            channel.surveyed, channel.ews_heard = NEVER, channel.log.last()
            channel.locked_since = now
            self.changes += 1
        old = channel.station
        for notice in report.notices:
            channel.has_aeas |= isinstance(notice.fig, EmergencyData)
            if isinstance(notice.fig, EwsFig) and notice.eid == heard.eid:
                channel.ews_heard = now
        stayed = channel.stayed(now)
        if stayed >= SURVEY - FRAME_SECONDS:
            channel.subchannels = heard.subchannels, now
        whole = stayed >= SURVEY and now - channel.surveyed >= SURVEY
        # Among many ensembles there is no time for a whole second, but several short stays will do.
        pieces = 0 < stayed < SURVEY and now - channel.surveyed > 2 * SURVEY
        since = max(channel.surveyed, now - 3 * GONE)
        if whole or (pieces and _heard_in_stays(channel.log, since) >= 2 * SURVEY):
            self.changes += channel.surveyed == NEVER
            channel.surveyed = now
        thorough = whole and report.quality > 0.9
        # Clause 7.3.3. Brief looks miss most heartbeats, and one lost FIB may have held one.
        proof = 2 * SURVEY if whole and not report.fibs_bad else EWS_SILENCE
        ews = now - channel.ews_heard < EWS_SILENCE or (
            channel.had_ews and channel.log.received(channel.ews_heard) < proof
        )
        if old and heard is channel.latest and ews == old.ews and not thorough:
            return
        channel.latest = heard
        ensemble = channel.log.ensemble = _merge(old.ensemble, heard, thorough) if old else heard
        if (station := Station(channel.name, ensemble, ews)) != channel.station:
            channel.station = station
            self.changes += 1

    def _hear_stretch(self, stretch: Channel, carriers: Sequence[Carrier], now: float) -> None:
        for carrier in carriers:
            channel = self.expect(fm_channel(carrier.frequency_hz))
            channel.snr_db, channel.glimpsed = carrier.snr_db, now
            self._set_reach(channel, True)
        for channel, _ in self.stations():
            near = abs(frequency_hz(channel.name) - frequency_hz(stretch.name)) <= REACH_HZ
            if near and channel.glimpsed < now:
                self._check_reach(channel, now)

    def found_empty(self, name: str, now: float) -> None:
        """A tuner has waited on a channel, and nothing came."""
        channel = self.channels[name]
        if channel.missed < channel.heard:
            channel.missed = now
        channel.probed = now
        self._check_reach(channel, now)

    def forget_miss(self, name: str) -> None:
        """The tuner that found nothing there has turned out to be deaf."""
        channel = self.channels[name]
        if channel.station and channel.heard > NEVER:
            channel.probed, channel.missed = channel.heard, NEVER

    def _check_reach(self, channel: Channel, now: float) -> None:
        # The time in which no tuner was free to look is not held against an EWS ensemble.
        if now - (channel.missed if channel.ews else channel.heard) > GONE:
            self._set_reach(channel, False)

    def _set_reach(self, channel: Channel, in_reach: bool) -> None:
        if channel.in_reach != in_reach:
            channel.in_reach = in_reach
            self.changes += 1


def _is_another(known: Ensemble, heard: Ensemble, fm: bool) -> bool:
    """By EId and ECC; on FM, by PI code. A code that has not been heard yet may be the same."""
    codes = {one.services[0].linked if fm else one.ecc for one in (known, heard)} - {None}
    return known.eid != heard.eid or len(codes) > 1


def _frames(report: Report) -> Iterator[tuple[int | None, Frame]]:
    """A report's frames, each with its EId and its FIG 0/15."""
    done = NEVER
    for fic in report.fics:
        end = fic.t + FRAME_SECONDS - CIF_SECONDS / 2
        figs = [n.fig for n in report.notices if done <= n.t < end and isinstance(n.fig, EwsFig)]
        yield fic.eid, Frame(fic.t, fic.good * CIF_SECONDS / 3, not fic.bad, tuple(figs))
        done = end


def _heard_in_stays(log: Log, since: float) -> float:
    """Seconds of reception, without the first frame of each stay: a lone frame has no labels."""
    steps = (later.t - earlier.t for later, earlier in pairwise(log.since(since)))
    return sum(step for step in steps if step < 1.5 * FRAME_SECONDS)


def promise(channel: Channel) -> tuple[bool, bool, float]:
    """A sort key: in reach and heard when last tried, then the strongest."""
    return not channel.in_reach, channel.faded, -channel.snr_db


def _merge(known: Ensemble, heard: Ensemble, thorough: bool) -> Ensemble:
    """A short stay hears only part of an ensemble; what it missed is still taken to be there."""
    before = {service.sid: service for service in known.services}
    services = {} if heard.complete or (thorough and heard.complete is None) else dict(before)
    for service in heard.services:
        old = before.get(service.sid, service)
        if service.label == "":  # an FM station has turned out to scroll text through its name
            service, old = replace(service, label=None), replace(old, label=None)
        services[service.sid] = service.completed_by(old)
    return replace(
        heard.completed_by(known),
        services=tuple(services[sid] for sid in sorted(services)),
        subchannels=known.subchannels,  # only the tuner's own word on these is ever used
        complete=known.complete,
    )
