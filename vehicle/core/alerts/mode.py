"""Alert mode: which matching message sounds, which wait, and which the user has ended.

Clauses are those of TS 104 089; docs/rules.md gives our decisions where it leaves room.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from msgspec import Struct

from positioning import Area, LocationCode
from vehicle.core.alerts import matching
from vehicle.core.alerts.dismissals import Dismissals
from vehicle.core.alerts.model import (
    RESUME,
    SILENCE,
    Ending,
    Identity,
    Message,
    Signal,
    Source,
    Status,
)
from vehicle.core.tuning_memory import NEVER

HOME_WAIT = 1.5  # the listener's ensemble has so long to signal an alert of its own
_SAME_FRAME = 0.15  # the order of End and Trigger within a transmission frame means nothing
_LOOK_BACK = 0.7  # a message that is joined late begins so far back, in signal still held
_UNNOTICED = 1.6  # sound has been gone for so long by the time that it is called inaudible
_MAX_TEXTS = 16
_SHORTEST_TURN = 4.0  # of a text on the display


class State(Enum):
    UNMATCHED = auto()  # it needs a Trigger that matches
    WAITING = auto()
    PLAYING = auto()
    INTERRUPTED = auto()  # it needs only to be heard again
    FINISHED = auto()


class Event(Enum):
    MATCH = auto()
    START = auto()
    INTERRUPT = auto()
    PASS_OVER = auto()
    TIME_OUT = auto()
    FINISH = auto()


# Any other event leaves the state as it is.
TRANSITIONS = {
    (State.UNMATCHED, Event.MATCH): State.WAITING,  # 7.5.1
    (State.UNMATCHED, Event.FINISH): State.FINISHED,
    (State.WAITING, Event.START): State.PLAYING,  # 7.6.2, 7.6.3
    (State.WAITING, Event.PASS_OVER): State.UNMATCHED,  # 7.6.4: evaluate what is signalled now
    (State.WAITING, Event.TIME_OUT): State.UNMATCHED,
    (State.WAITING, Event.FINISH): State.FINISHED,
    (State.PLAYING, Event.INTERRUPT): State.INTERRUPTED,
    (State.PLAYING, Event.FINISH): State.FINISHED,  # 7.6.4: it never restarts
    (State.INTERRUPTED, Event.START): State.PLAYING,
    (State.INTERRUPTED, Event.TIME_OUT): State.UNMATCHED,
    (State.INTERRUPTED, Event.FINISH): State.FINISHED,
}


class Reception(Enum):
    """How far a message's sound has been found."""

    PENDING = auto()
    AUDIBLE = auto()
    INAUDIBLE = auto()  # its sub-channel is there, but cannot be decoded
    ABSENT = auto()  # 7.5.2 is negative, or its carrier cannot be heard to signal it


@dataclass(eq=False)
class Alert:
    """A message, as it concerns this receiver."""

    message: Message
    since: float  # when it came into its state
    state: State = State.UNMATCHED
    reception: Reception = Reception.PENDING
    objection: str | None = None  # why it does not play, if a Trigger was refused or passed over
    offered: float = NEVER  # before it matched: when it was first heard, or last passed over
    matched: float = NEVER
    triggered: float = 0.0  # its latest Trigger that matched
    outranked: float = NEVER  # until then another that it may not pre-empt could be heard
    code: LocationCode | None = None  # 7.5.4: one receiver code serves for a whole set
    to_come: int = 0

    @property
    def rank(self) -> int:
        return self.message.identity.rank

    @property
    def is_matched(self) -> bool:
        return self.state in (State.WAITING, State.PLAYING, State.INTERRUPTED)

    @property
    def is_judged(self) -> bool:
        """Whether enough of its set has been heard to say if it matches."""
        partly = self.objection == "outside_area" and self.message.area.whole is None
        return self.state is not State.UNMATCHED or not partly

    @property
    def begin(self) -> float:
        """From when its sound is wanted."""
        own = self.message.own or self.message.opening
        return max(own.t, self.message.regained, self.matched - _LOOK_BACK)


class Switch(Struct, frozen=True):
    """An alert starts, or with an `ending` stops."""

    alert: Alert
    ending: Ending | None = None


@dataclass
class Listener:
    code: LocationCode | None = None
    utc: float | None = None
    home: str | None = None  # the channel being listened to
    home_speaks: bool = False  # it is an EWS ensemble, and is being received
    asleep: bool = False
    wake_for_level_2: bool = False


class AlertMode:
    def __init__(self, listener: Listener, dismissals: Dismissals) -> None:
        self.alerts: dict[Message, Alert] = {}
        self.playing: Alert | None = None
        self._listener, self._dismissals = listener, dismissals
        self._switches: list[Switch] = []

    def __contains__(self, message: object) -> bool:
        """Whether a message has matched, so that it must not be lost sight of."""
        alert = self.alerts.get(message) if isinstance(message, Message) else None
        return alert is not None and alert.state is not State.UNMATCHED

    def evaluate(self, message: Message, trigger: Signal, now: float) -> None:
        """Clause 7.5.1: every Trigger is matched, so driving into an area starts its alert."""
        listener, alert = self._listener, self.alerts.get(message)
        if message.ending or (alert is None and self._is_flood(trigger)):
            return
        if alert is None:
            alert = self.alerts[message] = Alert(message, now)
            if any(other.state is State.FINISHED for other in self._copies(alert)):
                _apply(alert, Event.FINISH, now)
        # 7.4.2: a Start resets the dismissals, unless it is the very message that was dismissed.
        self._dismissals.hear(trigger.identity, not self._may_be_finished(alert), listener.utc)
        if trigger.first or trigger.to_come >= alert.to_come:
            alert.code = listener.code
        alert.to_come = trigger.to_come
        if listener.asleep and trigger.discard:  # 7.2.2.3
            return
        objection = self.objection(trigger, trigger.area, alert.code)
        if objection is None:
            alert.triggered = now
        if alert.state is State.UNMATCHED:
            alert.objection = objection
            if objection is None:
                alert.offered, alert.matched = alert.since, now
                _apply(alert, Event.MATCH, now)

    def objection(self, signal: Signal, area: Area, code: LocationCode | None) -> str | None:
        listener, identity = self._listener, signal.identity
        dismissed = self._dismissals.of(identity)
        unspoken = identity.text_only and identity.source is not Source.ISDB  # ISDB's is to wake
        return (
            matching.stage(identity.stage, dismissed, listener.asleep, listener.wake_for_level_2)
            or signal.barred
            or ("asleep" if listener.asleep and unspoken else None)
            or matching.location(area, code)
        )

    def step(self, now: float, reception: Callable[[Alert], Reception], free: bool) -> list[Switch]:
        """Return the switches since the last step. Nothing starts unless the output is `free`."""
        for alert in list(self.alerts.values()):
            self._age(alert, now)
            if alert.is_matched:
                alert.reception = reception(alert)
        for alert in self.alerts.values():
            self._pass_over_if_late(alert, now)
        chosen = self._choose(now)
        if chosen and self.playing:
            once = self.playing.message.opening.lasts is not None  # it has been shown
            self._stop(Event.FINISH if once else Event.INTERRUPT, Ending("replaced"), now)
        elif chosen and free:
            self.playing = chosen
            _apply(chosen, Event.START, now)
            self._switches.append(Switch(chosen))
        switches, self._switches = self._switches, []
        return switches

    def terminate(self, message: Message, now: float) -> None:
        """Clause 7.6.4: the user ends a message, whether it is playing or only interrupted."""
        if self.playing and self.playing.message.original is message.original:
            self._stop(Event.FINISH, Ending("cancelled"), now)
        for alert in self.alerts.values():
            if alert.message.original is message.original:
                _apply(alert, Event.FINISH, now)

    def dismiss(self, identity: Identity, whole_incident: bool, now: float) -> None:
        """Clause 7.4.2. It also holds for alerts that have matched, and are yet to sound."""
        self._dismissals.add(identity, whole_incident, self._listener.utc)
        for alert in self.alerts.values():
            if self.objection(alert.message.opening, Area(), None) == "dismissed":
                self._pass_over(alert, "dismissed", now)
                if alert.state is State.INTERRUPTED:
                    _apply(alert, Event.FINISH, now)

    def forget_all(self, now: float) -> None:
        if self.playing:
            self.terminate(self.playing.message, now)
        self.alerts.clear()

    def may_be_next(self, alert: Alert) -> bool:
        """Whether nothing playing holds it up. One that cannot be heard holds up only texts."""
        limit = 3 if self.playing is None else self.playing.rank if self._playing_is_heard else 2
        return alert.rank < limit and alert is not self.playing

    def line(self, now: float) -> list[Alert]:
        """The alerts that may play next, best first, with any whose set is still being heard."""
        line = [
            alert
            for alert in self.alerts.values()
            if self.may_be_next(alert)
            if alert.is_matched or (not alert.is_judged and now - alert.since < HOME_WAIT)
        ]
        home = self._listener.home
        return sorted(
            line,
            key=lambda alert: (
                alert.rank,
                home is None or alert.message.channel != home,  # 6.1: the tuned ensemble's first
                not alert.is_matched,
                alert.message.status is Status.RELAYED,
                alert.since,
            ),
        )

    @property
    def _playing_is_heard(self) -> bool:
        return self.playing is not None and self.playing.reception is not Reception.INAUDIBLE

    def _choose(self, now: float) -> Alert | None:
        if not self.alerts:
            return None
        line = [alert for alert in self.line(now) if alert.reception is not Reception.ABSENT]
        spoken = [alert for alert in line if not alert.message.identity.text_only]
        first = next((a for a in spoken if a.reception is not Reception.INAUDIBLE), None)
        if first:
            ready = first.reception is Reception.AUDIBLE and not self._waits_for_home(first, now)
            return first if ready else None
        # One that cannot be heard is shown, once, if there is nothing else.
        unseen = (a for a in spoken if a.state is State.WAITING)
        shown = (a for a in unseen if self.playing is None or self.playing.rank == 2)
        texts = (a for a in line if a.rank == 2 and self.playing is None)
        return next(shown, None) or next(texts, None)

    def _waits_for_home(self, alert: Alert, now: float) -> bool:
        message, listener = alert.message, self._listener
        heard_at_home = listener.home == message.channel or listener.home in message.relays
        unheard = message.identity.source is Source.EWS and not heard_at_home
        return unheard and listener.home_speaks and now - alert.offered < HOME_WAIT

    def _age(self, alert: Alert, now: float) -> None:
        message, lasts = alert.message, alert.message.opening.lasts
        if alert is self.playing:
            if message.ending:  # 7.6.4
                self._stop(Event.FINISH, message.ending, now)
            elif lasts is not None and now - alert.since > lasts:
                self._stop(Event.FINISH, Ending("end"), now)
            elif lasts is not None and self._holds_up_news(alert, now):
                self._stop(Event.FINISH, Ending("replaced"), now)
            elif lasts is None and now - message.carried > SILENCE:  # 7.6.2
                self._stop(Event.INTERRUPT, Ending("lost"), now)
        elif message.ending or (lasts is not None and not alert.is_matched):
            # One that was played out is kept for a while: a copy on another channel may run late.
            if lasts or alert.state is not State.FINISHED or now - message.heard > SILENCE:
                del self.alerts[message]
        elif lasts is None and now - message.heard > SILENCE + RESUME:
            _apply(alert, Event.TIME_OUT, now)

    def _holds_up_news(self, text: Alert, now: float) -> bool:
        """A text that had to wait is shown late, but not at the cost of one that is still new."""
        news = [a for a in self.alerts.values() if a.is_matched and _is_new(a.message, now)]
        return bool(news) and text not in news and now - text.since > _SHORTEST_TURN

    def _stop(self, event: Event, ending: Ending, now: float) -> None:
        alert, heard = self.playing, self._playing_is_heard
        assert alert is not None
        self.playing = None
        self._switches.append(Switch(alert, ending))
        _apply(alert, event, now)
        for copy in self._copies(alert) if event is Event.FINISH and heard else ():
            _apply(copy, Event.FINISH, now)
        # 7.6.4: only what is triggered from now on counts. One that was not heard held up nobody.
        for other in self.alerts.values() if heard else ():
            repeated = other.message.opening.lasts is None
            if repeated and other.rank >= alert.rank and now - other.triggered > _SAME_FRAME:
                self._pass_over(other, "busy", now)

    def _pass_over_if_late(self, alert: Alert, now: float) -> None:
        """Only a Trigger that matches starts one (7.6.4), even if the playing alert has faded."""
        if self._playing_is_heard and not self.may_be_next(alert):
            alert.outranked = now - _UNNOTICED
        elif alert.triggered < alert.outranked and not self._may_match_again(alert.message):
            self._pass_over(alert, "busy", now)

    def _may_match_again(self, message: Message) -> bool:
        """Not once its Trigger phase is over, or the car has left its area."""
        inside = matching.location(message.area.heard_so_far, self._listener.code) is None
        return inside and message.status is not Status.SUSTAIN

    def _pass_over(self, alert: Alert, reason: str, now: float) -> None:
        if alert.state is State.WAITING:
            alert.objection = reason
            _apply(alert, Event.PASS_OVER, now)

    def _copies(self, alert: Alert) -> list[Alert]:
        return [a for m, a in self.alerts.items() if m.original is alert.message.original]

    def _may_be_finished(self, alert: Alert) -> bool:
        """Until its carrier confirms it, a relay may be of a like message that is still on air."""
        message = alert.message
        return alert.state is State.FINISHED or (
            message.own is None
            and any(
                other.state is State.FINISHED and m.identity == message.identity and not m.ending
                for m, other in self.alerts.items()
            )
        )

    def _is_flood(self, trigger: Signal) -> bool:
        texts = sum(message.opening.lasts is not None for message in self.alerts)
        return trigger.lasts is not None and texts >= _MAX_TEXTS


def _is_new(text: Message, now: float) -> bool:
    """Whether it would still be on the display, had it been shown as it came."""
    return text.opening.lasts is not None and now - text.opening.t <= text.opening.lasts


def _apply(alert: Alert, event: Event, now: float) -> None:
    if state := TRANSITIONS.get((alert.state, event)):
        alert.state, alert.since = state, now
