"""When the receiver must next wake. Each part says when it needs a tick, and the earliest wins."""

from collections.abc import Iterable

from tuners.dab.link import FRAME_SECONDS
from vehicle.core.planning.visit import Task, Visit
from vehicle.core.tuning_memory import Channel

TICK = FRAME_SECONDS / 2  # the longest between two ticks around an alert
_LONGEST_TICK = 0.2  # no FIC waits longer to be read, and the sound is written so far ahead
_DELIVERY = 0.035  # a real tuner's samples come in blocks, up to so late


def next_tick(
    now: float,
    posts: Iterable[Channel],
    visits: Iterable[Visit],
    *,
    in_hand: float,
    calm: bool,
    cushion: float,
) -> float:
    """`in_hand`: seconds of sound that are ready. `calm`: nothing is signalled or sought."""
    delivery = min(cushion, _DELIVERY)
    times = [now + min(_LONGEST_TICK, max(in_hand, FRAME_SECONDS))]
    times += [_next_news(channel, now, calm, delivery) for channel in posts]
    for visit in visits:
        if visit.hurried or not calm:
            times.append(visit.next_news(now))
        elif visit.task is Task.LOOK and (second := visit.channel.next_second() or now) > now:
            times.append(second + delivery)
    return max(min(times), now + TICK / 4)


def _next_news(channel: Channel, now: float, calm: bool, delivery: float) -> float:
    """On a channel that a tuner stays on.

    Every FIC is read, but while all is calm two or three at a time. An alert generally begins on a
    second of its ensemble's clock (TS 104 089 clause 6.6.1), whose first frame is read at once.
    """
    if channel.ews and channel.heard == now:
        due = (calm and channel.next_second()) or channel.next_fic(channel.frame)
        if due + delivery > now:
            return due + delivery
    return now + FRAME_SECONDS
