"""Where the roaming tuners are. Every need is a job with a deadline and a cost.

Each watched channel must be visited again by its deadline, and the earliest deadline goes first.
Any other job is one *step*. It is taken when it fits in before those deadlines, and otherwise
once in each round. That gives the bounds in `usual_gap` and `longest_gap`.
"""

import math
from collections.abc import Callable, Collection, Sequence

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III, is_uhf
from tuners.dab.link import FIC_READY_SECONDS, FRAME_SECONDS
from tuners.frontend import RETUNE_SECONDS
from tuners.report import Report
from vehicle.core.planning.visit import LOCKING, Order, Role, Task, Visit
from vehicle.core.tuning_memory import NEVER, SURVEY, Band, Channel

# Costs, in seconds. A look waits for the next frame after the retune, and takes its FIC.
LOOK = RETUNE_SECONDS + FRAME_SECONDS + FIC_READY_SECONDS + 0.005
SCAN_STEP = 0.5
LONG_STEP = LOOK + SURVEY + FRAME_SECONDS
NEXT_FRAME = FRAME_SECONDS + 1e-4  # a whole frame has come by then, despite rounding
_PROBE = 0.2
_TMCC_WORD = 0.6

# From leaving a watched channel to the deadline for the next look. Errors may leave only part of
# a Trigger, so probes, which can be split at no cost, never put a look off by more than one step.
REVISIT = SCAN_STEP + LOOK
ROUND = 2.0  # a scan's stay on a station may be as long as still leaves the round within this
REST = 0.3  # no channel is looked at again sooner
_SCAN_INTERVAL = 2.0  # the scan's deadline, against errands that are always due
_TOO_LONG = 3.3  # with the wait for the listener's ensemble, a longer gap breaks the 5 s


def usual_gap(ensembles: int) -> float:
    """Between two looks at one of so many ensembles, while the scan only probes."""
    return ensembles * LOOK + SCAN_STEP


def longest_gap(ensembles: int, errand: bool = False) -> float:
    """The same with any step, while none of them sends a Trigger."""
    return max(ROUND, ensembles * LOOK + LONG_STEP if errand else usual_gap(ensembles))


class Job(Struct, frozen=True):
    channel: Channel
    task: Task
    interval: float = REVISIT  # from the last such visit to the deadline for the next
    role: Role = Role.WATCH
    whole: bool = True  # if not, it may be cut short for the next round
    deadline: float = NEVER  # of a probe or a rest: until then, nothing waits for its end
    awaited: float = NEVER  # a look stays for the FIC that will be in by then

    @property
    def is_urgent(self) -> bool:
        return self.interval < REVISIT

    @property
    def cost(self) -> float:
        if self.task is Task.LOOK:
            return LOOK
        if self.task is Task.PROBE:
            return _PROBE
        return _TMCC_WORD if is_uhf(self.channel.name) else LONG_STEP


class Needs(Struct, frozen=True):
    covered: Collection[str]  # channels that a tuner stays on
    watches: Sequence[Job]
    errands: Sequence[Job]
    scan: Callable[[Collection[str], bool], Job | None]  # given what is taken, and if idle
    is_judged: Callable[[str, float], bool]
    hurry: bool = False  # an alert waits for the scan, which then gets as long as an errand


class Schedule:
    def __init__(self, band: Band) -> None:
        self._band = band
        self._running: dict[int, tuple[Job, Visit]] = {}
        self._looked: dict[str, float] = {}  # when a tuner last left each channel
        self._listened: dict[str, float] = {}  # the same, after more than a look
        self.asked: dict[str, float] = {}  # when the last errand there that was seen through began
        self._stepped = self._step_began = self._scanned = self._roaming_since = NEVER
        self.scanned_last: Channel | None = None
        self.overdue_at = NEVER  # when a look last came too late to keep the 5 s

    @property
    def visits(self) -> list[Visit]:
        return [visit for _, visit in self._running.values()]

    def is_scanning_dab(self) -> bool:
        return bool(self._running) and any(
            visit.role is Role.SCAN and visit.channel in BAND_III for visit in self.visits
        )

    def plan(self, now: float, free: dict[int, Report], needs: Needs) -> dict[int, Order]:
        for name in needs.covered:
            self._looked[name] = self._listened[name] = now
        if not (free and self._running):
            self._roaming_since = now
        if not free:
            self._stepped = now  # whatever keeps a tuner from the looks, a round must follow
        for tuner, (job, visit) in list(self._running.items()):
            if _is_step(job, needs):
                self._stepped = now
            moved = tuner not in free or visit.channel != free[tuner].channel
            if moved or visit.channel in needs.covered:
                del self._running[tuner]
        orders = {}
        for tuner, report in free.items():
            running = self._running.pop(tuner, None)
            if running:
                running[1].hear(report, now)
            if running is None or self._finish(*running, now, needs):
                job = self._choose(now, report.channel, self._taken(needs), needs)
                running = job, Visit(job.channel.name, job.task, job.role, now, job.awaited)
            self._running[tuner] = running
            orders[tuner] = running[1].order
        return orders

    def wake_at(self, due: float) -> float:
        """`due`, or sooner if the FIC that a look awaits is in, so that no frame is wasted."""
        for job, visit in self._running.values():
            if job.task is Task.LOOK and job.interval:
                channel = job.channel
                fic = max(_next_fic(channel, visit.since), channel.next_fic(channel.frame))
                if fic > job.awaited + FRAME_SECONDS / 2:
                    due = min(due, fic)
                elif due > job.awaited + FRAME_SECONDS:  # no other look waits behind a timed one
                    due = job.awaited
        return due

    def can_wait_until(self, now: float, delivery: float) -> float:
        """Apart from `wake_at`, no visit needs a tick before then. Samples take `delivery`."""
        until, next_frame = math.inf, now + NEXT_FRAME
        # The last look may have been left up to a frame after its FIC.
        step_ends = self._step_began + SCAN_STEP - FRAME_SECONDS
        for job, visit in self._running.values():
            if job.task is Task.LOOK:
                due = math.inf if job.interval else max(job.deadline, next_frame)
            elif job.task is Task.PROBE and now < visit.since + _PROBE:
                # One tick does for a probe. Unless the scan is behind, it comes as late as it may.
                due = max(min(job.deadline, step_ends), next_frame + delivery)
            elif job.task is Task.LISTEN and job.channel.heard == now:
                # Two frames at a time, but what is awaited most likely opens the next second.
                second = job.channel.next_second()
                due = min(second + delivery, now + 2 * NEXT_FRAME) if second else next_frame
            elif job.task is Task.STAY and job.whole and job.channel.heard == now:
                due = max(next_frame, min(now + 2 * NEXT_FRAME, visit.surveyed_by))
            else:
                due = next_frame
            until = min(until, due)
        return until

    def _taken(self, needs: Needs) -> set[str]:
        taken = set(needs.covered)
        for _, visit in self._running.values():
            taken.add(visit.channel)
        return taken

    def _finish(self, job: Job, visit: Visit, now: float, needs: Needs) -> bool:
        name, done = visit.channel, visit.heard_enough(now, needs.is_judged)
        if visit.found_nothing(now) or (not done and self._must_yield(job, visit, now, needs)):
            if visit.locked_at is None:
                self._band.found_empty(name, now)
        elif not done:
            return False
        self._looked[name] = now
        if job.task in (Task.LISTEN, Task.STAY):
            self._listened[name], self.asked[name] = now, visit.since
        if job.role is Role.SCAN:
            self._scanned, self.scanned_last = now, job.channel
        return True

    def _must_yield(self, job: Job, visit: Visit, now: float, needs: Needs) -> bool:
        locking = visit.locked_at is None and now - visit.since < LOCKING
        if job.role is not Role.SCAN or locking:
            return False
        taken = {*needs.covered, visit.channel}
        watches = self._by_deadline(needs.watches, taken)
        if _out_of_turn(watches, now):
            return True
        if job.whole:
            return False
        if visit.locked_at and self._errand(now, taken, needs):
            return True
        room = max(SCAN_STEP, ROUND - sum(watch.cost for watch in needs.watches))
        spent = now + FRAME_SECONDS - visit.since > room  # by the next time that we are asked
        return spent and self._slack(watches, now) < FRAME_SECONDS

    def _choose(self, now: float, here: str | None, taken: set[str], needs: Needs) -> Job:
        watches = self._by_deadline(needs.watches, taken)
        if urgent := _out_of_turn(watches, now):
            return urgent
        second = _next_second(watches, now)
        if second < now + _PROBE:
            return replace(watches[0], awaited=second)
        slack = self._slack(watches, now)
        round_done = all(self._looked.get(j.channel.name, NEVER) >= self._stepped for j in watches)
        clear = second < math.inf and self._timed_look_will_do(watches[0].channel, needs)
        if round_done or clear:
            self._step_began = now
        # Each round has room for a whole scan step, which may be several probes.
        step_ends = self._step_began + (LONG_STEP if needs.hurry else SCAN_STEP)
        room = max(slack, step_ends - now if self._stepped == now else 0.0)
        if round_done or room >= _PROBE:
            step = self._errand(now, taken, needs) or needs.scan(taken, clear or not watches)
            if step and (round_done or step.cost <= room):
                leave = second - (LOOK - FRAME_SECONDS)  # a probe ends in time for that look
                return replace(step, deadline=leave) if leave < step.deadline else step
        if round_done:  # with no step to take, the next round begins at once
            self._stepped = now
        assert watches  # an idle tuner is always given something to scan
        due = [job for job in watches if now - self._looked.get(job.channel.name, NEVER) >= REST]
        resting = [job for job in watches if job.channel.name == here]
        if resting and not due:
            looks = [self._looked[job.channel.name] for job in watches if job is not resting[0]]
            return replace(resting[0], interval=0.0, deadline=min(looks, default=math.inf) + REST)
        job = self._soonest(watches, due, now)
        waited = now - max(self._looked.get(job.channel.name, now), self._roaming_since)
        if job.task is Task.LOOK and job.channel.ews and waited > _TOO_LONG:
            self.overdue_at = now
        return job

    def _timed_look_will_do(self, channel: Channel, needs: Needs) -> bool:
        """Probes go on until then, unless no other tuner is on an EWS ensemble to hear a relay."""
        return channel.second_is_clear and any(self._band.channels[c].ews for c in needs.covered)

    def _soonest(self, watches: list[Job], due: list[Job], now: float) -> Job:
        """The look whose FIC comes first, of those that leave every other within the usual gap."""
        fresh = [j for j in due if self._looked.get(j.channel.name, NEVER) < self._stepped] or due
        overrun = usual_gap(len(watches)) - REVISIT
        for job in sorted(fresh, key=lambda job: _next_fic(job.channel, now)):
            order = [job, *(other for other in watches if other is not job)]
            if job.task is Task.LOOK and self._slack(order, now) >= -overrun:
                return job
        return watches[0]

    def _errand(self, now: float, taken: Collection[str], needs: Needs) -> Job | None:
        """The errand whose deadline has come first, unless the scan's has come before it."""
        if not needs.errands:
            return None
        due = [
            (self._listened.get(job.channel.name, NEVER) + job.interval, index, job)
            for index, job in enumerate(needs.errands)
            if job.channel.name not in taken
        ]
        deadline, _, job = min(due, key=lambda entry: entry[:2], default=(now + 1, 0, None))
        scan_deadline = self._scanned + _SCAN_INTERVAL
        if deadline > now or (deadline > scan_deadline and needs.scan(taken, False)):
            return None
        return job

    def _by_deadline(self, jobs: Sequence[Job], taken: Collection[str]) -> list[Job]:
        return sorted([job for job in jobs if job.channel.name not in taken], key=self._deadline)

    def _deadline(self, job: Job) -> float:
        return self._looked.get(job.channel.name, NEVER) + job.interval

    def _slack(self, watches: list[Job], now: float) -> float:
        """How long the watches can be put off and, taken in this order, still be in time."""
        slack, end = math.inf, 0.0
        for job in watches:
            end += job.cost
            slack = min(slack, self._deadline(job) - now - end)
        return slack


def _is_step(job: Job, needs: Needs) -> bool:
    for watch in needs.watches:
        if job.channel is watch.channel and job.task is watch.task and job.role is watch.role:
            return False
    return True


def _out_of_turn(watches: Sequence[Job], now: float) -> Job | None:
    """A watch with a short interval goes before all else, for up to a third of the time."""
    urgent = [job for job in watches if job.is_urgent]
    if not urgent:
        return None
    came, left = max(job.channel.tuned for job in urgent)
    return urgent[0] if now - left >= max(REST, 2 * (left - came)) else None


def _next_second(watches: Sequence[Job], now: float) -> float:
    """When the FIC that opens a second will be in, if a look should be timed for it.

    That is where an alert generally begins (TS 104 089 clause 6.6.1). Among several ensembles,
    waiting for one would put off the others.
    """
    if len(watches) != 1 or watches[0].task is not Task.LOOK:
        return math.inf
    channel = watches[0].channel
    second = channel.next_second()
    return second if second and second > _next_fic(channel, now) - FRAME_SECONDS / 2 else math.inf


def _next_fic(channel: Channel, tuned: float) -> float:
    return channel.next_fic(tuned + RETUNE_SECONDS)
