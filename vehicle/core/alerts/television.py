"""ISDB's warnings: a channel's wake-up flag, and the descriptor in a transport stream.

A stream does not say from which channel it comes, so a flag and a descriptor that are up together
are taken for one alert; so are flags that several stations raise at about the same time. It lasts
while any of them does, and the descriptor gives its areas.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from tuners.channels import uhf_number
from tuners.common.alarm import AlarmPhase
from tuners.dab.fic.ews import Phase
from tuners.isdb.descriptor import IsdbAlarm
from vehicle.core.alerts.model import Identity, Signal, Source
from vehicle.core.events import Fields
from vehicle.core.heard import Log

# For so many seconds after it was last heard, each is taken to be still up.
_DESCRIPTOR_S = 5.0
_FLAG_S = 12.0  # the tuner may have a dozen other channels to visit first
_FORGOTTEN_S = 60.0

_Part = str | tuple[int, int]  # a flag by its channel; a descriptor by its service and category


@dataclass(eq=False)
class _Broadcast:
    identity: Identity
    log: Log  # empty: a broadcast is not tied to one channel
    began: float
    channel: str | None = None  # the one that the alert names
    descriptors: dict[_Part, tuple[IsdbAlarm, float]] = field(default_factory=dict)
    until: dict[_Part, float] = field(default_factory=dict)  # for the parts that have not ended

    def is_up(self, now: float) -> bool:
        return any(now < t for t in self.until.values())

    def flags(self, now: float) -> list[str]:
        return [part for part, t in self.until.items() if isinstance(part, str) and now < t]


class Television:
    def __init__(self, areas: Collection[int]) -> None:
        self._areas = areas
        self._broadcasts: list[_Broadcast] = []

    def hear(
        self, flags: Mapping[str, bool], descriptors: Sequence[IsdbAlarm], now: float
    ) -> Iterator[Signal]:
        """`flags` holds the channels on which a word has just been read."""
        self._broadcasts = [one for one in self._broadcasts if one.is_up(now - _FORGOTTEN_S)]
        for alarm in descriptors:
            part = (alarm.service_id, alarm.category)
            if alarm.phase is AlarmPhase.END:
                yield from self._end(part, now)
                continue
            flagged = (one for one in self._broadcasts if one.flags(now))
            broadcast = self._holding(part) or next(flagged, None)
            broadcast = broadcast or self._begin("{}/{}".format(*part), now, *part)
            broadcast.descriptors[part], broadcast.until[part] = (alarm, now), now + _DESCRIPTOR_S
            yield self._signal(broadcast, Phase.TRIGGER, now)
        for channel, wake in flags.items():
            if wake:
                broadcast = self._holding(channel) or self._joined_by_flag(now)
                broadcast = broadcast or self._begin(channel, now, uhf_number(channel))
                broadcast.until[channel] = now + _FLAG_S
            else:
                yield from self._end(channel, now)
        for broadcast in self._broadcasts if flags else ():
            if up := broadcast.flags(now):
                broadcast.channel = up[0]
                yield self._signal(broadcast, Phase.TRIGGER, now)

    def _holding(self, part: _Part) -> _Broadcast | None:
        return next((one for one in self._broadcasts if part in one.until), None)

    def _joined_by_flag(self, now: float) -> _Broadcast | None:
        """A flag that comes much later than another is news, even if that one was cancelled."""
        up = [one for one in self._broadcasts if one.is_up(now)]
        ours = [one for one in up if self._is_ours(one, now)]
        recent = [one for one in ours if now - one.began < _FLAG_S]
        return next(iter(recent + [one for one in ours + up if not one.flags(now)]), None)

    def _begin(
        self, carrier: str, now: float, number: int, category: int | None = None
    ) -> _Broadcast:
        # One that this part began earlier may have gone on through its other parts.
        if earlier := next((one for one in self._broadcasts if one.log.channel == carrier), None):
            return earlier
        identity = Identity(Source.ISDB, number, category, text_only=True)
        self._broadcasts.append(_Broadcast(identity, Log(carrier), now))
        return self._broadcasts[-1]

    def _end(self, part: _Part, now: float) -> Iterator[Signal]:
        if broadcast := self._holding(part):
            del broadcast.until[part]
            if not broadcast.is_up(now):
                self._broadcasts.remove(broadcast)
                yield self._signal(broadcast, Phase.END, now)

    def _is_ours(self, broadcast: _Broadcast, now: float) -> bool:
        # A descriptor that has just ended still counts: the flag may clear a moment later.
        alarms = [alarm for alarm, t in broadcast.descriptors.values() if now - t < _DESCRIPTOR_S]
        return not alarms or any(alarm.concerns(self._areas) for alarm in alarms)

    def _signal(self, broadcast: _Broadcast, phase: Phase, now: float) -> Signal:
        details: Fields = {"channel": broadcast.channel or "TV"}
        where = f"channel {broadcast.channel}"
        alarms = (alarm for alarm, _ in broadcast.descriptors.values())
        if alarm := max(alarms, key=lambda alarm: alarm.concerns(self._areas), default=None):
            details |= {
                "service_id": alarm.service_id,
                "category": alarm.category,
                "areas": list(alarm.areas),
            }
            where = where if broadcast.channel else f"service {alarm.service_id}"
        return Signal(
            now,
            phase,
            broadcast.log,
            broadcast.identity,
            barred=None if self._is_ours(broadcast, now) else "outside_area",
            text=f"Emergency broadcast on television {where}",
            details=details,
        )
