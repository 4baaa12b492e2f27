"""The round of the tuners that need not stay anywhere.

Look at each watched channel, take one step, and begin again. So with n ensembles to watch,

    the gap between two looks at one of them  <=  n looks + one meter reading + one step

Several tuners share the round. Only one of them takes a step at a time, and the looks go on.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from msgspec import Struct

from tuners.dab.link import FIC_READY_SECONDS, FRAME_SECONDS
from tuners.frontend import RETUNE_SECONDS
from tuners.report import Report
from vehicle.core.heard import NEVER
from vehicle.core.planning.aerials import Aerials
from vehicle.core.planning.demand import Needs
from vehicle.core.planning.scan import Scan
from vehicle.core.planning.visit import IsJudged, Order, Priority, Role, Step, Task, Visit
from vehicle.core.tuning_memory import Channel

LOOK = RETUNE_SECONDS + FRAME_SECONDS + FIC_READY_SECONDS  # at most: the next frame, and its FIC
STEP = 0.5  # for the scan in each round: several probes
ROUND = 2.0  # its stay on a station may be longer, while the round stays within this
# Seconds for a round's looks, over which a Trigger may be missed, and under which it is safe again
_CROWDED, _UNCROWDED = 2.8, 2.0
_CROWDED_FOR = 60.0


class Work(Struct, frozen=True):
    covered: Collection[str]  # channels that a tuner stays on
    watched: Mapping[Channel, Task]
    steps: Callable[[], Iterable[Step]]  # worked out only when one can be taken
    needs: Needs
    is_judged: IsJudged


class Round:
    def __init__(self, scan: Scan, aerials: Aerials) -> None:
        self._scan, self._aerials = scan, aerials
        self.visits: dict[int, Visit] = {}
        self._left: dict[str, float] = {}  # when a tuner was last on each channel
        self._asked: dict[tuple[str, Task], float] = {}  # when such a step last ended there
        self._began = self._probing_until = self._crowded_at = NEVER
        self._scans_turn = False

    def is_crowded(self, now: float) -> bool:
        return now - self._crowded_at < _CROWDED_FOR

    def plan(self, now: float, free: Mapping[int, Report], work: Work) -> dict[int, Order]:
        self._left |= dict.fromkeys(work.covered, now)
        if not (free and self.visits):  # whatever kept the tuners from the looks, these come next
            self._began = now
        for tuner, visit in list(self.visits.items()):
            if self._is_over(tuner, visit, free.get(tuner), now, work):
                del self.visits[tuner]
                self._began = now if visit.is_step else self._began
        for tuner in free:
            if tuner not in self.visits:
                self.visits[tuner] = self._next(tuner, free, now, work)
        return {tuner: visit.order for tuner, visit in self.visits.items()}

    def _is_over(
        self, tuner: int, visit: Visit, report: Report | None, now: float, work: Work
    ) -> bool:
        name, measuring = visit.channel.name, visit.task is Task.MEASURE
        if report is None or report.channel != name or (name in work.covered and not measuring):
            return True
        if not visit.is_over(report, now, work.is_judged):
            return False
        if visit.locked_at is None:
            self._aerials.found_nothing(tuner, name, now)
        if not measuring:
            self._left[name] = now
        if visit.is_step and visit.role is Role.WATCH:
            self._asked[name, visit.task] = now
        return True

    def _next(self, tuner: int, free: Collection[int], now: float, work: Work) -> Visit:
        aerials, others = self._aerials, self.visits.values()
        taken = {*work.covered, *(visit.channel.name for visit in others)}
        looks = [c for c in work.watched if c.name not in taken]
        looks = [c for c in looks if not aerials.is_for_others(tuner, c.name, free)]
        hurried = len(looks) > 1 or work.needs.is_urgent or self._scan.is_first_sweep
        if channel := next((c for c in work.needs.faded if c in looks and _is_due(c, now)), None):
            return Visit(channel, Task.LOOK, now)
        if looks and not hurried and _second_opens(looks[0], now):
            return Visit(looks[0], Task.LOOK, now, hurried=False)
        # An alert that waits for its step goes before the meter, and before any more probes.
        waits = work.needs.steps and self._first_asked(now, taken, work)[0] is Priority.ALERT
        if aerials.meter and aerials.is_due(tuner, now) and not (work.needs.alerts or waits):
            return Visit(aerials.meter, Task.MEASURE, now)
        oldest = min(looks, key=lambda c: self._left.get(c.name, NEVER), default=None)
        step = None
        if oldest is None or not (self._scan.swept and any(visit.is_step for visit in others)):
            if oldest is None or self._left.get(oldest.name, NEVER) >= self._began:
                step = self._take_step(now, looks, taken, work)
            elif now < self._probing_until and not waits:
                step = self._scan.next(now, taken, work.needs.is_urgent, idle=False)
                step = step if step and step.task is Task.PROBE else None
        if step:
            return step
        assert oldest  # with nothing to look at, the scan always has a channel to try
        return Visit(oldest, work.watched[oldest], now, hurried=hurried or not oldest.ews)

    def _take_step(
        self, now: float, looks: Sequence[Channel], taken: Collection[str], work: Work
    ) -> Visit | None:
        """The looks are done. Take the first step that is asked for, or else the scan's."""
        needs, quick = work.needs, any(work.watched[c] is Task.LOOK for c in looks)
        if quick and now - self._began > (_UNCROWDED if self.is_crowded(now) else _CROWDED):
            self._crowded_at = now
        self._began, self._probing_until = now, NEVER
        priority, step = self._first_asked(now, taken, work)
        gives_way = step is None or (priority is Priority.ROUTINE and self._scans_turn)
        if gives_way and (
            visit := self._scan.next(now, taken, needs.is_urgent, not (looks or step))
        ):
            stay = max(STEP, ROUND - len(looks) * LOOK)
            probing = ROUND - STEP if needs.hurry else STEP if quick else stay
            self._probing_until, self._scans_turn = now + probing - FRAME_SECONDS, False
            if not self._scan.is_new(visit.channel):
                visit.until = now + stay - FRAME_SECONDS
            return visit
        self._scans_turn |= priority is Priority.ROUTINE
        return Visit(step.channel, step.task, now, is_step=True) if step else None

    def _first_asked(
        self, now: float, taken: Collection[str], work: Work
    ) -> tuple[Priority | None, Step | None]:
        """By priority, and then the one that has waited longest."""
        visiting = {visit.channel.name for visit in self.visits.values()}
        queue = []
        for step in work.steps():
            asked = self._asked.get((step.channel.name, step.task), NEVER)
            priority = step.priority if asked < step.cause else Priority.ROUTINE
            due = priority is not Priority.ROUTINE or now - asked >= step.pause
            if due and step.channel.name not in (visiting if step.task is Task.MEASURE else taken):
                queue.append((priority, asked, step))
        return min(queue, key=lambda entry: entry[:2])[::2] if queue else (None, None)


def _is_due(faded: Channel, now: float) -> bool:
    """Clause 7.6.3: a relayed alert's carrier is tried again and again, for a third of the time."""
    came, left = faded.tuned
    return now - left >= 2 * max(LOOK, left - came)


def _second_opens(channel: Channel, now: float) -> bool:
    """An alert, or its Pre-trigger, generally begins on a second of its ensemble's clock (6.6.1).
    A tuner that nothing else waits for is there in time."""
    return channel.ews and 0 < (channel.next_second() or now) - now < 2 * LOOK
