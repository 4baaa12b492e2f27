"""Alert mode: which matching spoken message sounds, which wait, and which the user has ended.

Clauses are those of TS 104 089; docs/rules.md gives our decisions where it leaves room.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from positioning import Area, LocationCode
from vehicle.core.alerts import matching
from vehicle.core.alerts.matching import Listener
from vehicle.core.alerts.model import (
    RESUME,
    SILENCE,
    Ending,
    Identity,
    Message,
    Signal,
    Status,
    Switch,
)
from vehicle.core.heard import NEVER

HOME_WAIT = 1.5  # the listener's ensemble has so long to signal an alert of its own
_SAME_FRAME = 0.15  # the order of End and Trigger within a transmission frame means nothing
_LOOK_BACK = 0.7  # a message that is joined late begins so far back, in signal still held


class State(Enum):
    UNMATCHED = auto()  # it needs a Trigger that matches
    WAITING = auto()
    PLAYING = auto()
    INTERRUPTED = auto()  # it needs only to be heard again
    FINISHED = auto()  # it never restarts (7.6.4)


class Event(Enum):
    MATCH = auto()  # 7.5.1
    START = auto()  # 7.6.2, 7.6.3
    INTERRUPT = auto()
    PASS_OVER = auto()  # 7.6.4: after an alert, only what is signalled from then on counts
    TIME_OUT = auto()
    FINISH = auto()


_UNMATCHED, _WAITING, _PLAYING, _INTERRUPTED, _FINISHED = State
# None: the pair cannot occur.
# fmt: off
TRANSITIONS = {state: dict(zip(Event, row, strict=True)) for state, row in {
    #              MATCH         START     INTERRUPT     PASS_OVER     TIME_OUT    FINISH
    _UNMATCHED:   (_WAITING,     None,     None,         _UNMATCHED,   _UNMATCHED, _FINISHED),
    _WAITING:     (_WAITING,     _PLAYING, None,         _UNMATCHED,   _UNMATCHED, _FINISHED),
    _PLAYING:     (_PLAYING,     None,     _INTERRUPTED, _PLAYING,     None,       _FINISHED),
    _INTERRUPTED: (_INTERRUPTED, _PLAYING, None,         _INTERRUPTED, _UNMATCHED, _FINISHED),
    _FINISHED:    (_FINISHED,    None,     None,         _FINISHED,    _FINISHED,  _FINISHED),
}.items()}
# fmt: on


class Reception(Enum):
    """How far a message's sound has been found."""

    PENDING = auto()
    AUDIBLE = auto()
    INAUDIBLE = auto()  # its sub-channel is there, but cannot be decoded or is silent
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
    outranked: float = NEVER  # until then an alert that it may not pre-empt was sounding
    code: LocationCode | None = None  # 7.5.4: one receiver code serves for a whole set
    to_come: int = 0

    @property
    def rank(self) -> int:
        return self.message.identity.traits.rank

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
        copy = self.message.in_use
        return max(copy.since if copy else self.message.opening.t, self.matched - _LOOK_BACK)

    def apply(self, event: Event, now: float) -> bool:
        """Return whether its state has changed."""
        before, after = self.state, TRANSITIONS[self.state][event]
        assert after, (before, event)
        if after is not before:
            self.state, self.since = after, now
        return after is not before

    def pass_over(self, reason: str, now: float) -> None:
        if self.apply(Event.PASS_OVER, now):
            self.objection = reason


class AlertMode:
    def __init__(self, listener: Listener) -> None:
        self.alerts: dict[Message, Alert] = {}
        self.playing: Alert | None = None
        self.objection = listener.objection
        self._listener = listener
        self._switches: list[Switch] = []

    def __contains__(self, message: object) -> bool:
        """Whether a message has matched, so that it must not be lost sight of."""
        alert = self.alerts.get(message) if isinstance(message, Message) else None
        return alert is not None and alert.state is not State.UNMATCHED

    def evaluate(self, message: Message, trigger: Signal, now: float) -> None:
        """Clause 7.5.1: every Trigger is matched, so driving into an area starts its alert."""
        listener = self._listener
        alert = self.alerts.setdefault(message, Alert(message, now))
        # 7.4.2: a Start resets the dismissals, unless it is the very message that was dismissed.
        listener.dismissals.hear(trigger, may_reset=alert.state is not State.FINISHED)
        if trigger.first or trigger.to_come >= alert.to_come:
            alert.code = listener.code
        alert.to_come = trigger.to_come
        if listener.asleep and trigger.discard:  # 7.2.2.3
            return
        objection, offered = self.objection(trigger, trigger.area, alert.code), alert.since
        objection = objection or (None if listener.present else "unoccupied")
        if alert.state is State.UNMATCHED:
            alert.objection = objection
        if objection is None:
            alert.triggered = now
            if alert.apply(Event.MATCH, now):
                alert.offered, alert.matched = offered, now

    def step(
        self, now: float, reception: Callable[[Alert], Reception], free: bool, sounded: float
    ) -> list[Switch]:
        """Return the switches since the last step. Nothing starts unless the output is `free`.
        `sounded`: when the playing alert's latest audible words were sent."""
        for alert in list(self.alerts.values()):
            self._age(alert, now)
            if not self._listener.present:
                absent = alert.reception is Reception.ABSENT  # it would not have played anyway
                alert.pass_over("not_receivable" if absent else "unoccupied", now)
            if alert.is_matched:
                alert.reception = reception(alert)
        for alert in self.alerts.values():
            # Only a Trigger that matches starts one (7.6.4), even if the playing alert has faded.
            if self._playing_is_heard and not self.may_be_next(alert):
                alert.outranked = sounded
            elif alert.triggered < alert.outranked and not self._may_match_again(alert.message):
                alert.pass_over("busy", now)
        chosen = self._choose(now)
        if chosen and self.playing:
            self.interrupt("replaced", now)
        elif chosen and free and self._listener.present:
            self.playing = chosen
            chosen.apply(Event.START, now)
            self._switches.append(Switch(chosen.message, begin=chosen.begin))
        switches, self._switches = self._switches, []
        return switches

    def interrupt(self, reason: str, now: float) -> None:
        """Stop the playing alert for now. It resumes when it can."""
        if self.playing:
            self._stop(self.playing, Event.INTERRUPT, Ending(reason), now)

    def terminate(self, message: Message, now: float) -> None:
        """Clause 7.6.4: the user ends a message, whether it is playing or only interrupted."""
        if self.playing and self.playing.message is message:
            self._stop(self.playing, Event.FINISH, Ending("cancelled"), now)
        elif message in self.alerts:
            self.alerts[message].apply(Event.FINISH, now)

    def dismiss(
        self, identity: Identity, ecc: int | None, whole_incident: bool, now: float
    ) -> None:
        """Clause 7.4.2. It also holds for alerts that have matched, and are yet to sound."""
        self._listener.dismissals.add(identity, ecc, whole_incident)
        for alert in self.alerts.values():
            if self.objection(alert.message.latest, Area(), None) == "dismissed":
                alert.pass_over("dismissed", now)
                if alert.state is State.INTERRUPTED:
                    alert.apply(Event.FINISH, now)

    def may_be_next(self, alert: Alert) -> bool:
        """Whether nothing playing holds it up. One that cannot be heard holds up no other."""
        playing = self.playing
        if playing is None or alert is playing:
            return playing is None
        return alert.rank < playing.rank or not self._playing_is_heard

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

    def next_up(self, now: float) -> Alert | None:
        """The first in line whose sound is there, or may yet come."""
        hopeful = (Reception.PENDING, Reception.AUDIBLE)
        return next((alert for alert in self.line(now) if alert.reception in hopeful), None)

    @property
    def _playing_is_heard(self) -> bool:
        return self.playing is not None and self.playing.reception is not Reception.INAUDIBLE

    def _choose(self, now: float) -> Alert | None:
        if first := self.next_up(now):
            ready = first.is_matched and first.reception is Reception.AUDIBLE
            return first if ready and not self._waits_for_home(first, now) else None
        # One that cannot be heard is shown, once, if there is nothing else.
        mute = (a for a in self.line(now) if a.reception is Reception.INAUDIBLE)
        return None if self.playing else next((a for a in mute if a.state is State.WAITING), None)

    def _waits_for_home(self, alert: Alert, now: float) -> bool:
        message, listener = alert.message, self._listener
        logs = (*message.relays, *(copy.log for copy in message.copies))
        at_home = any(log.channel == listener.home for log in logs)
        unheard = message.identity.traits.has_phases and not at_home
        return unheard and listener.home_speaks and now - alert.offered < HOME_WAIT

    def _age(self, alert: Alert, now: float) -> None:
        message = alert.message
        if alert is self.playing and message.ending:  # 7.6.4
            self._stop(alert, Event.FINISH, message.ending, now)
        elif alert is self.playing and now - message.carried > SILENCE:  # 7.6.2
            self.interrupt("lost", now)
        elif message.ending:
            del self.alerts[message]
        elif now - message.heard > SILENCE + RESUME:
            alert.apply(Event.TIME_OUT, now)

    def _stop(self, alert: Alert, event: Event, ending: Ending, now: float) -> None:
        # 7.6.4: only what is triggered from now on counts. One that was not heard held up nobody.
        for other in self.alerts.values() if self._playing_is_heard else ():
            if other.rank >= alert.rank and now - other.triggered > _SAME_FRAME:
                other.pass_over("busy", now)
        self.playing = None
        self._switches.append(Switch(alert.message, ending))
        alert.apply(event, now)

    def _may_match_again(self, message: Message) -> bool:
        """Not once its Trigger phase is over, or the car has left its area."""
        inside = matching.location(message.area.heard_so_far, self._listener.code) is None
        return inside and message.status is not Status.SUSTAIN
