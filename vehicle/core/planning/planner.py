"""Shares the tuners out.

demand.py    what the alerts ask for, in terms of channels
watch.py     which channels must be watched for warnings
posts.py     the channels that a tuner stays on, and seating.py, which tuner that is
round.py     the other tuners: a look at each watched channel, one step, and again
scan.py      the step, when no other is asked for
aerials.py   how well each tuner hears
pace.py      when the receiver must next wake
"""

from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III
from tuners.common.presence import Presence
from tuners.report import Report
from vehicle.core.audibility import Audibility
from vehicle.core.planning import pace
from vehicle.core.planning.aerials import REFRESH, Aerials
from vehicle.core.planning.demand import Demand, Needs, needs_of
from vehicle.core.planning.posts import Posts
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.round import Round, Work
from vehicle.core.planning.scan import Scan
from vehicle.core.planning.seating import Seating
from vehicle.core.planning.visit import LOCKING, PAUSE, RETRY, IsJudged, Order, Role, Step, Task
from vehicle.core.planning.watch import Watch
from vehicle.core.tuning_memory import Band, Channel
from vehicle.settings import Settings


class Situation(Struct, frozen=True):
    demand: Demand
    listening: bool  # the programme is wanted
    is_judged: IsJudged
    asleep: bool = False
    utc: float | None = None


class Planner:
    """A vehicle's."""

    scan_progress: float | None = None  # a vehicle has no scan that the user waits for
    scanned: float | None = None
    minding: Channel | None = None  # an ensemble that is monitored although no tuner is on it

    def __init__(
        self,
        band: Band,
        programme: Programme,
        audibility: Audibility,
        settings: Settings,
        cushion: float,
    ) -> None:
        self._band, self.programme, self._audibility = band, programme, audibility
        self._cushion, self._vehicle = cushion, settings.profile == "vehicle"
        self.aerials = Aerials(band)
        self._watch = Watch(band, settings.rds and self._vehicle, settings.isdb_watched)
        self._posts = Posts(band, programme, self._watch, audibility, settings.fsk)
        self._seating = Seating(band, self.aerials)
        self._scan = Scan(band, programme)
        self.round = Round(self._scan, self.aerials)
        self.covered: dict[str, int] = {}  # the channels that a tuner stays on, and which tuner

    @property
    def swept(self) -> bool:
        return self._scan.swept

    def rescan(self, now: float) -> None:
        self._scan.begin_again(now)

    def hear(self, reports: Sequence[Report], before: float, now: float) -> None:
        """Take in what the tuners have heard between two ticks."""
        for report in reports:
            same = [r.snr_db for r in reports if r.channel == report.channel and r is not report]
            if same:  # a channel is as strong as the best aerial has it
                best = max((snr for snr in (*same, report.snr_db) if snr is not None), default=None)
                report = replace(report, snr_db=best)
            self._band.hear(report, before, now)
        self.aerials.hear(reports, now)
        self._band.has_spare_tuner = self.aerials.faults.count(None) > 1

    def plan(self, now: float, reports: Sequence[Report], situation: Situation) -> list[Order]:
        """An order for every tuner."""
        working = {t: report for t, report in enumerate(reports) if not self.aerials.faults[t]}
        choice = self.programme.choice
        home = choice.channel if choice and situation.listening else None
        if (diverted := situation.demand.diverted) and diverted != home and len(working) > 1:
            home = diverted
            self.programme.rest(now)
        watched = self._watch.update(now, self._scan.is_first_sweep)
        ews = self._watch.ews
        needs = needs_of(situation.demand, self._band, self._audibility, home, ews, now)
        posts = self._posts.wanted(now, working.values(), needs, home, watched, self.swept)
        seated, joining = self._seating.assign(posts, working, ews, now)
        self.covered = {post.channel: tuner for tuner, post in seated.items() if post.channel}
        orders = joining | seated
        if not needs.alerts:
            by_role = sorted(posts, key=lambda post: post.role is not Role.PROGRAMME)
            self.aerials.choose_meter([post.channel for post in by_role])

        free = {tuner: report for tuner, report in working.items() if tuner not in orders}
        work = Work(
            self.covered,
            watched,
            lambda: self._steps(now, needs, orders, situation.listening),
            needs,
            situation.is_judged,
        )
        orders = orders | self._roam(now, free, work, situation)
        for tuner, report in enumerate(reports):
            if tuner not in orders:
                orders[tuner] = Order(self._parking(tuner, report, orders, now), Role.FAILED)
        return [orders[tuner] for tuner in range(len(reports))]

    def _roam(
        self, now: float, free: dict[int, Report], work: Work, situation: Situation
    ) -> dict[int, Order]:
        return self.round.plan(now, free, work)

    def _steps(
        self, now: float, needs: Needs, orders: dict[int, Order], listening: bool
    ) -> Iterator[Step]:
        yield from needs.steps
        yield from self._watch.steps(now)
        for channel in self.programme.sought if listening else ():
            yield Step(channel, Task.STAY, pause=RETRY if self.programme.is_silent else PAUSE)
        # A tuner that stays on an EWS ensemble is relieved there, so that it can read its meter.
        for channel in self._watch.ews if not needs.alerts else ():
            there = [t for t in orders if orders[t] == Order(channel.name, Role.WATCH)]
            if len(there) == 1 and self.aerials.is_due(there[0], now):
                yield Step(channel, Task.MEASURE, pause=REFRESH)

    def _parking(self, tuner: int, report: Report, orders: dict[int, Order], now: float) -> str:
        """A failed tuner stays tuned, or its recovery would not show.

        A broken tuner waits where no other is, and a poor aerial on the meter's channel. If that is
        on FM, it also goes through Band III, for which alone the aerial may be made.
        """
        meter = self.aerials.meter
        if meter is None or report.fault:
            used = {order.channel for order in orders.values()}
            return next(name for name in (report.channel, *BAND_III) if name and name not in used)
        names = [meter.name, *(BAND_III if meter.fm else ())]
        if report.channel not in names:
            return meter.name
        tried = report.presence is Presence.EMPTY or now - self.aerials.arrived(tuner) > LOCKING
        return names[(names.index(report.channel) + tried) % len(names)]

    def next_tick(self, now: float, in_hand: float, signalled: bool) -> float:
        """`in_hand`: seconds of sound ready to play. `signalled`: some message is on air."""
        calm = self._vehicle and not (signalled or self.programme.sought)
        return pace.next_tick(
            now,
            [self._band.channels[name] for name in self.covered],
            self.round.visits.values(),
            in_hand=in_hand if self._vehicle else 0.0,
            calm=calm,
            cushion=self._cushion,
        )
