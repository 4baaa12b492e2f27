"""One stay of a tuner on one channel: what it is for, and when it has heard enough."""

import math
from collections.abc import Callable
from enum import Enum, IntEnum, StrEnum, auto

from msgspec import Struct

from tuners.channels import BAND_III, is_uhf
from tuners.common.presence import Presence
from tuners.dab.fic.ews import Phase
from tuners.dab.link import EMPTY_SECONDS, FRAME_SECONDS
from tuners.frontend import RETUNE_SECONDS
from tuners.report import Report
from vehicle.core.heard import NEVER
from vehicle.core.tuning_memory import SURVEY, Channel

LOCKING = 0.55  # the least that a real tuner must be given to find a signal
RETRY = 0.8  # from one step to the next for the same reason, where every second counts
PAUSE = 3.0  # and where it does not

# Whether a channel has said since a time what message it carries, and enough of it to be matched
IsJudged = Callable[[str, float], bool]


class Role(StrEnum):
    PROGRAMME = "programme"
    ALERT = "alert"
    WATCH = "watch"
    SCAN = "scan"
    OFF = "off"
    FAILED = "failed"


class Order(Struct, frozen=True):
    channel: str | None
    role: Role


class Task(Enum):
    PROBE = auto()  # is anything there?
    MEASURE = auto()  # how well does this tuner receive it?
    LOOK = auto()  # has an alert begun? For its first 5 s there is a Trigger in every frame
    LISTEN = auto()  # until the ensemble has said how it stands, which it does once a second
    STAY = auto()  # for a whole second: labels, alarms, or a sample of the sound


class Priority(IntEnum):
    """Of the steps that are due, the first in this order is taken."""

    ALERT = auto()  # an alert is known of, and its carrier must be asked
    UNHEARD = auto()  # an alert may have begun unheard
    ROUTINE = auto()  # all else that is asked for. It takes turns with the scan


class Step(Struct, frozen=True):
    """A visit that is asked for.

    It has its priority only for the first try after its `cause`. From then on it is routine, with
    a `pause` between tries, so that a channel that never answers cannot hold up the rest.
    """

    channel: Channel
    task: Task
    priority: Priority = Priority.ROUTINE
    cause: float = NEVER
    pause: float = RETRY


class Visit(Struct):
    channel: Channel
    task: Task
    since: float
    role: Role = Role.WATCH
    is_step: bool = False  # not one of the round's looks
    hurried: bool = True  # something waits for its end. If not, it asks for no tick of its own
    until: float = math.inf  # it is cut short then, so that the looks are not put off
    locked_at: float | None = None

    @property
    def order(self) -> Order:
        return Order(self.channel.name, self.role)

    def is_over(self, report: Report, now: float, is_judged: IsJudged) -> bool:
        if self.locked_at is None and has_signal(report):
            self.locked_at = now
        if report.presence is Presence.EMPTY:
            return True
        if self.locked_at is None:  # something may be there, but too weak to read
            brief = self.task in (Task.LOOK, Task.MEASURE) or now > self.until
            return now - self.since > (LOCKING if brief else SURVEY + 2 * FRAME_SECONDS)
        listened, log = now - self.locked_at, self.channel.log
        if listened > 2 * SURVEY or now > self.until:  # two chances at what comes once a second
            return True
        if is_uhf(self.channel.name):
            return report.isdb is not None and report.isdb.wake is not None
        if self.task in (Task.PROBE, Task.MEASURE):
            return True
        if self.channel.fm:  # several RDS groups must agree on an alarm, so a stay takes longer
            return self.task is Task.LISTEN and report.fm is not None and report.fm.no_alarm
        if self.task is Task.STAY:
            return listened >= SURVEY
        if is_judged(self.channel.name, self.since) or log.left_out_own_set(self.since):
            return True
        frames = [*log.since(self.since)]
        if self.task is Task.LISTEN or not frames:
            return False
        triggered = [any(fig.phase is Phase.TRIGGER for fig in frame.figs) for frame in frames]
        # If four frames are all damaged the look gives up, and Watch.steps follows it up.
        return (frames[0].whole and not triggered[0]) or (len(frames) >= 4 and not any(triggered))

    def next_news(self, now: float) -> float:
        """When its tuner should next have something to tell."""
        channel = self.channel
        if self.task in (Task.LISTEN, Task.STAY):
            return now + FRAME_SECONDS
        expected = self.since + RETUNE_SECONDS + EMPTY_SECONDS + 0.001
        if channel.name in BAND_III and channel.in_reach:
            begun = self.since + RETUNE_SECONDS
            expected = channel.next_fic(begun if self.locked_at is None else channel.frame)
        # A real tuner may be late: ask again soon, and then less and less often.
        return expected if expected > now else now + min(now - expected, FRAME_SECONDS)


def has_signal(report: Report) -> bool:
    """Whether the tuner itself receives it. One that joins another is `locked` from the start."""
    own = report.snr_db is not None or report.isdb is not None
    return report.locked and own and report.presence is not Presence.EMPTY
