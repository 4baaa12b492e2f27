"""Shares the tuners out: first the posts, and for the rest the jobs that the schedule orders."""

import math
from collections.abc import Callable, Collection, Sequence

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III
from tuners.report import Report
from vehicle.core.alerts.mode import Alert, Reception
from vehicle.core.alerts.model import REPEAT, SILENCE, Source, Status
from vehicle.core.audibility import Audibility
from vehicle.core.planning.demand import Demand
from vehicle.core.planning.pace import Pace
from vehicle.core.planning.posts import Posts
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.scan_order import ScanOrder
from vehicle.core.planning.schedule import REST, Job, Needs, Schedule
from vehicle.core.planning.second_aerial import SecondAerial
from vehicle.core.planning.visit import Order, Role, Task
from vehicle.core.planning.watch import Watch
from vehicle.core.planning.whereabouts import places
from vehicle.core.tuning_memory import NEVER, Band, Channel
from vehicle.settings import Settings

_RETRY = 0.8  # from one look for an alert, or for a copy of a silent programme, to the next
_SETTLED_RETRY = 4.0  # the same, while the programme can be heard
_CROWDED_FOR = 15.0
_AT_ONCE = -math.inf  # before errands that have been due for longer


class Situation(Struct, frozen=True):
    demand: Demand
    listening: bool  # the programme is wanted
    is_judged: Callable[[str, float], bool]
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
        self._band, self.programme = band, programme
        self.schedule = Schedule(band)
        self._pace = Pace(self.schedule, cushion)
        self.faults: list[str | None] = []  # of each tuner, or of its aerial
        self._watch = Watch(
            band, settings.rds and settings.profile == "vehicle", settings.isdb_watched
        )
        self._scan_order = ScanOrder(band)
        self._posts = Posts(
            band, programme, self._watch, SecondAerial(audibility), lambda: self.swept, settings.fsk
        )
        self.covered: Collection[str] = ()  # the channels that a tuner stays on
        self._swept = False
        self._sweep_began = NEVER

    @property
    def swept(self) -> bool:
        """Whether every DAB channel has been looked at, and every ensemble listened to."""
        self._swept = self._swept or all(
            c.probed > self._sweep_began and (c.surveyed > NEVER or c.faded)
            for c in self._band.dab()
        )
        return self._swept

    def rescan(self, now: float) -> None:
        self._swept, self._sweep_began = False, now

    def is_crowded(self, now: float) -> bool:
        return now - self.schedule.overdue_at < _CROWDED_FOR

    def hear(self, reports: Sequence[Report], before: float, now: float) -> None:
        """Take in what the tuners have heard between two ticks."""
        self.faults = [report.fault for report in reports]
        for report in reports:
            self._band.hear(report, before, now)

    def next_tick(self, now: float, in_hand: float, signalled: bool) -> float:
        """`in_hand`: seconds of sound ready to play. `signalled`: some message is on air."""
        posts = [self._band.channels[name] for name in self.covered]
        calm = not (signalled or self.programme.sought or type(self) is not Planner)
        if calm and (due := self._pace.at_rest(now, posts, in_hand)):
            return due
        speaking = (channel for channel in posts if channel.ews and channel.heard == now)
        return self._pace.each_frame(now, next(speaking, None))

    def plan(self, now: float, reports: Sequence[Report], situation: Situation) -> list[Order]:
        """An order for every tuner. A failed one stays tuned, or its recovery would not show."""
        self._watch.update()
        working = {tuner: report for tuner, report in enumerate(reports) if not report.fault}
        posts = self._posts.orders(now, working, situation.demand, situation.listening)
        free = {tuner: report for tuner, report in working.items() if tuner not in posts}
        orders = posts | self._roam(now, free, posts, situation)
        if len(working) < len(reports):
            orders |= _parked(reports, orders)
        return [orders[tuner] for tuner in range(len(reports))]

    def _roam(
        self, now: float, free: dict[int, Report], posts: dict[int, Order], situation: Situation
    ) -> dict[int, Order]:
        demand, watch = situation.demand, self._watch
        watches = watch.due(first_sweep=self._scan_order.is_first_sweep())
        alerts, hurry = [*demand.next_up, *demand.sought], False
        if alerts:
            watches, hurry = self._for_relays(alerts, watches, now)
        errands = self._errands(alerts, situation.listening, now) if free else []

        def scan(taken: Collection[str], idle: bool) -> Job | None:
            return self._scan_order.next(
                now,
                taken,
                idle=idle,
                patient=self.programme.searching or not watch.ews,
                hurry=hurry,
                helped=self.schedule.is_scanning_dab(),
                television=not watch.ews,
                after=self.schedule.scanned_last,
            )

        self.covered = {post.channel for post in posts.values() if post.channel}
        needs = Needs(self.covered, watches, errands, scan, situation.is_judged, hurry)
        return self.schedule.plan(now, free, needs)

    def _for_relays(
        self, alerts: Sequence[Alert], watches: list[Job], now: float
    ) -> tuple[list[Job], bool]:
        """The watches while these are relayed, and whether the scan must find a carrier."""
        relayed = [a.message for a in alerts if a.is_matched and now - a.message.heard < 2 * REPEAT]
        hurry = any(
            not places(m, self._band) for m in relayed if m.identity.source is not Source.RDS
        )
        # 7.6.3: while a relay goes on, a carrier that has faded is tried again and again.
        faded = [c for m in relayed for c in places(m, self._band)[:1] if c.faded]
        return [replace(j, interval=REST) if j.channel in faded else j for j in watches], hurry

    def _errands(self, alerts: Sequence[Alert], listening: bool, now: float) -> list[Job]:
        jobs = []
        for alert in alerts:
            older = alert.message.identity.source is not Source.EWS  # no heartbeat denies it
            task = Task.STAY if older or alert.reception is Reception.INAUDIBLE else Task.LISTEN
            for channel in places(alert.message, self._band):
                at_once = _may_go_on(alert, channel, now) or self._is_unasked(alert, channel)
                jobs.append(Job(channel, task, _AT_ONCE if at_once else _RETRY))
        if listening and self.programme.sought:
            interval = _RETRY if self.programme.is_silent else _SETTLED_RETRY
            jobs += [Job(channel, Task.STAY, interval) for channel in self.programme.sought]
        return jobs + self._watch.errands(now)

    def _is_unasked(self, alert: Alert, carrier: Channel) -> bool:
        """Only a relay has named it, and a look at its carrier cannot confirm it.

        A look can for an EWS alert, unless that began in a gap and comes only once a second by now.
        """
        message, asked = alert.message, self.schedule.asked.get(carrier.name, NEVER)
        older = message.identity.source is not Source.EWS
        unasked = asked < carrier.returned or (older and asked < alert.matched)
        relayed = alert.is_matched and message.status is Status.RELAYED
        return relayed and unasked and not carrier.faded


def _may_go_on(alert: Alert, carrier: Channel, now: float) -> bool:
    """Its carrier is back after a fade, and has yet to say whether the message has ended."""
    message = alert.message
    unheard = message.status in (Status.TRIGGER, Status.SUSTAIN) and now - message.carried > SILENCE
    return alert.is_matched and unheard and not carrier.faded


def _parked(reports: Sequence[Report], orders: dict[int, Order]) -> dict[int, Order]:
    """Orders for the failed tuners, on channels where they cannot be taken for an aerial."""
    used = {order.channel for order in orders.values()}
    unused = next(channel for channel in BAND_III if channel not in used)
    return {
        tuner: Order(r.channel if r.channel and r.channel not in used else unused, Role.FAILED)
        for tuner, r in enumerate(reports)
        if tuner not in orders
    }
