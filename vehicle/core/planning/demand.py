"""What the alerts ask of the tuners: first in terms of alerts, and then of channels.

The rest of the plan knows nothing of the rules.
"""

from collections.abc import Sequence

from msgspec import Struct

from positioning import Area, LocationCode
from tuners.channels import BAND_III
from vehicle.core.alerts.guesses import seems_over
from vehicle.core.alerts.mode import Alert, AlertMode, Reception, State
from vehicle.core.alerts.model import REPEAT, SILENCE, STALE, Message, Signal, Status
from vehicle.core.alerts.on_air import OnAir
from vehicle.core.audibility import Audibility, Key
from vehicle.core.heard import HIDING_GAP, NEVER
from vehicle.core.planning.visit import LOCKING, Priority, Step, Task
from vehicle.core.planning.whereabouts import is_doubted, places, twins
from vehicle.core.tuning_memory import Band, Channel

_NEXT_TRIGGER = REPEAT + 0.3  # with the time to tune


class Demand(Struct):
    playing: Message | None = None  # its last words may still be sounding
    goes_on: bool = False  # and it has not ended
    inaudible: bool = False  # that one is only shown
    next_up: list[Alert] = []  # best first; their sound is got ready
    awaited: list[Message] = []  # would play at a Trigger that is due
    announced: list[str] = []  # channels where one is about to begin
    sought: list[Alert] = []  # to be looked in on
    expecting: bool = False  # a spoken alert may start in a moment
    diverted: str | None = None  # a channel that the programme's tuner is to play instead
    wished: list[str] = []  # channels to stay on, but never at the cost of the watch


class Needs(Struct):
    alerts: list[str] = []  # channels that need a tuner: the playing alert's, then the next one's
    sound: Key | None = None  # the first of their DAB sounds, which may need a second aerial
    is_over: bool = False  # only its last words are left
    frees_programme: bool = False  # the programme's tuner can do more good elsewhere
    expected: list[str] = []  # where an alert may begin in a moment: these can use a spare tuner
    steps: list[Step] = []
    faded: list[Channel] = []  # carriers of relayed alerts that cannot be received
    hurry: bool = False  # a relayed alert's carrier is on no known channel
    wished: list[str] = []

    @property
    def is_urgent(self) -> bool:
        """The scan must only probe, for a stay would keep an alert waiting."""
        return self.hurry or bool(self.faded)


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


def needs_of(
    demand: Demand,
    band: Band,
    audibility: Audibility,
    home: str | None,
    ews: Sequence[Channel],
    now: float,
) -> Needs:
    """`home`: the programme's channel. `ews`: the channels of all EWS ensembles."""
    needs, playing = Needs(wished=demand.wished), demand.playing
    sounds = [playing.sound] if playing else []
    if playing and playing.channel:
        needs.alerts, needs.is_over = [playing.channel], not demand.goes_on
        needs.steps += [Step(twin, Task.STAY) for twin in twins(playing, band, audibility)]
    for alert in demand.next_up:
        if not (found := places(alert.message, band)):
            continue
        carrier = found[0].name
        others = band.has_spare_tuner and any(c.name not in (carrier, home) for c in ews)
        if others and is_doubted(alert.message, band, now):
            continue  # it is worth a step, but must keep no tuner from the other ensembles
        if not alert.is_matched:
            needs.expected.append(carrier)  # setting out before its whole set is heard saves words
        else:
            sounds.append(alert.message.sound)
            needs.alerts += [carrier] * (carrier not in needs.alerts)
        if carrier != home or not band.has_spare_tuner:  # one at home takes no tuner of its own
            break
    needs.sound = next((key for key in sounds if key and key[0].channel in BAND_III), None)
    awaited = [c.name for m in demand.awaited for c in places(m, band)[:1] if not c.faded]
    needs.expected += awaited + demand.announced
    # Nobody hears the programme behind an alert. Its tuner can keep the watch, or go to the next
    # alert, whose Trigger may be over before this one's last words are.
    unwatched = demand.goes_on and any(c.name not in (home, *needs.alerts) for c in ews)
    followed = home not in awaited and not set(awaited) <= set(needs.alerts)
    needs.frees_programme = demand.inaudible or (playing is not None and (unwatched or followed))
    for alert in demand.next_up + demand.sought:
        _seek(alert, places(alert.message, band), needs, now)
    return needs


def _seek(alert: Alert, carriers: Sequence[Channel], needs: Needs, now: float) -> None:
    """Ask for a step on each channel where an alert may be."""
    message, traits = alert.message, alert.message.identity.traits
    # An older kind of alarm has no heartbeat to deny it, and a sound must be sampled.
    stays = not traits.has_phases or alert.reception is Reception.INAUDIBLE
    priority = Priority.ALERT if alert.is_matched else Priority.ROUTINE
    for channel in carriers:
        # A carrier that is back after a fade has yet to say whether the message has ended.
        cause = NEVER if channel.faded else max(alert.since, channel.log.resumed(HIDING_GAP))
        needs.steps.append(Step(channel, Task.STAY if stays else Task.LISTEN, priority, cause))
    if alert.is_matched and now - message.heard < STALE:
        needs.hurry |= traits.on_dab and not carriers
        needs.faded += [c for c in carriers[:1] if c.faded and c.ews]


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
    """A tuner sets out ahead of the second that a Pre-trigger gives, so that no word is lost."""
    due = (signal for signal in signals if -LOCKING < now - signal.starts < REPEAT)
    return [signal.channel for signal in due if mode.objection(signal, signal.area, code) is None]
