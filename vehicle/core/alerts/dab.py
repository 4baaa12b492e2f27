"""What the FIC says of warnings, put into the terms of the rules."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from msgspec.structs import replace

from tuners.dab.fic.ews import EwsFig, Phase, Stage
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.alerts.model import REPEAT, SILENCE, STALE, Identity, Signal, Source
from vehicle.core.heard import NEVER, Log

_ALARM_CLUSTER, _TEST_CLUSTER = 0xFF, 0xFE
_ALARM_FLAG = 0x0001  # TS 101 756 table 14
_PRE_TRIGGER_LEAD = 5.0  # TS 104 089 clause 6.6.1


def ews_signal(
    fig: EwsFig, eid: int, ecc: int | None, frame: float, log: Log, clock: float | None
) -> Signal:
    """`eid` and `ecc` are the carrier's, and `clock` is the sender's. `frame` is when the FIG's
    transmission frame began, which is the time of all its FIBs (TS 104 089 clause 5.1)."""
    t, second = frame, None if clock is None else frame + clock
    if fig.phase is Phase.TRIGGER and second is not None and second % 1 < FRAME_SECONDS:
        t -= second % 1  # a message that starts on the second is signalled in the frame after it
    starts = frame + _PRE_TRIGGER_LEAD
    if fig.start_second is not None and second is not None:
        starts = min(starts, frame + (fig.start_second - second) % 60)
    return Signal(
        t,
        fig.phase,
        log,
        Identity(Source.EWS, eid, fig.incident, fig.stage),
        own=fig.other_eid is None,
        ecc=ecc,
        subchannel=fig.subchannel,
        area=fig.area,
        first=not fig.cn,
        to_come=fig.nff,
        discard=fig.discard,
        starts=starts,
    )


def alarm_relay(fig: OtherEnsembleAnnouncement, t: float, log: Log) -> Signal | None:
    """FIG 0/26 says which other ensemble has an alarm (EN 300 401 clause 8.1.6.4)."""
    if fig.cluster != _ALARM_CLUSTER or not fig.flags & _ALARM_FLAG:
        return None
    return Signal(t, Phase.TRIGGER, log, Identity(Source.DAB_ALARM, fig.target), own=False)


@dataclass
class _Alarm:
    first: float
    latest: Signal
    passed_on: bool = False  # that signal has gone to the rules
    for_old_receivers: bool = False  # FIG 0/15 has a message for the same words


class Alarms:
    """Alarm announcements (EN 300 401 clause 8.1.6).

    A broadcaster may signal one message both ways, for old receivers. Then FIG 0/15 alone decides,
    so that a regional alert stays regional. So an alarm waits until a FIG 0/15 would have been
    heard. One that begins after a message's End is an alarm in its own right:

        FIG 0/15  Trigger Sustain End End heartbeat
        FIG 0/19  alarm   alarm       alarm alarm      (alarm-after-ews-end)
                  not played          played
    """

    def __init__(self, hints: dict[str, float]) -> None:
        """An alarm that is still waiting is noted in `hints`, so that a tuner stays for it."""
        self._hints = hints
        self._alarms: WeakKeyDictionary[Log, _Alarm] = WeakKeyDictionary()

    def hear(self, fig: Announcement, eid: int, t: float, log: Log) -> Signal | None:
        on = fig.flags & _ALARM_FLAG
        if fig.cluster == _TEST_CLUSTER and on:  # with no sub-channel, it cannot end a real alarm
            test = Identity(Source.DAB_ALARM, eid, stage=Stage.Test)
            return Signal(t, Phase.TRIGGER, log, test, own=False)
        if fig.cluster != _ALARM_CLUSTER:
            return None
        identity = Identity(Source.DAB_ALARM, eid)
        signal = Signal(t, Phase.END, log, identity, ecc=log.ecc, subchannel=fig.subchannel)
        alarm = self._alarms.pop(log, None)
        if not on:
            return signal
        if not alarm or alarm.latest.subchannel != fig.subchannel or t - alarm.latest.t > SILENCE:
            alarm = _Alarm(t, signal)
        self._alarms[log], alarm.latest, alarm.passed_on = alarm, signal, False
        return None

    def listen(self, t: float, log: Log, has_ews: bool) -> Signal | None:
        """Frames have been read. After its first 5 s an alarm is in only one of each second's."""
        alarm = self._alarms.get(log)
        if alarm is None or alarm.passed_on:
            return None
        alarm.for_old_receivers = alarm.for_old_receivers or _overlaps_a_message(alarm)
        if not alarm.for_old_receivers:
            if _is_announced(alarm, t) or not log.covers_a_second(
                alarm.first if has_ews else NEVER
            ):
                self._hints[log.channel] = alarm.latest.t
                return None
            if t - alarm.latest.t > REPEAT:  # it may have ended since
                return None
        alarm.passed_on = True
        return replace(alarm.latest, phase=Phase.END if alarm.for_old_receivers else Phase.TRIGGER)


def _overlaps_a_message(alarm: _Alarm) -> bool:
    log = alarm.latest.log
    ends = log.times(_naming(alarm, Phase.END), since=alarm.first - STALE)
    spoken = log.last(_naming(alarm, Phase.TRIGGER, Phase.SUSTAIN))
    return spoken >= alarm.first or min(ends, default=NEVER) > alarm.first


def _is_announced(alarm: _Alarm, t: float) -> bool:
    """Whether a message for its sub-channel was due to begin when the alarm did, and still is."""
    pre_trigger = alarm.latest.log.last(_naming(alarm, Phase.PRE_TRIGGER), alarm.first + REPEAT)
    return t - pre_trigger < _PRE_TRIGGER_LEAD


def _naming(alarm: _Alarm, *phases: Phase) -> Callable[[EwsFig], bool]:
    return lambda fig: fig.subchannel == alarm.latest.subchannel and fig.phase in phases
