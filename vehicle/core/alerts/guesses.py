"""Where the signalling does not say which message is meant, these guesses decide.

Sustain and End name only a sub-channel, two messages in a row may look alike, and a tunnel can hide
a whole Trigger phase. Each guess has a timeline, and the name of the scenario that holds it.
Clauses are those of TS 104 089.
"""

from collections.abc import Sequence

from tuners.dab.fic.ews import EwsFig, Phase
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.alerts.model import REPEAT, Copy, Message, Signal
from vehicle.core.heard import HIDING_GAP, NEVER, Log, is_relay, is_word

EARLY = 1.5  # a relay may run so far ahead of its carrier (annex B)
LATE = 4.0  # or so far behind, with the last group's length (6.5.1)
SPILL = 1.5  # a carrier's last group may run so far into the next phase (annex B)
_SHORTEST_TRIGGER = 5.0  # 6.4.1
_IN_FLIGHT = 0.25  # FIGs that were sent so long ago may not have been heard yet


def may_still_trigger(message: Message, t: float) -> bool:
    """A relay, or another channel of the carrier, may send a Trigger after the carrier has stopped.

    carrier  Trigger End     heartbeat
    relay    Trigger Trigger Trigger      (late-relay-of-the-one-before)
    """
    return all(c.trigger_over is None or t - c.trigger_over < LATE for c in message.copies)


def is_spill(copy: Copy, trigger: Signal) -> bool:
    """A set that was begun before the Trigger phase ended is sent to its end, and is nothing new.

    carrier  Trigger 1/2  Sustain  Trigger 2/2      (busy-with-relays)
    """
    over, message = copy.trigger_over, copy.message
    if over is None or trigger.t - over > SPILL or message.identity != trigger.identity:
        return False
    return not trigger.first and message.area.codes >= set(trigger.area.codes)


def is_end_of_the_one_before(copy: Copy, end: Signal) -> bool:
    """End runs on for 2 s, beside the next message's Trigger. After a tunnel it may be a third's.

    carrier  End(1) Trigger(2) End(1) Trigger(2)      (next-after-cancel)
    """
    other = end.phase is Phase.END and end.subchannel != copy.subchannel
    return other and end.t - copy.carried < HIDING_GAP


def is_relay_of_the_next(message: Message, relay: Signal) -> bool:
    """A relay lasts as long as its Trigger (6.5.1), so one that stops and begins again is of a new
    message. But a relaying ensemble may lose its feed for a moment, so while the old Trigger may be
    going on, it takes a long pause in which the carrier has not said so.

    carrier  Trigger (a tunnel .............) Trigger
    relay    Trigger heartbeats for over 4 s  Trigger      (vehicle-next-after-cancel-and-fade)
    """
    if relay.log not in message.relays:
        return False
    if any(copy.trigger_over is not None for copy in message.copies):
        return bool(_pause(message, relay.log, relay.t))
    return _paused_for_long(message, relay.log, relay.t)


def is_trigger_of_the_next(message: Message, trigger: Signal) -> bool:
    """The same long pause counts if the carrier is heard again before the relay is.

    carrier  Trigger (a tunnel .............) Trigger
    relay    Trigger heartbeats for over 4 s          Trigger      (carrier-back-before-its-relay)
    """
    return any(_paused_for_long(message, log, trigger.t) for log in message.relays)


def _paused_for_long(message: Message, log: Log, t: float) -> bool:
    pause = _pause(message, log, t)
    long = bool(pause) and pause[0] - pause[-1] + FRAME_SECONDS > LATE
    return long and t - message.carried > HIDING_GAP


def _pause(message: Message, log: Log, until: float) -> list[float]:
    """When an ensemble has relayed nothing since it last relayed the message, newest first."""
    if not message.identity.traits.has_phases:
        return []
    # A report may bring several frames, and all are in the log before the first one's signals.
    return [t for t in log.times(_relays_nothing, message.relays[log]) if t < until]


def _relays_nothing(fig: EwsFig) -> bool:
    return fig.closes_group and fig.phase is not Phase.TRIGGER  # 6.6.2


def named_by_relay(relayed: Sequence[Message], known: Copy | None, word: Signal) -> Message | None:
    """Which of the messages that only relays have named, newest first, may have begun unheard.
    A Sustain is then that one's (7.6.3), and not the `known` one's.

    carrier  Sustain (a tunnel of over 4.5 s) Sustain
    relay            Trigger Trigger                       (carrier-back-in-sustain)
    """
    log = word.log
    spoke = log.last(is_word, before=word.t)
    for message in relayed if word.identity.traits.has_phases else ():
        began = message.opening.t
        if _is_denied(message, spoke):
            continue
        if known and known.message.opening.phase is Phase.SUSTAIN:  # it has no name yet
            if began < known.since + LATE:
                return message
        elif known and began < known.message.opening.t:
            return None  # a late relay of the message before
        if log.longest_gap(since=min(began, spoke)) >= HIDING_GAP:
            return message
    return None


def _is_denied(relayed: Message, spoke: float) -> bool:
    """The carrier has spoken since the relay could be early, and not of this message. A relay that
    lasts longer than one Trigger phase may have run on into a like message, so it counts afresh.

    relay    Trigger Trigger Trigger
    carrier  heartbeat       heartbeat (a tunnel) Sustain      (alarm-beside-a-false-relay)
    """
    outlasts = relayed.heard - relayed.opening.t > _SHORTEST_TRIGGER
    return (relayed.heard if outlasts else relayed.opening.t) + EARLY < spoke


def sustains_elsewhere(message: Message, sustain: Signal) -> bool:
    """A Sustain on another channel of the carrier continues the message, if the sub-channel is the
    same. Not in the message's first seconds: that channel may be late, and in the message before.

    5D  Trigger Sustain (out of reach ...
    8C  (not tuned) ... Sustain Sustain      (same-ensemble-on-another-channel)
    """
    copy = message.in_use
    if copy is None or message.ending or message.opening.phase is not Phase.TRIGGER:
        return False
    same = (copy.subchannel, message.ecc) == (sustain.subchannel, sustain.ecc)
    return same and sustain.t > message.opening.t + LATE


def outranks_pre_trigger(copy: Copy, announced: Signal, word: Signal) -> bool:
    """A Pre-trigger may be withdrawn (6.3.1), so the old message goes on if the carrier says so.
    Once it has said that, an End is that message's own.

    carrier  Sustain Pre-trigger Sustain | Sustain Sustain      (withdrawn-pre-trigger)
                        the announced second
    """
    begins = (word.identity, word.subchannel) == (announced.identity, announced.subchannel)
    outlived = word.phase is Phase.SUSTAIN or copy.carried > announced.starts - 0.001
    goes_on = not begins if word.phase is Phase.TRIGGER else outlived
    return goes_on and word.t - copy.carried < HIDING_GAP


def began_unheard(announced: Signal, now: float) -> bool:
    """Where the carrier's FIGs of the announced second are lost and its sound may go on, the
    Pre-trigger is believed. With no frames at all there is no sound, so its next word can decide.

    carrier  Sustain Pre-trigger Sustain (FIB | errors) Trigger      (announced-behind-fib-errors)
                                the announced second
    """
    frames = [*announced.log.since(announced.starts - 0.001)]
    told = any(frame.whole or any(map(is_word, frame.figs)) for frame in frames)
    return now > announced.starts + _IN_FLIGHT and bool(frames) and not told


def where_to_cut(copy: Copy, t: float) -> float:
    """If the end was heard only at `t`, after a FIG was missed, the words since that FIG may be the
    next message's. No FIG is missed while relays fill the group, or before a tuner has come.

    carrier  Sustain (lost FIB) (lost FIB) Trigger
    sound    its own words | not played            (fade-after-the-last-word)
    """
    log = copy.log
    # End and Trigger come in every frame, so they date the end. A heartbeat does not.
    dated = log.last(lambda fig: fig.phase is Phase.HEARTBEAT) < copy.carried
    came = log.resumed() if dated and log.resumed() - copy.carried < HIDING_GAP else NEVER
    relayed = log.last(is_relay) if copy.message.identity.traits.has_phases else NEVER
    return min(t, max(copy.carried, came, relayed) + REPEAT)


def seems_over(copy: Copy) -> bool:
    """Some messages stop with no End. One does not start once its carrier has left it out.

    carrier  Trigger relay Trigger relay relay relay      (started-after-its-end)
    """
    if not copy.message.identity.traits.has_phases:
        return False
    since = copy.log.last(is_word)
    left_out = copy.trigger_over is None and copy.log.left_out_own_set(since - 0.001)
    return left_out or copy.log.let_its_turn_pass(since)
