"""Which message each carrier is sending. Nothing here knows the position, the user or the tuners.

Clauses are those of TS 104 089. A carrier has one message at a time (6.1), and its word outranks
any relay's. Sustain and End name only a sub-channel, so they are credited by what came before.
"""

from collections.abc import Callable, Container
from enum import Enum, auto

from msgspec import Struct
from msgspec.structs import replace

from positioning import Area
from tuners.dab.fic.ews import Phase
from vehicle.core.alerts.model import (
    REPEAT,
    RESUME,
    SILENCE,
    Ending,
    Message,
    Signal,
    Source,
    Status,
)
from vehicle.core.heard import HIDING_GAP, NEVER

EARLY = 1.5  # a relay may run so far ahead of its carrier (annex B)
LATE = 4.0  # or so far behind, with the last group's length (6.5.1)
SPILL = 1.5  # a carrier's last group may run so far into the next phase (annex B)
UNHEARD = 60.0  # a message of which nothing is heard for so long is given up
_EVERY_FRAME = 2.5  # a relay that is older may have outlasted its carrier's first 5 s
_SHORTEST_TRIGGER = 5.0  # 6.4.1
_IN_FLIGHT = 0.25  # FIGs that were sent so long ago may not have been heard yet
MAX_MESSAGES = 256
_MAX_CELLS = 400  # more than four FIGs can name


class Evidence(Enum):
    TRIGGER = auto()  # from its carrier, with its identity, sub-channel and area
    SUSTAIN = auto()  # from its carrier, with its sub-channel
    SILENCE = auto()
    END = auto()  # End or a heartbeat
    ANOTHER = auto()  # its carrier is sending another message
    ANNOUNCED = auto()  # the second that a Pre-trigger gave for another has come
    NOTHING = auto()  # for too long


# A pair that is not listed means that the message is over.
COURSE = {
    (Status.RELAYED, Evidence.TRIGGER): Status.TRIGGER,
    (Status.RELAYED, Evidence.SUSTAIN): Status.SUSTAIN,  # 7.6.3
    (Status.RELAYED, Evidence.SILENCE): Status.RELAYED,
    (Status.TRIGGER, Evidence.TRIGGER): Status.TRIGGER,
    (Status.TRIGGER, Evidence.SUSTAIN): Status.SUSTAIN,
    (Status.TRIGGER, Evidence.SILENCE): Status.SILENT,
    (Status.SUSTAIN, Evidence.SUSTAIN): Status.SUSTAIN,
    (Status.SUSTAIN, Evidence.SILENCE): Status.SILENT,
    (Status.SILENT, Evidence.SUSTAIN): Status.SUSTAIN,
    (Status.SILENT, Evidence.SILENCE): Status.SILENT,
}
_REASONS = {Evidence.END: "end", Evidence.NOTHING: "lost"}


class Carrier(Struct):
    """One warning system on one channel."""

    message: Message | None = None  # its latest, which may be over
    spoke: float = NEVER  # its latest word about itself
    relayed: float = NEVER  # its latest Trigger for another ensemble
    group_ended: float = NEVER  # the latest of those that was the last of its group
    # Pre-triggers whose messages have not been heard to begin. One may come as another's begins.
    announced: list[Signal] = []

    @property
    def sending(self) -> Message | None:
        return None if self.message is None or self.message.ending else self.message

    def may_yet_confirm(self, relayed: Message, since: float, now: float) -> bool:
        """Whether a stay that began then has given it no turn to signal a message (6.6.1)."""
        if relayed.identity.source is not Source.EWS:  # an older alarm has no group to wait for
            return False
        # Its own set goes first in the next group. After the first 5 s that is once a second.
        mid_group = self.relayed > since > self.group_ended
        slow = now - relayed.opening.t > _EVERY_FRAME and now - since < REPEAT
        return self.spoke < since and (mid_group or slow)

    def lose_place(self) -> None:
        """A FIB was lost. It may have held the carrier's own set, so that turn proves nothing."""
        self.group_ended = NEVER


class OnAir:
    def __init__(self, wanted: Container[Message] = ()) -> None:
        """Messages that are `wanted` are the last to make room in a flood."""
        self.messages: list[Message] = []  # oldest first
        self._carriers: dict[tuple[Source, bool, str], Carrier] = {}
        self._wanted = wanted

    def carrier(self, channel: str, source: Source = Source.EWS, text: bool = False) -> Carrier:
        return self._carriers.setdefault((source, text, channel), Carrier())

    @property
    def announced(self) -> list[Signal]:
        """The Pre-triggers whose messages have yet to begin."""
        return [signal for carrier in self._carriers.values() for signal in carrier.announced]

    def forget_all(self) -> None:
        self.messages, self._carriers = [], {}

    def hear(self, signal: Signal) -> Message | None:
        """Take in a signal. For a Trigger, return the message that it belongs to."""
        if signal.lasts is not None:
            return Message(signal, heard=signal.t)  # sent once: it has no course to follow
        if not signal.own:
            return self._hear_relay(signal)
        carrier = self.carrier(signal.channel, signal.identity.source, signal.identity.text_only)
        if signal.phase is Phase.PRE_TRIGGER:
            _announce(carrier, signal)
            return None
        _end_as_announced(carrier, signal.t)
        if signal.phase is Phase.TRIGGER:
            if message := self._hear_trigger(carrier, signal):
                message.latest = signal
            return message
        if signal.phase is Phase.SUSTAIN:
            self._hear_sustain(carrier, signal)
        else:
            self._hear_end(carrier, signal)
        if not signal.first:  # the group is empty (6.6.2), so this channel relays nothing now
            self._end_relays(signal)
        return None

    def listen(
        self, channel: str, carrier_id: int | None, seconds: float, since: float, now: float
    ) -> None:
        """Silence counts only while someone listens. A channel has been received for `seconds`
        more, and has had a tuner `since` then."""
        for message in self.messages:
            own = message.own
            if own.channel == channel if own else message.identity.carrier == carrier_id:
                too_soon = not own and self.carrier(channel).may_yet_confirm(message, since, now)
                message.silence += 0.0 if too_soon else seconds
                message.held_up = max(message.held_up, since)
                if message.silence > SILENCE:
                    _advance(message, Evidence.SILENCE, message.heard)

    def step(self, now: float) -> None:
        for carrier in self._carriers.values():
            _end_as_announced(carrier, now - _IN_FLIGHT)
        for message in self.messages:
            overdue = now - message.opening.t - EARLY
            if message.own is None and message.identity.source is Source.EWS and overdue >= 0:
                # What its carrier said while the relay could be early denies nothing any more.
                message.silence = min(message.silence, overdue)
            if now - message.heard > (UNHEARD if message.own else RESUME):
                _advance(message, Evidence.NOTHING, message.heard)
        self.messages = [m for m in self.messages if not m.ending or now - m.heard < RESUME]

    def _hear_relay(self, trigger: Signal) -> Message:
        sender = self.carrier(trigger.channel, trigger.identity.source)
        sender.relayed = trigger.t
        sender.group_ended = trigger.t if trigger.last else sender.group_ended
        if sender.sending:
            sender.sending.held_up = trigger.t
        message = self._find(trigger, lambda m: _may_be_relayed(m, trigger)) or self._add(trigger)
        message.relays[trigger.channel], message.heard = True, trigger.t
        return message

    def _end_relays(self, signal: Signal) -> None:
        # While the message before may still be relayed, what has stopped may be its relay.
        late = {m.identity for m in self.messages if m.ending and _is_recent(m, signal)}
        for message in self.messages:
            same_system = message.identity.source is signal.identity.source
            mistakable = message.identity in late and not message.ending
            if same_system and signal.channel in message.relays and not mistakable:
                message.relays[signal.channel] = False

    def _hear_trigger(self, carrier: Carrier, trigger: Signal) -> Message | None:
        message, began = carrier.message, trigger.t
        if message and _is_spill(message, trigger):
            return None
        if message := carrier.sending:
            same = message.identity == trigger.identity and _same_sound(message, trigger)
            changed = _take_area(message, trigger) if same else trigger.t
            began = trigger.t if changed is None else changed
            same = changed is None and not self._has_moved_on(carrier, trigger)
            _advance(message, Evidence.TRIGGER if same else Evidence.ANOTHER, began)
            if same:
                self._take_over_relays(message, trigger)
                if trigger.t - message.carried > HIDING_GAP:
                    message.regained = trigger.t
        if not carrier.sending:
            message = self._find(trigger, lambda m: m.status is Status.RELAYED)
            message = message or self._add(trigger, self._copied(trigger))
            self._begin(carrier, message, replace(trigger, t=began), Evidence.TRIGGER)
        self._note(carrier, trigger)
        return carrier.message

    def _take_over_relays(self, message: Message, trigger: Signal) -> None:
        """A relay that paused and began again names no new message, if its carrier sends none."""
        for relayed in self._unconfirmed(trigger):
            alike = (
                relayed.identity == message.identity and relayed.area.codes <= message.area.codes
            )
            if alike and trigger.t >= relayed.opening.t + EARLY:
                message.relays |= relayed.relays
                _advance(relayed, Evidence.NOTHING, trigger.t)

    def _hear_sustain(self, carrier: Carrier, sustain: Signal) -> None:
        named = self._relayed_unheard(carrier, sustain)
        if named and sustain.t < named.opening.t + EARLY:
            named.silence = 0.0  # the relay may be early, and this still the earlier message
            return
        if message := carrier.sending:
            same = _same_sound(message, sustain) and not named
            _advance(message, Evidence.SUSTAIN if same else Evidence.ANOTHER, sustain.t)
        if not carrier.sending:  # unless a relay has named it, it has no identity and never plays
            self._begin(carrier, named or self._add(sustain), sustain, Evidence.SUSTAIN)
        self._note(carrier, sustain)

    def _hear_end(self, carrier: Carrier, signal: Signal) -> None:
        message = carrier.sending
        another = message and signal.phase is Phase.END and not _same_sound(message, signal)
        if another and signal.t - carrier.spoke < HIDING_GAP:
            return  # the End of the message before, which runs on for 2 s
        if message:
            _advance(message, Evidence.END, signal.t)
        self._note(carrier, signal)

    def _has_moved_on(self, carrier: Carrier, trigger: Signal) -> bool:
        """Whether a relay has named another message since the carrier was last heard."""
        named = self._relayed_unheard(carrier, trigger)
        return named is not None and trigger.t >= named.opening.t + EARLY

    def _relayed_unheard(self, carrier: Carrier, signal: Signal) -> Message | None:
        """The latest relayed message whose Trigger the carrier may have sent unheard."""
        known = carrier.sending
        for message in reversed(self._unconfirmed(signal)):
            if _is_denied(message, carrier.spoke):
                continue
            if known and known.opening.phase is Phase.SUSTAIN:  # it has no identity yet
                if message.opening.t < known.opening.t + LATE:
                    return message
            elif known and message.opening.t < known.opening.t:
                return None  # a late relay of the message before
            if signal.t - carrier.spoke >= HIDING_GAP:
                return message
        return None

    def _unconfirmed(self, signal: Signal) -> list[Message]:
        """The messages that only relays have named for a signal's carrier, oldest first."""
        relayed = (message for message in self.messages if message.status is Status.RELAYED)
        return [message for message in relayed if message.identity.shares_carrier(signal.identity)]

    def _begin(self, carrier: Carrier, message: Message, own: Signal, evidence: Evidence) -> None:
        # Its sound is never taken from before the last signalling of the message before.
        before = carrier.message.carried if carrier.message else NEVER
        carrier.message, message.own = message, replace(own, t=max(own.t, before))
        _advance(message, evidence, own.t)
        # Without the carrier's clock, the second of its own Pre-trigger may be guessed 2 s late.
        carrier.announced = [s for s in carrier.announced if s.starts > own.t + 2 * SPILL]

    def _note(self, carrier: Carrier, signal: Signal) -> None:
        carrier.spoke = signal.t
        if message := carrier.sending:
            message.heard = message.carried = signal.t
            message.silence = 0.0
        else:
            carrier.announced = [s for s in carrier.announced if s.starts > signal.t - SPILL]
        for other in self._unconfirmed(signal):
            if signal.t > other.heard + LATE:  # its relays have stopped, and it never began
                _advance(other, Evidence.NOTHING, signal.t)

    def _find(self, trigger: Signal, may_be: Callable[[Message], bool]) -> Message | None:
        same = [m for m in reversed(self.messages) if m.identity == trigger.identity and may_be(m)]
        # Any area would fit a set that the carrier has only begun, so that one is tried last.
        same.sort(key=lambda m: m.own is not None and m.area.whole is None)
        return next((m for m in same if _take_area(m, trigger) is None), None)

    def _copied(self, trigger: Signal) -> Message | None:
        """The same broadcast on another channel, unless this one has carried it already."""
        had = {m.original for m in self.messages if m.channel == trigger.channel}
        found = self._find(trigger, lambda m: m.original not in had and _is_recent(m, trigger))
        return found.original if found else None

    def _add(self, signal: Signal, copy_of: Message | None = None) -> Message:
        if len(self.messages) >= MAX_MESSAGES:
            spare = min(self.messages, key=lambda m: (m in self._wanted, m.carried, m.heard))
            _advance(spare, Evidence.NOTHING, signal.t)
            self.messages.remove(spare)
        message = Message(signal, copy_of=copy_of, heard=signal.t)
        if signal.phase is Phase.TRIGGER:
            _take_area(message, signal)
        self.messages.append(message)
        return message


def _announce(carrier: Carrier, signal: Signal) -> None:
    """A set may take several FIGs, and is sent three times."""
    earlier = [s for s in carrier.announced if s.starts < signal.t + SPILL][:1]
    for before in carrier.announced[len(earlier) :]:
        if before.identity == signal.identity and before.starts >= signal.t + SPILL:
            codes = tuple(dict.fromkeys(before.area.codes + signal.area.codes))
            signal = replace(before, area=Area(codes[:_MAX_CELLS]))
    carrier.announced = [*earlier, signal]


def _end_as_announced(carrier: Carrier, t: float) -> None:
    for signal in carrier.announced:
        if carrier.message and signal.starts < t + 0.001:
            _advance(carrier.message, Evidence.ANNOUNCED, signal.starts)


def _advance(message: Message, evidence: Evidence, t: float) -> None:
    if message.ending:
        return
    message.status = COURSE.get((message.status, evidence), Status.OVER)
    if message.trigger_over is None and message.status in (Status.SUSTAIN, Status.OVER):
        message.trigger_over = t
    if message.status is Status.OVER:
        # After a gap in its signalling, the words in that gap may be the next message's, unless
        # that was announced.
        gap = max(message.carried, message.held_up) + REPEAT
        cut = t if evidence is Evidence.ANNOUNCED else min(t, gap)
        message.ending = Ending(_REASONS.get(evidence, "replaced"), cut)


def _take_area(message: Message, trigger: Signal) -> float | None:
    codes = frozenset(trigger.area.codes)
    return message.area.take(trigger.channel, trigger.t, codes, trigger.first, trigger.to_come)


def _same_sound(message: Message, signal: Signal) -> bool:
    own = message.own
    same_carrier = message.identity.shares_carrier(signal.identity)
    return own is not None and own.subchannel == signal.subchannel and same_carrier


def _is_denied(relayed: Message, spoke: float) -> bool:
    """Its carrier has said otherwise since. A relay that outlasts a Trigger may be of the next."""
    outlasts = relayed.heard - relayed.opening.t > _SHORTEST_TRIGGER
    return (relayed.heard if outlasts else relayed.opening.t) + EARLY < spoke


def _is_recent(message: Message, trigger: Signal) -> bool:
    """Whether its Trigger may still be heard from somewhere that runs late."""
    return message.trigger_over is None or trigger.t - message.trigger_over < LATE


def _may_be_relayed(message: Message, trigger: Signal) -> bool:
    return message.relays.get(trigger.channel, True) and _is_recent(message, trigger)


def _is_spill(message: Message, trigger: Signal) -> bool:
    """The rest of a group that was begun before the Trigger phase ended."""
    over = message.trigger_over
    if over is None or trigger.t - over > SPILL or message.identity != trigger.identity:
        return False
    return not trigger.first and message.area.codes >= set(trigger.area.codes)
