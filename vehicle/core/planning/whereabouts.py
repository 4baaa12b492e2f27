"""Where a message's sound is to be found, and whether it is there."""

from vehicle.core.alerts import matching
from vehicle.core.alerts.mode import Alert, Reception, State
from vehicle.core.alerts.model import REPEAT, Message, Source
from vehicle.core.alerts.on_air import EARLY
from vehicle.core.audibility import Audibility
from vehicle.core.tuning_memory import Band, Channel

DENIAL = 0.4  # so much of its carrier's FIC without it: a relayed alert has not begun
_OLDER_PATIENCE = 2.5  # an alarm waits for FIG 0/15, and several RDS groups must agree
_STALE = 2 * REPEAT
_LOCK_DELAY = 0.25  # a tuner reports its lock up to so long after the first frame that it read


def places(message: Message, band: Band) -> list[Channel]:
    """The channels that may carry a message, the most promising first."""
    if message.channel in band.channels:
        return [band.channels[message.channel]]
    identity = message.identity
    return (band.with_pi if identity.source is Source.RDS else band.carrying)(identity.carrier)


def reception(
    alert: Alert, band: Band, audibility: Audibility, has_sound: bool, swept: bool, now: float
) -> Reception:
    """`has_sound`: enough is decoded to begin. `swept`: the whole band has been looked at."""
    message = alert.message
    if message.identity.text_only:
        gone = message.opening.lasts is None and now - message.carried > _STALE
        return Reception.ABSENT if gone else Reception.AUDIBLE
    interrupted = alert.state is State.INTERRUPTED
    # Silence before it began, or in the fade that interrupted it, says nothing of its sound now.
    since = message.carried if interrupted else message.opening.t
    silent = audibility.is_silent(message.sound, since)
    if alert.state is State.PLAYING:
        return Reception.INAUDIBLE if silent else Reception.AUDIBLE
    channels = places(message, band)
    if _is_absent(alert, channels, swept, now):
        return Reception.ABSENT
    if silent:
        return Reception.INAUDIBLE
    fresh = _STALE
    if interrupted:  # it may have ended while the tuner was away
        fresh = min(fresh, channels[0].stayed(now) + _LOCK_DELAY) if channels else 0.0
    still_on = now - message.carried < fresh  # only its carrier can say so
    return Reception.AUDIBLE if has_sound and still_on else Reception.PENDING


def _is_absent(alert: Alert, channels: list[Channel], swept: bool, now: float) -> bool:
    message = alert.message
    if not channels:
        return swept
    if now - message.heard > _STALE:
        return True
    if all(channel.heard < channel.probed > message.opening.t for channel in channels):
        return True  # 7.6.3: the ensemble cannot be tuned
    if message.own is None or message.sound is None:  # 7.6.3: no FIG 0/15 names the sub-channel
        if message.identity.source is not Source.EWS:
            return message.silence > _OLDER_PATIENCE
        return message.silence > (DENIAL if now - alert.since > _STALE else EARLY)
    listed, when = channels[0].subchannels
    known = when > message.own.t + REPEAT
    unlisted = known and matching.receivability(message.sound[1], listed) is not None
    return unlisted or message.silence > _STALE
