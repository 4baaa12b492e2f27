"""What the alerts ask of the tuners."""

from collections.abc import Sequence

from msgspec import Struct

from positioning import Area, LocationCode
from vehicle.core.alerts.guesses import seems_over
from vehicle.core.alerts.mode import Alert, AlertMode, Reception, State
from vehicle.core.alerts.model import REPEAT, SILENCE, Message, Signal, Status
from vehicle.core.alerts.on_air import OnAir

_NEXT_TRIGGER = REPEAT + 0.3  # with the time to tune
_AHEAD = 0.6  # a Pre-trigger sends a tuner so long before the second that it announces


class Demand(Struct):
    playing: Message | None = None  # its last words may still be sounding
    goes_on: bool = False  # and it has not ended
    inaudible: bool = False  # that one is only shown
    next_up: list[Alert] = []  # best first; their sound is got ready
    awaited: list[Message] = []  # would play at a Trigger that is due
    announced: list[str] = []  # channels where one is about to begin
    sought: list[Alert] = []  # to be looked in on
    expecting: bool = False  # a spoken alert may start in a moment


def demand_of(
    mode: AlertMode,
    on_air: OnAir,
    code: LocationCode | None,
    playing: Message | None,
    freed: float,
    now: float,
) -> Demand:
    """`freed`: when the last alert's last word was heard. Until then no tuner may be to spare."""
    demand = Demand(playing)
    if announced := on_air.announced:
        demand.announced = _announced(mode, announced, code, now)
    if not mode.alerts:
        return demand
    demand.goes_on = mode.playing is not None and mode.playing.message is playing
    demand.inaudible = mode.playing is not None and mode.playing.reception is Reception.INAUDIBLE
    for alert in mode.line(now):
        stalled = alert.reception in (Reception.INAUDIBLE, Reception.ABSENT)
        (demand.sought if alert.is_matched and stalled else demand.next_up).append(alert)
    demand.expecting = any(not _seems_over(alert.message) for alert in demand.next_up)
    for alert in mode.alerts.values():
        message = alert.message
        if message.status not in (Status.RELAYED, Status.TRIGGER):
            continue
        if alert.state is State.FINISHED:  # or its next Trigger could not be told from a new one
            demand.sought.append(alert)
        elif (
            alert.state is State.UNMATCHED
            and mode.may_be_next(alert)
            and _would_match(mode, message, code)
        ):
            if now - max(alert.since, freed) < _NEXT_TRIGGER and now - message.heard < SILENCE:
                demand.awaited.append(message)
                demand.expecting |= alert.since - message.heard < REPEAT
            else:
                demand.sought.append(alert)
    return demand


def is_undecided(mode: AlertMode, alert: Alert, code: LocationCode | None) -> bool:
    """Whether the rest of its carrier's set is worth waiting for: it may hold the car's cell."""
    message = alert.message
    area = Area(tuple(message.area.whole or ()))  # until it is whole, it may be for anyone
    unmatched = alert.state is State.UNMATCHED and message.status is Status.TRIGGER
    return unmatched and mode.objection(message.latest, area, code) is None


def _seems_over(message: Message) -> bool:
    return message.in_use is not None and seems_over(message.in_use)


def _would_match(mode: AlertMode, message: Message, code: LocationCode | None) -> bool:
    """It was passed over, or the car has driven into its area."""
    return mode.objection(message.latest, message.area.heard_so_far, code) is None


def _announced(
    mode: AlertMode, signals: Sequence[Signal], code: LocationCode | None, now: float
) -> list[str]:
    due = (signal for signal in signals if -_AHEAD < now - signal.starts < REPEAT)
    return [signal.channel for signal in due if mode.objection(signal, signal.area, code) is None]
