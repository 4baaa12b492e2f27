"""What the FIC says of warnings, put into the terms of the rules."""

import math
from dataclasses import dataclass, field

from msgspec.structs import replace

from tuners.dab.fic.ews import EwsFig, Phase, Stage
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.alerts.model import REPEAT, Identity, Signal, Source
from vehicle.core.tuning_memory import NEVER, Channel

_ALARM_CLUSTER, _TEST_CLUSTER = 0xFF, 0xFE
_ALARM_FLAG = 0x0001  # TS 101 756 table 14
_CLAIM = 5.0
_PRE_TRIGGER_LEAD = 5.0  # TS 104 089 clause 6.6.1
_JITTER = 0.1  # FIG 0/15 comes at least once a second, in the next frame
_PARTS = 100  # of a second


def ews_signal(fig: EwsFig, eid: int, frame: float, channel: Channel) -> Signal:
    """`frame` is when its transmission frame began: the time of all its FIBs (TS 104 089, 5.1)."""
    t, second = frame, None if channel.clock is None else frame + channel.clock
    if fig.phase is Phase.TRIGGER and second is not None and second % 1 < FRAME_SECONDS:
        t -= second % 1  # a message that starts on the second is signalled in the frame after it
    starts = frame + _PRE_TRIGGER_LEAD
    if fig.start_second is not None and second is not None:
        starts = min(starts, frame + (fig.start_second - second) % 60)
    carrier = eid if fig.other_eid is None else fig.other_eid
    return Signal(
        t,
        fig.phase,
        channel.name,
        Identity(Source.EWS, carrier, fig.incident, fig.stage),
        own=fig.other_eid is None,
        subchannel=fig.subchannel,
        area=fig.area,
        first=not fig.cn,
        to_come=fig.nff,
        last=fig.last,
        discard=fig.discard,
        starts=starts,
    )


def alarm_relay(fig: OtherEnsembleAnnouncement, t: float, channel: str) -> Signal | None:
    """FIG 0/26 says which other ensemble has an alarm (EN 300 401 clause 8.1.6.4)."""
    if fig.cluster != _ALARM_CLUSTER or not fig.flags & _ALARM_FLAG:
        return None
    return Signal(t, Phase.TRIGGER, channel, Identity(Source.DAB_ALARM, fig.target), own=False)


@dataclass
class _Run:
    """One alarm, and which parts of the second have been listened to since it was first heard."""

    subchannel: int
    first: float
    last: float
    parts: set[int] = field(default_factory=set)
    waiting: Signal | None = None  # its latest Trigger, if that has been held back

    def listen(self, t: float, stay_began: float) -> None:
        if self.is_alone:
            return
        since = max(self.first, stay_began, t - 1 - _JITTER) + _JITTER
        parts = range(math.ceil(since * _PARTS - 1e-6), math.ceil(t * _PARTS - 1e-6))
        self.parts.update(part % _PARTS for part in parts)

    @property
    def is_alone(self) -> bool:
        """Whether a FIG 0/15 for it would have been heard by now, in one stay or in several."""
        return len(self.parts) == _PARTS


class Alarms:
    """Alarm announcements (EN 300 401 clause 8.1.6).

    A broadcaster may signal one message both ways, for old receivers. Then FIG 0/15 alone
    decides, so that a regional alert stays regional: an alarm waits to see whether it speaks.
    """

    def __init__(self, hints: dict[str, float]) -> None:
        """An alarm that is still waiting is noted in `hints`, so that a tuner stays for it."""
        self._hints = hints
        self._claimed: dict[tuple[str, int | None], float] = {}  # when FIG 0/15 last named each
        self._runs: dict[str, _Run] = {}

    def claim(self, signal: Signal) -> None:
        self._claimed[signal.channel, signal.subchannel] = signal.t

    def hear(self, fig: Announcement, eid: int, t: float, channel: Channel) -> Signal | None:
        name, on = channel.name, fig.flags & _ALARM_FLAG
        if fig.cluster == _TEST_CLUSTER and on:  # with no sub-channel, it cannot end a real alarm
            test = Identity(Source.DAB_ALARM, eid, stage=Stage.Test)
            return Signal(t, Phase.TRIGGER, name, test, own=False)
        if fig.cluster != _ALARM_CLUSTER:
            return None
        run = self._runs.pop(name, None)
        if run is None or run.subchannel != fig.subchannel or t - run.last > _CLAIM:
            run = _Run(fig.subchannel, t, t)
        signal = Signal(
            t, Phase.END, name, Identity(Source.DAB_ALARM, eid), subchannel=fig.subchannel
        )
        if not on:
            return signal
        self._runs[name], run.last, run.waiting = run, t, None
        if self._is_claimed(signal):
            self._claimed[name, fig.subchannel] = t  # for as long as this alarm lasts
            return signal
        run.waiting = replace(signal, phase=Phase.TRIGGER)
        return self.listen(t, channel)

    def listen(self, t: float, channel: Channel) -> Signal | None:
        """A frame has been read. After its first 5 s an alarm is in only one of each second's."""
        run = self._runs.get(channel.name)
        if run is None or run.waiting is None or self._is_claimed(run.waiting):
            return None
        run.listen(t, channel.locked_since or t)
        if (channel.ews or channel.surveyed == NEVER) and not run.is_alone:
            self._hints[channel.name] = run.last
            return None
        if t - run.last > REPEAT:  # it may have ended since
            return None
        trigger, run.waiting = run.waiting, None
        return trigger

    def _is_claimed(self, alarm: Signal) -> bool:
        return alarm.t - self._claimed.get((alarm.channel, alarm.subchannel), NEVER) < _CLAIM
