"""What was heard of an ensemble, and when. It is written down here once; rules and plan ask.

An ensemble is known by its ECC and EId. A channel is only where it can be heard just now: one
ensemble may be on four, and one channel may hold two in turn. So there is a log for each ensemble
on each of its channels. An FM station has one too.

Clauses are those of TS 104 089. An ensemble's *word* is a FIG 0/15 about itself: its own Trigger,
Sustain, End or heartbeat. It sends one at least once a second (6.6.1).
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from msgspec import Struct

from tuners.common.ensemble import Ensemble
from tuners.dab.fic.ews import EwsFig, Phase
from tuners.dab.link import FRAME_SECONDS

NEVER = -math.inf
HIDING_GAP = 4.5  # a Trigger phase lasts at least 5 s (6.4.1), so a shorter gap cannot hide one
_KEPT = 60.0
_NEXT = 1.5 * FRAME_SECONDS  # a frame that begins later does not follow on from the last
_PARTS = 100  # of a second

Test = Callable[[EwsFig], bool]


def is_word(fig: EwsFig) -> bool:
    return fig.other_eid is None and fig.phase is not Phase.PRE_TRIGGER


def is_relay(fig: EwsFig) -> bool:
    return fig.other_eid is not None


class Frame(Struct, frozen=True):
    t: float  # when it began
    seconds: float = FRAME_SECONDS  # how much of its FIC could be read
    whole: bool = True  # no FIB was lost
    figs: tuple[EwsFig, ...] = ()


@dataclass(eq=False)
class Log:
    """The last minute that was heard of one ensemble on one channel."""

    channel: str
    ensemble: Ensemble | None = None  # its identity and labels; None on an empty channel
    frames: deque[Frame] = field(default_factory=deque, repr=False)

    @property
    def ecc(self) -> int | None:
        return self.ensemble.ecc if self.ensemble else None

    def add(self, frame: Frame) -> None:
        frames = self.frames
        if not frames or frame.t > frames[-1].t:  # two tuners may both tell of it
            frames.append(frame)
            while frame.t - frames[0].t > _KEPT:
                frames.popleft()

    def since(self, t: float) -> Iterator[Frame]:
        """The frames that began after a time, newest first."""
        for frame in reversed(self.frames):
            if frame.t <= t:
                return
            yield frame

    def until(self, t: float) -> "Log":
        """As it stood at an earlier time."""
        return Log(self.channel, self.ensemble, deque(f for f in self.frames if f.t < t))

    def received(self, since: float) -> float:
        """For how many seconds it has been received."""
        return sum(frame.seconds for frame in self.since(since))

    def times(self, test: Test, since: float = NEVER) -> Iterator[float]:
        """When it sent a FIG 0/15 of some kind, newest first."""
        return (frame.t for frame in self.since(since) if frame.figs and any(map(test, frame.figs)))

    def last(self, test: Test = bool, before: float = math.inf) -> float:
        """When it last sent a FIG 0/15 of some kind, or of any."""
        return next((t for t in self.times(test) if t < before), NEVER)

    def longest_gap(self, since: float) -> float:
        """The longest time between two of its words, of those gaps that ended after a time."""
        words = [*self.times(is_word, since), self.last(is_word, math.nextafter(since, math.inf))]
        return max((later - earlier for later, earlier in pairwise(words)), default=0.0)

    def resumed(self, gap: float = _NEXT) -> float:
        """When its frames began to come again after the last gap. By default, any gap."""
        began = NEVER
        for frame in reversed(self.frames):
            if began - frame.t > gap:
                break
            began = frame.t
        return began

    def covers_a_second(self, since: float) -> bool:
        """Whether whole frames have been heard in every part of the second, in one stay or in
        several. Then nothing that is sent once a second can have been missed."""
        parts: set[int] = set()
        for frame in self.since(since):
            if frame.whole:
                first, end = (round(t * _PARTS) for t in (frame.t, frame.t + FRAME_SECONDS))
                parts.update(part % _PARTS for part in range(first, end))
                if len(parts) == _PARTS:
                    return True
        return False

    def left_out_own_set(self, since: float) -> bool:
        """Whether a group of Triggers has begun with a relay. Its own set would go first (6.6.1),
        so it has no Trigger of its own."""
        at_start, before = False, NEVER
        for frame in reversed([*self.since(since)]):
            at_start = at_start and frame.whole and frame.t - before < _NEXT
            triggers = [fig for fig in frame.figs if fig.phase is Phase.TRIGGER]
            for fig in triggers:
                if at_start and is_relay(fig):
                    return True
                at_start = fig.last and frame.whole
            at_start, before = at_start or (frame.whole and not triggers), frame.t
        return False

    def let_its_turn_pass(self, since: float) -> bool:
        """Whether it has been heard for so long that a word was due. A group of relays may last
        for over a second, and then its turn comes only with the next group."""
        relaying = any(True for _ in self.times(is_relay, since))
        return self.covers_a_second(since) and (not relaying or self.left_out_own_set(since))

    def had_turn(self, since: float) -> bool:
        """Whether it has said how it stands, or has had the chance to."""
        return self.last(is_word) > since or self.let_its_turn_pass(since)
