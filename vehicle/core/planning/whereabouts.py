"""Where a message's sound is to be found, and whether it is there."""

from vehicle.core.alerts import guesses, matching
from vehicle.core.alerts.guesses import EARLY
from vehicle.core.alerts.mode import Alert, Reception, State
from vehicle.core.alerts.model import REPEAT, STALE, Copy, Message, Status
from vehicle.core.audibility import CLEAN, SAMPLE, Audibility
from vehicle.core.heard import Log, is_relay
from vehicle.core.tuning_memory import Band, Channel

_DENIAL = 0.4  # so much of its carrier's FIC without it: a relayed alert has not begun
_EVERY_FRAME = 2.5  # a relay that is older may have outlasted its carrier's first 5 s
_OLDER_PATIENCE = 2.5  # an alarm waits for FIG 0/15, and several RDS groups must agree
_SAME_STAY = 0.5  # a few frames may be lost without the tuner's having been away


def places(message: Message, band: Band) -> list[Channel]:
    """The channels of a message's carrier: the one in use, then the most promising."""
    identity, in_use = message.identity, band.channels.get(message.channel or "")
    found = (band.carrying if identity.traits.on_dab else band.with_pi)(identity.carrier)
    abroad = [c for c in found if len({c.log.ecc, message.ecc} - {None}) > 1]
    return [*filter(None, [in_use]), *(c for c in found if c is not in_use and c not in abroad)]


def twins(message: Message, band: Band, audibility: Audibility) -> list[Channel]:
    """While a message's sound breaks up: its carrier's other channels, where it may be clean."""
    if message.in_use is None or not _is_poor(message.in_use, audibility):
        return []
    return [channel for channel in places(message, band)[1:] if channel.in_reach]


def choose_copy(alert: Alert, home: str | None, audibility: Audibility, now: float) -> None:
    """An alert moves to its carrier's other channel when its sound breaks up, as the programme
    does. Before it starts, the listener's own channel is best: that needs no second tuner."""
    message, in_use = alert.message, alert.message.in_use
    for copy in message.copies:
        if copy is in_use or copy.status is Status.OVER or now - copy.carried > STALE:
            continue
        assert in_use
        if audibility.is_silent(copy.sound, message.opening.t):
            continue
        clean = (audibility.share(copy.sound, SAMPLE) or 0.0) >= CLEAN
        better = audibility.is_silent(in_use.sound) or (clean and _is_poor(in_use, audibility))
        if better or (alert.state is State.WAITING and copy.log.channel == home):
            message.in_use = copy
            return


def _is_poor(copy: Copy, audibility: Audibility) -> bool:
    share = audibility.share(copy.sound)
    return audibility.is_silent(copy.sound) or (share is not None and share < CLEAN)


def reception(
    alert: Alert, band: Band, audibility: Audibility, has_sound: bool, swept: bool, now: float
) -> Reception:
    """`has_sound`: enough is decoded to begin. `swept`: the whole band has been looked at."""
    message, copy = alert.message, alert.message.in_use
    interrupted = alert.state is State.INTERRUPTED
    # Silence before it began, or in the fade that interrupted it, says nothing of its sound now.
    since = message.carried if interrupted else message.opening.t
    silent = audibility.is_silent(message.sound, since)
    silent = silent or audibility.is_wordless(message.sound, message.opening.t)
    if alert.state is not State.PLAYING and _is_absent(message, band, swept, now):
        return Reception.ABSENT
    if silent or alert.state is State.PLAYING:
        return Reception.INAUDIBLE if silent else Reception.AUDIBLE
    if copy is None or not has_sound or now - copy.carried > STALE or guesses.seems_over(copy):
        return Reception.PENDING
    # One that was interrupted may have ended while the tuner was away.
    unsure = interrupted and copy.carried < copy.log.resumed(_SAME_STAY) - _SAME_STAY
    return Reception.PENDING if unsure else Reception.AUDIBLE


def is_doubted(message: Message, band: Band, now: float) -> bool:
    """Whether only a relay has named it, and a look at its carrier has not confirmed it. Then the
    carrier is worth an errand, but no tuner of its own.

    A relay may be early, so the carrier is asked afresh once that time is over.
    """
    if message.in_use or not message.identity.traits.has_phases:  # an older alarm takes seconds
        return not message.in_use
    began = message.opening.t
    since = began + EARLY if now > began + EARLY else began
    for log in carriers(message, band):
        mid_group = log.last(is_relay) > since and not log.left_out_own_set(since)
        in_every_frame = log.received(since) - log.received(began + _EVERY_FRAME)
        asked = log.had_turn(since) and log.received(since) > _DENIAL
        if asked or (in_every_frame > _DENIAL and not mid_group):
            return True
    return False


def carriers(message: Message, band: Band) -> list[Log]:
    """FIG 0/21 may point to a channel that turns out to hold another ensemble."""
    logs, identity = [channel.log for channel in places(message, band)], message.identity
    if not identity.traits.on_dab:
        return logs
    return [log for log in logs if log.ensemble and log.ensemble.eid == identity.carrier]


def _is_back(copy: Copy, now: float) -> bool:
    """Its channel is heard again, and has yet to say whether the message goes on."""
    came = copy.log.resumed(_SAME_STAY)
    return copy.carried < came > now - REPEAT and not copy.log.had_turn(copy.carried + _SAME_STAY)


def _is_absent(message: Message, band: Band, swept: bool, now: float) -> bool:
    channels, copy, began = places(message, band), message.in_use, message.opening.t
    if not channels:  # it holds up other alerts only while it is relayed, and can be looked for
        return swept or not band.has_spare_tuner or now - message.heard > STALE
    if now - message.heard > STALE and not (copy and _is_back(copy, now)):
        return True
    if all(channel.faded and channel.probed > began for channel in channels):
        return True  # 7.6.3: the ensemble cannot be tuned
    if copy is None or copy.subchannel is None:  # 7.6.3: no FIG 0/15 names the sub-channel
        if message.identity.traits.has_phases:
            return now > began + STALE and is_doubted(message, band, now)
        return any(log.received(began) > _OLDER_PATIENCE for log in carriers(message, band))
    listed, when = channels[0].subchannels
    unlisted = when > copy.since + REPEAT and matching.receivability(copy.subchannel, listed)
    return bool(unlisted) or copy.log.received(copy.carried) > STALE
