"""Shares the tuners out: the playing alert, the next one, the programme, and the schedule."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III
from tuners.report import Report
from vehicle.core.alerts.mode import Alert, Reception
from vehicle.core.alerts.model import REPEAT, SILENCE, Message, Source, Status
from vehicle.core.audibility import Audibility, Key
from vehicle.core.planning.demand import Demand
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.scan_order import ScanOrder
from vehicle.core.planning.schedule import REST, Job, Needs, Schedule
from vehicle.core.planning.second_aerial import SecondAerial
from vehicle.core.planning.visit import Order, Role, Task
from vehicle.core.planning.watch import Watch
from vehicle.core.planning.whereabouts import DENIAL, places
from vehicle.core.tuning_memory import NEVER, Band, Channel, promise
from vehicle.settings import Settings

_RETRY = 0.8  # from one look for an alert, or for a copy of a silent programme, to the next
_SETTLED_RETRY = 4.0  # the same, while the programme can be heard
_AT_ONCE = -math.inf  # before errands that have been due for longer


class Situation(Struct, frozen=True):
    demand: Demand
    listening: bool  # the programme is wanted
    is_judged: Callable[[str, float], bool]
    asleep: bool = False
    utc: float | None = None


class Planner:
    """A vehicle's. With one tuner left, the same order of needs says what matters most."""

    scan_progress: float | None = None  # a vehicle has no scan that the user waits for
    scanned: float | None = None
    minding: Channel | None = None  # an ensemble that is monitored although no tuner is on it

    def __init__(
        self, band: Band, programme: Programme, audibility: Audibility, settings: Settings
    ) -> None:
        self._band, self._programme = band, programme
        self.schedule = Schedule(band)
        self._watch = Watch(
            band, settings.rds and settings.profile == "vehicle", settings.isdb_watched
        )
        self._scan_order = ScanOrder(band)
        self._second_aerial = SecondAerial(audibility)
        self._monitored: Channel | None = None
        self._fsk = settings.fsk
        self._swept = False
        self._sweep_began = NEVER

    @property
    def swept(self) -> bool:
        """Whether every DAB channel has been looked at, and every ensemble listened to."""
        self._swept = self._swept or all(
            c.probed > self._sweep_began and (c.surveyed > NEVER or c.heard < c.probed)
            for c in self._band.dab()
        )
        return self._swept

    def rescan(self, now: float) -> None:
        self._swept, self._sweep_began = False, now

    def plan(self, now: float, reports: Sequence[Report], situation: Situation) -> list[Order]:
        """An order for every tuner. A failed one stays tuned, or its recovery would not show."""
        self._watch.update()
        working = {tuner: report for tuner, report in enumerate(reports) if not report.fault}
        posts = _assign(self._posts(now, working, situation)[: len(working)], working)
        free = {tuner: report for tuner, report in working.items() if tuner not in posts}
        orders = posts | self._roam(now, free, posts, situation)
        if len(working) < len(reports):
            orders |= _parked(reports, orders)
        return [orders[tuner] for tuner in range(len(reports))]

    def _posts(self, now: float, working: dict[int, Report], situation: Situation) -> list[Order]:
        """The channels that a tuner should stay on, the most urgent first."""
        demand, programme, alone = situation.demand, self._programme, len(working) < 2
        home = programme.choice.channel if programme.choice and situation.listening else None
        channels, spare, sound = self._alert_channels(demand, home, alone)
        posts = [Order(channel, Role.ALERT) for channel in channels] if channels else []
        over = demand.playing is not None and not demand.goes_on
        if self._second_aerial.is_wanted(sound, working.values(), now, over) and sound:
            posts.append(Order(sound[0], Role.ALERT))
        awaited = self._awaited_carriers(demand) if demand.awaited else []
        if home and home not in channels:
            if len(posts) >= len(working) or self._is_wasted(home, demand, channels, awaited):
                programme.rest(now)
            elif not (alone and programme.is_better_sought(now)):
                posts.append(Order(home, Role.PROGRAMME))
        if alone:
            return posts
        spare += awaited + demand.announced + programme.promising
        if not posts and self.swept and (monitored := self._choose_monitored(now)):
            spare.append(monitored.name)
        covered = {post.channel for post in posts}
        if edge := self._watch.at_minute_edge(now, covered.union(spare[:1])):
            spare.append(edge.name)
        for name in dict.fromkeys(spare):
            if name not in covered:
                posts.append(Order(name, Role.WATCH))
        return posts

    def _alert_channels(
        self, demand: Demand, home: str | None, alone: bool
    ) -> tuple[list[str | None], list[str], Key | None]:
        """Those that need a tuner, those that could use a spare one, and the first DAB sound."""
        if not (demand.playing or demand.next_up):
            return [], [], None
        sounds = [demand.playing.sound] if demand.playing else []
        channels = [demand.playing.channel] if demand.playing else []
        spare: list[str] = []
        for alert in demand.next_up:
            found = places(alert.message, self._band)
            if found and (alone or not self._is_denied(alert.message, found[0], home)):
                # Setting out before the whole set is heard saves words, if a tuner is to spare.
                (channels if alert.is_matched else spare).append(found[0].name)
                sounds += [alert.message.sound] if alert.is_matched else []
                if alone or found[0].name != home:  # one at home takes no tuner of its own
                    break
        sound = next((key for key in sounds if key and not self._band.channels[key[0]].fm), None)
        return list(dict.fromkeys(channels)), spare, sound

    def _awaited_carriers(self, demand: Demand) -> list[str]:
        carriers = (c for message in demand.awaited for c in places(message, self._band)[:1])
        return [channel.name for channel in carriers if channel.heard >= channel.probed]

    def _is_wasted(
        self, home: str, demand: Demand, channels: list[str | None], awaited: list[str]
    ) -> bool:
        """Nobody hears the programme behind an alert, so its tuner may do more good on watch."""
        if demand.playing is None:
            return demand.inaudible
        others = any(channel.name not in (home, *channels) for channel in self._watch.ews)
        # The next one's Trigger may be over before this one's last words are.
        followed = home not in awaited and not set(awaited) <= set(channels)
        return demand.inaudible or (demand.goes_on and others) or followed

    def _is_denied(self, message: Message, carrier: Channel, home: str | None) -> bool:
        """A relayed alert that its carrier has not begun must not keep a tuner from others."""
        denied = message.status is Status.RELAYED and message.silence > DENIAL
        others = (channel.name not in (carrier.name, home) for channel in self._watch.ews)
        return denied and message.identity.source is Source.EWS and any(others)

    def _choose_monitored(self, now: float) -> Channel | None:
        """With no programme or alert to play, one tuner stays where warnings are most likely."""
        good = [channel for channel in self._watch.ews if now - channel.heard < 2 * REPEAT]
        if self._fsk and not self._watch.ews:  # the audible signal is heard only by staying
            fm = (
                channel for channel, _ in self._band.stations() if channel.fm and channel.in_reach
            )
            good = [c for c in fm if max(c.heard, c.glimpsed) >= c.probed and c.glimpsed > NEVER]
        if self._monitored not in good:
            self._monitored = min(good, key=promise, default=None)
        return self._monitored

    def _roam(
        self, now: float, free: dict[int, Report], posts: dict[int, Order], situation: Situation
    ) -> dict[int, Order]:
        demand, watch = situation.demand, self._watch
        watches = watch.due(first_sweep=self._scan_order.is_first_sweep())
        errands: list[Job] = []
        hurry = False
        if demand.next_up or demand.sought:
            alerts = [*demand.next_up, *demand.sought]
            errands += self._alert_errands(alerts, now)
            watches, hurry = self._for_relays(alerts, watches, now)
        if situation.listening and self._programme.sought:
            interval = _RETRY if self._programme.is_silent else _SETTLED_RETRY
            errands += [Job(channel, Task.STAY, interval) for channel in self._programme.sought]
        errands += watch.errands(now)

        def scan(taken: Collection[str], idle: bool) -> Job | None:
            return self._scan_order.next(
                now,
                taken,
                idle=idle,
                patient=self._programme.searching or not watch.ews,
                hurry=hurry,
                helped=self.schedule.is_scanning_dab(),
                television=not watch.ews,
            )

        covered = {post.channel for post in posts.values() if post.channel}
        needs = Needs(covered, watches, errands, scan, situation.is_judged, hurry)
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
        faded = [c for m in relayed for c in places(m, self._band)[:1] if c.heard < c.probed]
        return [replace(j, interval=REST) if j.channel in faded else j for j in watches], hurry

    def _alert_errands(self, alerts: Sequence[Alert], now: float) -> Iterator[Job]:
        for alert in alerts:
            task = Task.STAY if alert.reception is Reception.INAUDIBLE else Task.LISTEN
            for channel in places(alert.message, self._band):
                interval = _AT_ONCE if _may_go_on(alert, channel, now) else _RETRY
                yield Job(channel, Task.STAY if channel.fm else task, interval)


def _may_go_on(alert: Alert, carrier: Channel, now: float) -> bool:
    """Its carrier is back after a fade, and has yet to say whether the message has ended."""
    message = alert.message
    unheard = message.status in (Status.TRIGGER, Status.SUSTAIN) and now - message.carried > SILENCE
    return alert.is_matched and unheard and carrier.heard >= carrier.probed


def _assign(posts: Sequence[Order], working: dict[int, Report]) -> dict[int, Order]:
    """Give each post a tuner, with as few retunes as can be."""
    orders: dict[int, Order] = {}
    left = []
    for post in posts:
        there = [t for t in working if working[t].channel == post.channel and t not in orders]
        if len(there) > 1:
            there.sort(key=lambda t: (not working[t].enough_alone, not working[t].locked))
        if there:
            orders[there[0]] = post
        else:
            left.append(post)
    if left:
        orders.update(zip([tuner for tuner in working if tuner not in orders], left, strict=False))
    return orders


def _parked(reports: Sequence[Report], orders: dict[int, Order]) -> dict[int, Order]:
    """Orders for the failed tuners, on channels where they cannot be taken for an aerial."""
    used = {order.channel for order in orders.values()}
    unused = next(channel for channel in BAND_III if channel not in used)
    return {
        tuner: Order(r.channel if r.channel and r.channel not in used else unused, Role.FAILED)
        for tuner, r in enumerate(reports)
        if tuner not in orders
    }
