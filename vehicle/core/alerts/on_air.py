"""Which message each ensemble is sending. Nothing here knows the position, the user or the tuners.

An ensemble has one message at a time (TS 104 089 clause 6.1). That is followed on each of its
channels as a copy, whose course is in the table below. The copy in use speaks for the message;
another takes over when it falls quiet. A relay can name a message, but only its carrier can say
where the sound is and when it ends. Where the signalling leaves doubt, guesses.py decides.
"""

from collections.abc import Callable, Container
from enum import Enum, auto

from msgspec.structs import replace

from positioning import Area
from tuners.dab.fic.ews import Phase
from vehicle.core.alerts import guesses
from vehicle.core.alerts.guesses import EARLY, LATE, SPILL
from vehicle.core.alerts.model import (
    REPEAT,
    RESUME,
    SILENCE,
    STALE,
    Copy,
    Ending,
    Message,
    Signal,
    Status,
)
from vehicle.core.alerts.systems import Source
from vehicle.core.heard import HIDING_GAP, NEVER, Log, is_word

UNHEARD = 60.0  # a message of which nothing is heard for so long is given up
MAX_MESSAGES = 256
_MAX_CELLS = 400  # more than four FIGs can name


class Evidence(Enum):
    TRIGGER = auto()  # with the message's identity, sub-channel and area
    SUSTAIN = auto()  # with its sub-channel
    SILENCE = auto()  # the channel has been received for 5 s without it
    END = auto()  # End or a heartbeat
    ANOTHER = auto()  # the carrier is sending another message
    ANNOUNCED = auto()  # the one that a Pre-trigger announced has begun
    NOTHING = auto()  # for too long


_RELAYED, _TRIGGER, _SUSTAIN, _SILENT, _OVER = Status
# A Trigger after Sustain or silence is the next message's, however alike the two are (7.6.4).
# fmt: off
COURSE = {status: dict(zip(Evidence, row, strict=True)) for status, row in {
    #          TRIGGER   SUSTAIN   SILENCE   END    ANOTHER ANNOUNCED NOTHING
    _RELAYED: (_TRIGGER, _SUSTAIN, _RELAYED, _OVER, _OVER,  _OVER,    _OVER),
    _TRIGGER: (_TRIGGER, _SUSTAIN, _SILENT,  _OVER, _OVER,  _OVER,    _OVER),
    _SUSTAIN: (_OVER,    _SUSTAIN, _SILENT,  _OVER, _OVER,  _OVER,    _OVER),
    _SILENT:  (_OVER,    _SUSTAIN, _SILENT,  _OVER, _OVER,  _OVER,    _OVER),
    _OVER:    (_OVER,    _OVER,    _OVER,    _OVER, _OVER,  _OVER,    _OVER),
}.items()}
# fmt: on
_REASONS = {Evidence.END: "end", Evidence.NOTHING: "lost"}


class OnAir:
    def __init__(self, wanted: Container[Message] = ()) -> None:
        """Messages that are `wanted` are the last to make room in a flood."""
        self.messages: list[Message] = []  # oldest first
        self.announced: list[Signal] = []  # Pre-triggers whose messages have yet to begin
        self._latest: dict[tuple[Source, Log], Copy] = {}  # each of these may be over
        self._wanted = wanted

    def sending(self, log: Log, source: Source = Source.EWS) -> Copy | None:
        copy = self._latest.get((source, log))
        return None if copy is None or copy.status is Status.OVER else copy

    def forget_all(self) -> None:
        self.messages, self.announced, self._latest = [], [], {}

    def hear(self, signal: Signal) -> Message | None:
        """Take in a signal. For a Trigger, return the message that it belongs to."""
        if not signal.own:
            return self._hear_relay(signal)
        if signal.phase is Phase.PRE_TRIGGER:
            self._announce(signal)
            return None
        copy, message = self.sending(signal.log, signal.identity.source), None
        for announced in self.announced:
            due = announced.log is signal.log and announced.starts < signal.t + 0.001
            due = due and announced.identity.source is signal.identity.source
            if due and copy and not guesses.outranks_pre_trigger(copy, announced, signal):
                _advance(copy, Evidence.ANNOUNCED, announced.starts)
        if signal.phase is Phase.TRIGGER:
            message = self._hear_trigger(signal)
        elif signal.phase is Phase.SUSTAIN:
            self._hear_sustain(signal)
        elif copy and not guesses.is_end_of_the_one_before(copy, signal):
            _advance(copy, Evidence.END, signal.t)
        for relayed in self._unconfirmed(signal):
            if signal.t > relayed.heard + LATE:  # its relays have stopped, and it never began
                self.give_up(relayed)
        return message

    def step(self, now: float) -> None:
        """Call it after each tick's signals."""
        for announced in list(self.announced):
            if guesses.began_unheard(announced, now) and (copy := self.sending(announced.log)):
                _advance(copy, Evidence.ANNOUNCED, announced.starts)
            if max(announced.log.last(is_word) - SPILL, now - UNHEARD) > announced.starts:
                self.announced.remove(announced)
        for message in list(self.messages):
            for copy in message.copies:
                if now - copy.carried > SILENCE and copy.log.received(copy.carried) > SILENCE:
                    _advance(copy, Evidence.SILENCE, now)
            if now - message.heard > (UNHEARD if message.in_use and not message.ending else RESUME):
                self.give_up(message)

    def _hear_relay(self, relay: Signal) -> Message:
        message = self._find(relay, lambda m: guesses.may_still_trigger(m, relay.t))
        if message and guesses.is_relay_of_the_next(message, relay):
            if message.status is Status.TRIGGER or not message.in_use:
                self.give_up(message, Evidence.ANOTHER)
            message = None
        message = message or self._add(relay)
        message.relays[relay.log] = message.heard = relay.t
        return message

    def _hear_trigger(self, trigger: Signal) -> Message | None:
        latest, began = self._latest.get((trigger.identity.source, trigger.log)), trigger.t
        if latest and guesses.is_spill(latest, trigger):
            return None
        if copy := self.sending(trigger.log, trigger.identity.source):
            same = (copy.message.identity, copy.subchannel) == (
                trigger.identity,
                trigger.subchannel,
            )
            changed = _take_area(copy.message, trigger) if same else trigger.t
            began = trigger.t if changed is None else changed
            named = guesses.named_by_relay(self._unconfirmed(trigger), copy, trigger)
            same = changed is None and guesses.may_still_trigger(copy.message, trigger.t)
            same = same and not (named and trigger.t >= named.opening.t + EARLY)
            same = same and not guesses.is_trigger_of_the_next(copy.message, trigger)
            _advance(copy, Evidence.TRIGGER if same else Evidence.ANOTHER, began)
            if same and trigger.t - copy.carried > HIDING_GAP:
                copy.since = trigger.t  # the sound in the gap may be another message's
        if copy is None or copy.status is Status.OVER:
            message = self._find(trigger, lambda m: m.in_use is None) or self._find(
                trigger,
                lambda m: _is_elsewhere(m, trigger) and guesses.may_still_trigger(m, trigger.t),
            )
            copy = self._begin(message or self._add(trigger), trigger, began)
        copy.message.latest = trigger
        _note(copy, trigger)
        return copy.message

    def _hear_sustain(self, sustain: Signal) -> None:
        copy = self.sending(sustain.log, sustain.identity.source)
        named = guesses.named_by_relay(self._unconfirmed(sustain), copy, sustain)
        if named and sustain.t < named.opening.t + EARLY:
            return  # the relay may be early, and this Sustain still the earlier message's
        if not named and (copy is None or copy.message.opening.phase is Phase.SUSTAIN):
            elsewhere = (m for m in reversed(self.messages) if _is_elsewhere(m, sustain))
            named = next((m for m in elsewhere if guesses.sustains_elsewhere(m, sustain)), None)
        if copy:
            same = copy.subchannel == sustain.subchannel and not named
            _advance(copy, Evidence.SUSTAIN if same else Evidence.ANOTHER, sustain.t)
        if copy is None or copy.status is Status.OVER:
            # A message that nothing has named has no stage or area, and never plays.
            copy = self._begin(named or self._add(sustain), sustain, sustain.t)
        _note(copy, sustain)

    def _begin(self, message: Message, signal: Signal, t: float) -> Copy:
        key = signal.identity.source, signal.log
        # Its sound is never taken from before the last signalling of the message before.
        since = max(t, self._latest[key].carried if key in self._latest else NEVER)
        copy = self._latest[key] = Copy(message, signal.log, signal.subchannel, since, signal.t)
        _advance(copy, Evidence[signal.phase.name], t)
        if message.in_use is None and message.opening.phase is Phase.TRIGGER:
            self._end_unheard(signal, t)
        message.copies.append(copy)
        message.in_use = message.in_use or copy
        # Without the carrier's clock, the second of its own Pre-trigger may be guessed 2 s late.
        self.announced = [
            one
            for one in self.announced
            if (one.identity.source, one.log) != key or one.starts > t + 2 * SPILL
        ]
        return copy

    def _end_unheard(self, signal: Signal, t: float) -> None:
        """The ensemble has begun a message, so what another channel was last sending is over."""
        for other in self.messages:
            ours = other.is_carried_by(signal) and other.ecc == signal.ecc
            if ours and other.in_use and t - other.carried > HIDING_GAP:
                _advance(other.in_use, Evidence.ANOTHER, t)

    def _announce(self, signal: Signal) -> None:
        """A set may take several FIGs, and is sent three times. One that is nearly due stays."""
        for before in [one for one in self.announced if one.log is signal.log]:
            if before.starts >= signal.t + SPILL:
                self.announced.remove(before)
                if before.identity == signal.identity:
                    codes = tuple(dict.fromkeys(before.area.codes + signal.area.codes))
                    signal = replace(before, area=Area(codes[:_MAX_CELLS]))
        self.announced = [*self.announced[1 - MAX_MESSAGES :], signal]

    def _unconfirmed(self, signal: Signal) -> list[Message]:
        """The messages that only relays have named for a signal's carrier, newest first."""
        return [m for m in reversed(self.messages) if not m.in_use and m.is_carried_by(signal)]

    def _find(self, trigger: Signal, may_be: Callable[[Message], bool]) -> Message | None:
        same = [m for m in reversed(self.messages) if m.identity == trigger.identity and may_be(m)]
        # Any area would fit a set that the carrier has only begun, so that message is tried last.
        same.sort(key=lambda m: m.in_use is not None and m.area.whole is None)
        return next((m for m in same if _take_area(m, trigger) is None), None)

    def _add(self, signal: Signal) -> Message:
        if len(self.messages) >= MAX_MESSAGES:
            self.give_up(min(self.messages, key=lambda m: (m in self._wanted, m.carried, m.heard)))
        message = Message(signal, signal, signal.t)
        if signal.phase is Phase.TRIGGER:
            _take_area(message, signal)
        self.messages.append(message)
        return message

    def give_up(self, message: Message, evidence: Evidence = Evidence.NOTHING) -> None:
        for copy in message.copies:
            _advance(copy, evidence, message.heard)
        message.ending = message.ending or Ending(_REASONS.get(evidence, "replaced"))
        self.messages = [other for other in self.messages if other is not message]
        self._latest = {key: c for key, c in self._latest.items() if c.message is not message}


def _advance(copy: Copy, evidence: Evidence, t: float) -> None:
    before, copy.status = copy.status, COURSE[copy.status][evidence]
    if copy.trigger_over is None and copy.status in (Status.SUSTAIN, Status.OVER):
        copy.trigger_over = t
    message, in_use = copy.message, copy.message.in_use
    if copy.status is not Status.OVER or before is Status.OVER or in_use is None:
        return
    if copy is in_use:
        cut = t if evidence is Evidence.ANNOUNCED else guesses.where_to_cut(copy, t)
        message.ending = Ending(_REASONS.get(evidence, "replaced"), cut)
    elif t - in_use.carried > STALE:
        _advance(in_use, evidence, t)


def _note(copy: Copy, signal: Signal) -> None:
    message = copy.message
    message.heard = copy.carried = signal.t
    # A move costs half a second of sound. So a channel that is still received, and may only have
    # lost some FIGs, keeps the message until just before that would count as lost.
    received = message.in_use and message.in_use.log.received(message.carried) > REPEAT
    patience = SILENCE - REPEAT if received else STALE
    if signal.t - message.carried > patience and not message.ending:
        message.in_use = copy


def _is_elsewhere(message: Message, signal: Signal) -> bool:
    """Whether the signal's ensemble has been heard to send the message, but not on this channel."""
    channels = [copy.log.channel for copy in message.copies]
    return bool(channels) and signal.channel not in channels and message.is_carried_by(signal)


def _take_area(message: Message, trigger: Signal) -> float | None:
    codes = frozenset(trigger.area.codes)
    return message.area.take(trigger.channel, trigger.t, codes, trigger.first, trigger.to_come)
