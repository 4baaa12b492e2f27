"""What each tuner hears by its own aerial: for the meters, for sharing out work, and for faults.

Aerials can be compared only on one channel, so each tuner visits the same one, `meter`, every
second or two. That is the programme's channel where it can be, whose tuner then never has to leave.
"""

import math
from collections.abc import Collection, Sequence

from msgspec import Struct, field

from tuners.channels import is_uhf
from tuners.common.presence import Presence
from tuners.report import Report
from vehicle.core.heard import NEVER
from vehicle.core.planning.visit import LOCKING, PAUSE, has_signal
from vehicle.core.tuning_memory import Band, Channel, promise

REFRESH = 1.4  # seconds from one reading of the meter to the next
_WELL_DB = 15.0  # a tuner that has this much hears well, and more is no better
_BETTER_DB = 3.0
_FAULTY_DB = 10.0  # so much worse than a tuner that hears well is a fault
_FAULTY_AFTER = 20.0  # if it lasts so long: a car may wait with one aerial in a bad spot


class Reading(Struct, frozen=True):
    t: float = NEVER
    snr_db: float = -math.inf  # smoothed; minus infinity if nothing was received

    @property
    def received(self) -> bool:
        return self.snr_db > -math.inf


class _Aerial(Struct):
    readings: dict[str, Reading] = field(default_factory=dict)  # the latest on each channel
    channel: str | None = None
    arrived: float = NEVER  # on that channel
    locked_at: float | None = None  # since then it has received that channel without a break
    heard: float = NEVER  # when it last received any channel
    poor_since: float | None = None
    fault: str | None = None

    def on(self, channel: str | None) -> Reading:
        return self.readings.get(channel or "") or Reading()

    def has_lost(self, channel: str) -> bool:
        return channel in self.readings and not self.readings[channel].received

    def acquit(self) -> None:
        if self.fault:  # what it could not hear meanwhile says nothing of those channels
            self.readings = {name: one for name, one in self.readings.items() if one.received}
        self.fault = self.poor_since = None


class Aerials:
    def __init__(self, band: Band) -> None:
        self._band = band
        self._aerials: list[_Aerial] = []
        self.meter: Channel | None = None
        self.faults: list[str | None] = []  # of each tuner, or else of its aerial

    def reading(self, tuner: int) -> Reading | None:
        """On the meter's channel. None until the tuner has been there."""
        return self._aerials[tuner].readings.get(self.meter.name) if self.meter else None

    def hear(self, reports: Sequence[Report], now: float) -> None:
        self._aerials = self._aerials or [_Aerial() for _ in reports]
        for aerial, report in zip(self._aerials, reports, strict=True):
            if report.channel != aerial.channel:
                aerial.channel, aerial.arrived, aerial.locked_at = report.channel, now, None
            if report.fault or report.channel is None:
                aerial.readings.clear()
                aerial.poor_since, aerial.fault, aerial.arrived = None, None, now
            elif has_signal(report):
                last, snr = aerial.on(report.channel), report.snr_db or 0.0
                if last.received:  # one frame says little in a moving car
                    snr = last.snr_db + (snr - last.snr_db) * min(1, (now - last.t) / PAUSE)
                aerial.readings[report.channel], aerial.heard = Reading(now, snr), now
                aerial.locked_at = aerial.locked_at or now
                if self.meter and self.meter.fm:  # an aerial for Band III may be poor on FM
                    aerial.acquit()
            elif report.presence is Presence.EMPTY or now - aerial.arrived > LOCKING:
                aerial.readings[report.channel], aerial.locked_at = Reading(now), None
        if self.meter and len(reports) > 1:
            for aerial in self._aerials:
                if aerial.on(self.meter.name).t == now:
                    self._judge(aerial, self.meter.name, now)
        if all(r.fault or a.fault for r, a in zip(reports, self._aerials, strict=True)):
            for aerial in self._aerials:
                aerial.fault = None  # a poor aerial is better than none
        self.faults = [r.fault or a.fault for r, a in zip(reports, self._aerials, strict=True)]

    def found_nothing(self, tuner: int, channel: str, now: float) -> None:
        """A tuner gives up on a channel."""
        self._aerials[tuner].readings[channel] = Reading(now)
        if channel == (self.meter and self.meter.name) and len(self._aerials) > 1:
            self._judge(self._aerials[tuner], channel, now)
        self._band.found_empty(channel, now)

    def _judge(self, aerial: _Aerial, channel: str, now: float) -> None:
        own, others = aerial.on(channel).snr_db, [a for a in self._aerials if a is not aerial]
        fresh = [a.on(channel) for a in others if now - a.on(channel).t < PAUSE]
        best = max((reading.snr_db for reading in fresh), default=-math.inf)
        deaf = now - aerial.heard > PAUSE
        if aerial.fault:
            if own > best - _FAULTY_DB + _BETTER_DB:
                aerial.acquit()
        elif best < _WELL_DB or own > best - _FAULTY_DB:
            aerial.poor_since = None
        elif aerial.poor_since is None:
            aerial.poor_since = now
        elif deaf and now - aerial.poor_since > PAUSE:
            aerial.fault = f"its aerial receives nothing on {channel}, where another hears well"
            for name in filter(aerial.has_lost, aerial.readings):
                if not any(other.has_lost(name) for other in others):
                    self._band.forget_miss(name)
        elif own > -math.inf and now - aerial.poor_since > _FAULTY_AFTER:
            aerial.fault = f"its aerial is {best - own:.0f} dB weaker than another on {channel}"

    def choose_meter(self, stayed_on: Sequence[str | None]) -> None:
        """`stayed_on`: the channels that tuners stay on, the programme's first."""
        name = next((name for name in stayed_on if name and not is_uhf(name)), None)
        if name:
            self.meter = self._band.channels[name]
        elif not (self.meter and self.meter.in_reach) or self.meter.fm:
            heard = (c for c in self._band.dab() if c.in_reach and c.heard > NEVER)
            self.meter = min(heard, key=promise, default=self.meter)

    def is_due(self, tuner: int, now: float) -> bool:
        """Whether its meter needs a new reading."""
        return len(self._aerials) > 1 and now - (self.reading(tuner) or Reading()).t > REFRESH

    def has_lost(self, tuner: int, channel: str) -> bool:
        """Whether it received nothing when it was last there."""
        return self._aerials[tuner].has_lost(channel)

    def has_yet_to_try(self, tuner: int, channel: Channel) -> bool:
        """Whether it has not been there since any tuner last received that channel."""
        return self._aerials[tuner].on(channel.name).t <= channel.heard

    def is_for_others(self, tuner: int, channel: str, tuners: Collection[int]) -> bool:
        """Whether it has lost a channel that one of those tuners has not."""
        return self.has_lost(tuner, channel) and not all(self.has_lost(t, channel) for t in tuners)

    def arrived(self, tuner: int) -> float:
        return self._aerials[tuner].arrived

    def received_for(self, tuner: int, now: float) -> float | None:
        """For how long it has received the channel that it is on. None if it does not."""
        locked_at = self._aerials[tuner].locked_at
        return None if locked_at is None else now - locked_at

    def compare(self, tuner: int, other: int, channel: str) -> int:
        """1 if the first tuner hears a channel clearly better, -1 if clearly worse, else 0."""
        first, second = (min(self._aerials[t].on(channel).snr_db, _WELL_DB) for t in (tuner, other))
        return (first > second + _BETTER_DB) - (second > first + _BETTER_DB)
