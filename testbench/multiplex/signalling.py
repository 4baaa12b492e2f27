"""FIG 0/15, inserted at the slowest rate that TS 104 089 clause 6.6 allows.

Alerts begin and end on the seconds of the ensemble's clock, counted here from the one in which
the stream starts.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from testbench.bits import pack
from testbench.multiplex.area import location_fields
from testbench.multiplex.ensemble import FRAME_MS, STAGES, Alert, Ensemble
from testbench.multiplex.figs import type_0

_PRE_TRIGGER, _TRIGGER, _SUSTAIN, _END = range(4)
_PRE_TRIGGER_LEAD = 5
_CONTINUOUS_SECONDS = 5
_SYNCHRONISED_SHORT_TRIGGER = 63


@dataclass(frozen=True)
class _Instance:
    """One FIG of a set (annex E). Its P/D flag depends on when it is sent."""

    alert: Alert
    id_field: bytes
    locations: bytes
    first: bool
    last: bool = False

    def encode(self, discard: bool) -> bytes:
        alert = self.alert
        status = pack((self.last, 1), (STAGES.index(alert.stage), 3), (alert.incident, 4))
        field = self.id_field + status + self.locations
        return type_0(15, field, cn=not self.first, oe=alert.eid is not None, pd=discard)


def alert_figs(ensemble: Ensemble) -> Iterator[list[bytes]]:
    """The instances of FIG 0/15 for each transmission frame, without end."""
    alerts = sorted(ensemble.alerts, key=lambda alert: (alert.eid is not None, alert.at))
    own = [alert for alert in alerts if alert.eid is None]
    group: deque[_Instance] = deque()
    announcement: deque[_Instance] = deque()
    previous, group_due, state_due = -1, False, False
    for frame in count():
        second = (ensemble.clock.microsecond // 1000 + frame * FRAME_MS) // 1000
        clock_second = (ensemble.clock.second + second) % 60
        discard = clock_second >= 30
        if second != previous:
            previous, group_due, state_due = second, True, True
            if clock_second == 0:
                group.clear()
            triggered = [a for a in alerts if 0 <= second - a.at < a.trigger]
            latest = next((a for a in reversed(own) if a.at <= second), None)
            for alert in own:
                if 0 <= second - alert.at + _PRE_TRIGGER_LEAD < alert.pre_trigger:
                    start = (ensemble.clock.second + alert.at) % 60
                    announcement += _closed(_pre_trigger_set(alert, start))
        if not group and (group_due or any(second - a.at < _CONTINUOUS_SECONDS for a in triggered)):
            group += _closed([fig for alert in triggered for fig in _trigger_set(alert)])
            group_due = False

        group_empty = not (triggered or group)
        own_set_unfinished = bool(group) and group[0].alert.eid is None
        figs = [queue.popleft().encode(discard) for queue in (group, announcement) if queue]
        phase = _phase(latest, second)
        if not own_set_unfinished:
            if latest and (phase == _END or (phase == _SUSTAIN and state_due)):
                figs.append(type_0(15, _id_field(latest, phase), cn=group_empty, pd=discard))
            elif phase is None and group_empty and state_due:
                figs.append(type_0(15, b"", cn=True, pd=discard))
            state_due = False
        yield figs


def _phase(alert: Alert | None, second: int) -> int | None:
    if alert is None or second >= alert.over + alert.end:
        return None
    if second < alert.at + alert.trigger:
        return _TRIGGER
    return _SUSTAIN if second < alert.over else _END


def _id_field(alert: Alert, phase: int | None) -> bytes:
    if alert.eid is not None:
        return alert.eid.to_bytes(2)
    return pack((phase or 0, 2), (alert.subchannel or 0, 6))


def _alert_set(alert: Alert, id_field: bytes) -> list[_Instance]:
    fields = location_fields(alert.area)
    return [_Instance(alert, id_field, field, not index) for index, field in enumerate(fields)]


def _trigger_set(alert: Alert) -> list[_Instance]:
    return _alert_set(alert, _id_field(alert, _TRIGGER))


def _pre_trigger_set(alert: Alert, start_second: int) -> list[_Instance]:
    if (start_second, alert.trigger) == (0, 5):
        start_second = _SYNCHRONISED_SHORT_TRIGGER
    return _alert_set(alert, _id_field(alert, _PRE_TRIGGER) + bytes([start_second]))


def _closed(instances: list[_Instance]) -> list[_Instance]:
    return instances[:-1] + [replace(final, last=True) for final in instances[-1:]]
