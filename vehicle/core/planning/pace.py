"""When the receiver must next wake. Waking costs more than a frame's work."""

import math
from collections.abc import Sequence

from tuners.dab.link import FRAME_SECONDS
from vehicle.core.planning.schedule import NEXT_FRAME, Schedule
from vehicle.core.tuning_memory import Channel

TICK = 0.048  # the longest between two ticks around an alert
_LONGEST_WAIT = 0.2  # of a FIC, from coming in to being read
_LONGEST_TICK = 0.225  # the sound is written so far ahead
_SHORTEST_TICK = 0.012
_DELIVERY = 0.035  # a real tuner's samples come in blocks, up to so late


class Pace:
    def __init__(self, schedule: Schedule, cushion: float) -> None:
        self._schedule = schedule
        self._delivery = min(cushion, _DELIVERY)

    def each_frame(self, now: float, home: Channel | None) -> float:
        """As the next FIC of the listener's ensemble comes in, if that is being received."""
        due = now + NEXT_FRAME
        if home:
            due = home.next_fic(now - FRAME_SECONDS) + self._delivery
            due += FRAME_SECONDS * (due < now + 2 * _SHORTEST_TICK)
        return self._or_for_a_look(now, min(due, now + FRAME_SECONDS + 2 * _SHORTEST_TICK))

    def at_rest(self, now: float, posts: Sequence[Channel], in_hand: float) -> float | None:
        """While nothing is signalled on the channels that tuners stay on. None if it cannot rest.

        Every FIC is still read, but two or three at a time. An alert generally begins on a second
        of its ensemble's clock (TS 104 089 clause 6.6.1), whose first frame is read at once.
        The sound must last until the tick, and `in_hand` is how much of it there is.
        """
        fic_due = math.inf
        for channel in posts:
            if not channel.ews or channel.heard < now or not (second := channel.next_second()):
                return None
            fic_due = min(fic_due, second, channel.next_fic(channel.frame) + _LONGEST_WAIT)
        fic_due += self._delivery
        if not posts or in_hand < FRAME_SECONDS or fic_due <= now:
            return None
        visits = self._schedule.can_wait_until(now, self._delivery)
        return self._or_for_a_look(now, min(now + min(_LONGEST_TICK, in_hand), fic_due, visits))

    def _or_for_a_look(self, now: float, due: float) -> float:
        return max(self._schedule.wake_at(due), now + _SHORTEST_TICK)
