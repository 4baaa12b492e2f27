"""FIG 0/15, inserted at the slowest rate that TS 104 089 clause 6.6 allows.

Alerts begin and end on the seconds of the ensemble's clock, counted here from the one in which
the stream starts.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import count

from testbench.bits import pack
from testbench.multiplex.area import location_fields
from testbench.multiplex.ensemble import FRAME_MS, STAGES, Alert, Ensemble
from testbench.multiplex.figs import type_0

CONTINUOUS_SECONDS = 5
_PRE_TRIGGER_LEAD = 5
_SYNCHRONISED_SHORT_TRIGGER = 63


class Phase(IntEnum):
    PRE_TRIGGER = 0
    TRIGGER = 1
    SUSTAIN = 2
    END = 3


@dataclass(frozen=True, eq=False)
class Instance:
    """One FIG 0/15 (annex E). Without an alert it is the heartbeat."""

    alert: Alert | None = None
    phase: Phase | None = None
    cn: bool = True
    part: int = 0  # of its set, which has so many `parts`
    parts: int = 1
    start_second: int = 0  # of a Pre-trigger
    locations: bytes = b""
    last: bool = False

    def encode(self, discard: bool) -> bytes:
        alert = self.alert
        if alert is None:
            return type_0(15, b"", cn=self.cn, pd=discard)
        if alert.eid is None:
            field = pack((self.phase or 0, 2), (alert.subchannel or 0, 6))
        else:
            field = alert.eid.to_bytes(2)
        if self.phase == Phase.PRE_TRIGGER:
            field += bytes([self.start_second])
        if self.phase in (Phase.PRE_TRIGGER, Phase.TRIGGER):
            field += pack((self.last, 1), (STAGES.index(alert.stage), 3), (alert.incident, 4))
        return type_0(15, field + self.locations, cn=self.cn, oe=alert.eid is not None, pd=discard)


_HEARTBEAT = Instance()


def alert_figs(ensemble: Ensemble) -> Iterator[list[bytes]]:
    """The FIGs 0/15 of each transmission frame, without end."""
    for frame, instances in enumerate(alert_instances(ensemble)):
        yield [instance.encode(discards(ensemble, frame)) for instance in instances]


def discards(ensemble: Ensemble, frame: int) -> bool:
    """The P/D flag (clause 5.1)."""
    return (ensemble.clock.second + _second(ensemble, frame)) % 60 >= 30


def alert_instances(ensemble: Ensemble) -> Iterator[list[Instance]]:
    """What those FIGs say."""
    alerts = sorted(ensemble.alerts, key=lambda alert: (alert.eid is not None, alert.at))
    own = [alert for alert in alerts if alert.eid is None]
    group: deque[Instance] = deque()
    announcement: deque[Instance] = deque()
    previous, group_due, state_due = -1, False, False
    for frame in count():
        second = _second(ensemble, frame)
        if second != previous:
            previous, group_due, state_due = second, True, True
            if (ensemble.clock.second + second) % 60 == 0:
                group.clear()
            triggered = [a for a in alerts if 0 <= second - a.at < a.trigger]
            continuous = any(second - a.at < CONTINUOUS_SECONDS for a in triggered)
            whole = _closed([fig for a in triggered for fig in _alert_set(a, Phase.TRIGGER)])
            latest = next((a for a in reversed(own) if a.at <= second and not a.withdrawn), None)
            phase = _phase(latest, second)
            states = [Instance(latest, phase, cn) for cn in (False, True)]
            for alert in own:
                if 0 <= second - alert.at + _PRE_TRIGGER_LEAD < alert.pre_trigger:
                    start = (ensemble.clock.second + alert.at) % 60
                    announcement += _closed(_pre_trigger_set(alert, start))
        if not group and (group_due or continuous):
            group += whole
            group_due = False

        group_empty = not (triggered or group)
        own_set_unfinished = group and group[0].alert and group[0].alert.eid is None
        instances = [queue.popleft() for queue in (group, announcement) if queue]
        if not own_set_unfinished:
            if phase == Phase.END or (phase == Phase.SUSTAIN and state_due):
                instances.append(states[group_empty])
            elif phase is None and group_empty and state_due:
                instances.append(_HEARTBEAT)
            state_due = False
        yield instances


def _second(ensemble: Ensemble, frame: int) -> int:
    return (ensemble.clock.microsecond // 1000 + frame * FRAME_MS) // 1000


def _phase(alert: Alert | None, second: int) -> Phase | None:
    if alert is None or second >= alert.over + alert.end:
        return None
    if second < alert.at + alert.trigger:
        return Phase.TRIGGER
    return Phase.SUSTAIN if second < alert.over else Phase.END


def _alert_set(alert: Alert, phase: Phase, start_second: int = 0) -> list[Instance]:
    fields = location_fields(alert.area)
    return [
        Instance(alert, phase, bool(part), part, len(fields), start_second, field)
        for part, field in enumerate(fields)
    ]


def _pre_trigger_set(alert: Alert, start_second: int) -> list[Instance]:
    if (start_second, alert.trigger) == (0, 5):
        start_second = _SYNCHRONISED_SHORT_TRIGGER
    return _alert_set(alert, Phase.PRE_TRIGGER, start_second)


def _closed(instances: list[Instance]) -> list[Instance]:
    return instances[:-1] + [replace(final, last=True) for final in instances[-1:]]
