"""The receiver without its devices. Reports, sound and the time go in; orders and events come out.

Each tick is `hear`, `plan`, `take` for whatever the tuners decoded, then `decide` and `render`.
"""

from collections.abc import Sequence

from positioning import Fix
from tuners.channels import BAND_III
from tuners.link import Presence
from tuners.report import Report
from vehicle.alerts.dismissals import Dismissals
from vehicle.alerts.hearing import Hearing
from vehicle.alerts.model import Alert, Ended, Ignored, Source, Started, State
from vehicle.alerts.rules import Rules
from vehicle.display import Display
from vehicle.events import Outbox
from vehicle.memory import Memory
from vehicle.planning import planner, reach
from vehicle.planning.band import Band
from vehicle.planning.programme import Programme
from vehicle.planning.scout import Scout, Situation
from vehicle.planning.visit import Order, Role
from vehicle.playout import Key, Playout, key_of
from vehicle.protection import Protection, assess, is_watched
from vehicle.settings import Settings
from vehicle.sound.sink import Stereo

TICK = 0.048  # two CIFs
_HEAD_START = 0.65  # a programme starts at once if its ensemble is tuned, from signal still held
_LONELY = 2.0  # a last tuner waits so long for a lost programme before it looks elsewhere


class Core:
    def __init__(self, settings: Settings, memory: Memory, cushion: float = 0.0) -> None:
        self.settings = settings
        self.out = Outbox()
        self.band = Band(BAND_III, memory.stations)
        self.programme = Programme(self.band, memory.choice)
        self.rules = Rules(Dismissals(dict(memory.dismissals)), settings.wake_for_level_2)
        self.hearing = Hearing(settings)
        self.playout = Playout(cushion)
        self.display = Display(self.out, self.band)
        self.roamer: planner.Roamer = Scout(self.band)
        self.fix = Fix()
        self.volume = memory.volume
        self.occupied = self.source_active = True
        self.asleep = False
        self.sound_fault: str | None = None
        self.protection = Protection("searching")
        self.watching: tuple[Source, ...] = ()
        self.reports: Sequence[Report] = ()
        self.orders: Sequence[Order] = ()
        self.now = 0.0
        self._sentry: str | None = None

    @property
    def listening(self) -> bool:
        return self.occupied and self.source_active and not self.asleep

    def hear(self, now: float, reports: Sequence[Report], fix: Fix) -> None:
        self.now = self.out.now = now
        self.reports, self.fix = reports, fix
        code = str(fix.code) if fix.code else None
        self.out.show("position", blank=code is None, code=code, stale=fix.stale)
        for report in reports:
            self.band.hear(report, now, TICK)
            if report.channel and report.presence is Presence.EMPTY and not report.fault:
                self.band.found_empty(report.channel, now)
            if report.locked and report.clock is not None:
                self.rules.utc = now + report.clock
        self.programme.update(now)
        choice = self.programme.choice if self.listening else None
        home = self.band.channels[choice.channel] if choice else None
        self.rules.code = fix.code
        self.rules.home = home.name if home else None
        self.rules.home_speaks = home is not None and home.ews and home.heard == now
        for signal in self.hearing.signals(reports, self.band, now):
            self.rules.hear(signal, now)

    def plan(self) -> list[tuple[Order, dict[int, float]]]:
        """For each tuner its order, and the sub-channels to decode with the times to begin at."""
        now, playout = self.now, self.playout
        candidates = [a for a in self.rules.candidates(now) if not a.identity.text_only]
        if self.occupied:
            posts = planner.keep_posts(self._needs(candidates), self.reports)
            situation = self._situation(posts, candidates)
            self.orders = planner.complete(posts, self.roamer, now, self.reports, situation)
        else:
            self.orders = [Order(None, Role.OFF)] * len(self.reports)
        choice, subchannel = self.programme.choice, self.programme.subchannel
        programme = None
        if self.listening and choice and subchannel is not None:
            programme = (choice.channel, subchannel)
        begins: dict[Key, float] = {programme: now - _HEAD_START} if programme else {}
        # One that could not be received is still decoded wherever that costs no tuner.
        doubtful = [alert for alert in self.rules.missing() if alert.state is State.MATCHED]
        for alert in (*doubtful[:2], *candidates[:2]):
            if key := key_of(alert):
                begins.setdefault(key, alert.begin)
        if playout.alert and playout.alert_key:
            begins.setdefault(playout.alert_key, playout.alert.begin)
        playout.want(programme, begins)
        return [
            (order, {key[1]: t for key, t in begins.items() if key[0] == order.channel})
            for order in self.orders
        ]

    def _needs(self, candidates: Sequence[Alert]) -> list[Order]:
        now, choice = self.now, self.programme.choice
        alone = sum(not report.fault for report in self.reports) < 2
        needs = [Order(key[0], Role.ALERT)] if (key := self.playout.alert_key) else []
        spare: list[Order] = []
        for alert in candidates:
            if channels := reach.places(alert, self.band):
                # Setting out before the whole set is heard saves words, if a tuner is to spare.
                matched = alert.state is State.MATCHED
                (needs if matched else spare).append(Order(channels[0].name, Role.ALERT))
                break
        if choice and self.listening:
            if not (alone and self.programme.lost_for(now) > _LONELY):
                post = Order(choice.channel, Role.PROGRAMME)
                at_home = not self.playout.alert and any(n.channel == post.channel for n in needs)
                needs.insert(0 if at_home else len(needs), post)
            if alone and needs and needs[0].channel != choice.channel:
                self.programme.rest(now)
        elif not alone and self.roamer.swept and (sentry := self._choose_sentry()):
            spare.append(Order(sentry, Role.WATCH))
        return needs if alone else needs + spare

    def _choose_sentry(self) -> str | None:
        """With no programme to play, one tuner stays on an EWS ensemble."""
        good = [c for c in self.band.channels.values() if c.ews and self.now - c.heard < 2.5]
        if self._sentry not in [channel.name for channel in good]:
            self._sentry = max(good, key=lambda c: c.snr_db).name if good else None
        return self._sentry

    def _situation(self, posts: dict[int, Order], candidates: Sequence[Alert]) -> Situation:
        places = [reach.places(alert, self.band) for alert in (*self.rules.missing(), *candidates)]
        sought = [channel for channels in places for channel in channels]
        choice = self.programme.choice
        if choice and self.listening:
            sought += [*self.programme.alternatives, self.band.channels[choice.channel]]
        return Situation(
            {post.channel for post in posts.values() if post.channel},
            sought,
            hurry=not all(places),
            curious=self.programme.query is not None and self.programme.subchannel is None,
        )

    def decide(self) -> None:
        now, rules, playout = self.now, self.rules, self.playout
        self._finish()
        waiting = [
            a for a in (*rules.candidates(now), *rules.missing()) if a.state is State.MATCHED
        ]
        swept = self.roamer.swept
        for decision in rules.step(
            now,
            audible=[a for a in waiting if playout.is_audible(a, now)],
            listed=[a for a in waiting if reach.is_listed(a, self.reports)],
            absent=[a for a in waiting if reach.is_absent(a, self.band, self.reports, now, swept)],
            free=playout.alert is None,
        ):
            match decision:
                case Started(alert):
                    self.display.started(alert)
                    if not alert.identity.text_only:
                        playout.start(alert)
                case Ended(alert) if alert is playout.alert:
                    playout.end(decision, now)
                case Ended(alert, reason):
                    self.display.ended(alert, reason)
                case Ignored(alert, reason):
                    self.display.ignored(alert, reason)
        self._finish()
        playout.hold(rules.expects_another(now), now)
        choice = self.programme.choice if self.occupied and not self.asleep else None
        self.display.refresh(playout, choice.label if choice else None)
        self._assess()

    def _finish(self) -> None:
        if ending := self.playout.finish(self.now):
            self.display.ended(ending.alert, ending.reason)

    def _assess(self) -> None:
        watched = [c for c, _ in self.band.stations() if is_watched(c, self.now)]
        self.watching = self.hearing.sources(watched, self.now) if self.occupied else ()
        working = [order for order in self.orders if order.role is not Role.FAILED]
        tied = [order.role for order in working] == [Role.PROGRAMME]
        self.protection = assess(
            self.reports,
            ews=Source.EWS in self.watching,
            others=bool(self.watching),
            located=self.fix.code is not None,
            swept=self.roamer.swept or (tied and any(c.surveyed > 0 for c in watched)),
            tied=tied,
            sound_fault=self.sound_fault,
        )
        if not self.occupied:
            self.protection = Protection("inoperable", "The vehicle is not occupied.")
        self.out.show("protection", state=self.protection.state, reason=self.protection.reason)

    @property
    def warning(self) -> bool:
        """Whether what sounds now is an alert."""
        return bool(self.playout.alert or self.playout.clip)

    def render(self, count: int) -> Stereo:
        volume = max(self.volume, self.settings.alert_volume) if self.warning else self.volume
        return self.playout.render(count, self.now, volume)
