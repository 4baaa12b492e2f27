"""The receiver without its devices. Reports, sound and the time go in; orders and events come out.

Each tick is `hear`, `plan`, `take` for what the tuners decoded, `decide` and `render`.
`next_tick` then says when the next is needed.

    reports -> log -> on air -> matching -> alert mode -> demand -> tuner plan -> orders
"""

from collections.abc import Mapping, Sequence

from positioning import Fix
from tuners.common.content import Content, Sound
from tuners.dab.link import FRAME_SECONDS
from tuners.isdb.descriptor import IsdbAlarm
from tuners.report import Report
from vehicle.core.alerts.dismissals import Dismissals
from vehicle.core.alerts.hearing import Hearing
from vehicle.core.alerts.matching import Listener
from vehicle.core.alerts.mode import Alert, Reception, State
from vehicle.core.alerts.model import Ending, Source
from vehicle.core.alerts.rules import Rules
from vehicle.core.announcements import Announcements
from vehicle.core.audibility import Audibility, Key
from vehicle.core.calendar import Calendar
from vehicle.core.events import Outbox
from vehicle.core.heard import NEVER, is_word
from vehicle.core.kept.catch_up import CatchUp
from vehicle.core.kept.record import Media
from vehicle.core.kept.shelf import Shelf
from vehicle.core.memory import Memory
from vehicle.core.planning.demand import Demand, demand_of, is_undecided
from vehicle.core.planning.domestic import DomesticPlanner
from vehicle.core.planning.pace import TICK
from vehicle.core.planning.planner import Planner, Situation
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.visit import Order, Role
from vehicle.core.planning.whereabouts import choose_copy, reception, twins
from vehicle.core.playout.playout import Playout
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.core.playout.track import Clip
from vehicle.core.presenter import Presenter
from vehicle.core.protection import Assessor, Protection
from vehicle.core.tuning_memory import Band
from vehicle.settings import Settings

_PREPARED = 2  # alerts whose sound is decoded in advance


class Core:
    def __init__(
        self,
        settings: Settings,
        memory: Memory,
        cushion: float = 0.0,
        media: Mapping[str, Media] | None = None,
    ) -> None:
        self.settings = settings
        self.domestic = settings.profile == "domestic"
        self.out = Outbox()
        uhf = settings.isdb_watched or settings.isdb_scanned
        self.band = Band(memory.stations, settings.fm, settings.fm_low_band, uhf)
        self.audibility = Audibility()
        self.programme = Programme(self.band, self.audibility, memory.choice)
        self.calendar = Calendar()
        self.dismissals = Dismissals(self.calendar, memory.dismissals)
        self._listener = Listener(self.dismissals, wake_for_level_2=settings.wake_for_level_2)
        self.rules = Rules(self._listener)
        self.mode, self.on_air = self.rules.mode, self.rules.on_air
        self.hearing = Hearing(settings, self.band, self.out)
        self.playout = Playout(cushion, settings.amplifier_lead)
        self.announcements = Announcements(
            self.band, self.out, settings.announcements, memory.announcements
        )
        self.shelf = Shelf(self.calendar, memory.warnings, media or {})
        self.presenter = Presenter(
            self.out, self.band, self.calendar, self.rules, self.shelf, self.playout
        )
        minutes = 0 if self.domestic else settings.catch_up_minutes
        self._catch_up = CatchUp(self.shelf, self.calendar, self.dismissals, minutes)
        self._watch_when_empty, self._last_occupied = 60.0 * minutes, 0.0
        parts = (self.band, self.programme, self.audibility, settings, cushion)
        self.planner = DomesticPlanner(*parts, memory.scanned) if self.domestic else Planner(*parts)
        self.fix = Fix()
        self.typed_code = memory.typed_code
        self.volume = memory.volume
        self.presets = dict(memory.presets)
        self.occupied, self.source_active = True, memory.source_active
        self.asleep = self.domestic and memory.asleep
        self.sound_fault: str | None = None
        self.muted = False
        self._assessor = Assessor(settings, self.band, self.audibility, self.planner, self.out)
        self.reports: Sequence[Report] = ()
        self.orders: Sequence[Order] = ()
        self.now = 0.0
        self._demand = Demand()

    @property
    def protection(self) -> Protection:
        return self._assessor.protection

    @property
    def watching(self) -> tuple[Source, ...]:
        return self._assessor.watching

    @property
    def utc(self) -> float | None:
        return self.calendar.utc

    @property
    def on_watch(self) -> bool:
        """An empty car goes on watching for as long as a warning could still be played late."""
        return self.occupied or self.now - self._last_occupied < self._watch_when_empty

    @property
    def _can_be_heard(self) -> bool:
        return not (self.sound_fault or self.muted)

    @property
    def listening(self) -> bool:
        return self.occupied and self.source_active and not self.asleep

    @property
    def _follows_programme(self) -> bool:
        """Behind another source it is followed for its announcements, but not by a last tuner."""
        if self.listening or not self.announcements.expected:
            return self.listening
        return self.band.has_spare_tuner

    @property
    def warning(self) -> bool:
        """Whether what sounds now is an alert."""
        return bool(self.playout.alert or self.playout.clip)

    def hear(
        self, now: float, reports: Sequence[Report], fix: Fix, isdb: Sequence[IsdbAlarm] = ()
    ) -> None:
        if self.domestic and self.typed_code and fix.code is None:
            fix = Fix(self.typed_code, source="typed")
        before, self.now, self.out.now = self.now, now, now
        if fix is not self.fix:
            code = str(fix.code) if fix.code else None
            self.out.show("position", blank=code is None, code=code, stale=fix.stale)
        self.reports, self.fix = reports, fix
        self._last_occupied = now if self.occupied else self._last_occupied
        self.planner.hear(reports, before, now)
        self.calendar.advance(now, fix.utc)
        for report in reports:
            if report.channel and report.ensemble and report.locked and report.clock is not None:
                has_ews = self.band.channels[report.channel].ews
                self.calendar.hear(report.ensemble.eid, report.clock, has_ews)
        self.programme.update(now)
        awake = self.occupied and not self.asleep
        self.announcements.hear(reports, self.programme.listed if awake else None, now)
        choice = self.programme.choice if self._follows_programme else None
        home = self.band.channels[choice.channel] if choice else self.planner.minding
        listener = self._listener
        listener.present = self.occupied
        listener.asleep = self.domestic and self.asleep
        listener.home = home.name if home else None
        listener.home_speaks = home is not None and home.ews and home.heard == now
        for signal in self.hearing.signals(reports, isdb, self.utc, now) if self.on_watch else ():
            self.rules.hear(signal, now)
        self.on_air.step(now)
        listener.code = fix.code  # only now: those Triggers may have been sent before this fix

    def plan(self) -> list[tuple[Order, dict[int, float]]]:
        """For each tuner its order, and the sub-channels to decode with the times to begin at."""
        now = self.now
        for alert in self.mode.alerts.values():
            if alert.is_matched and len(alert.message.copies) > 1:
                choose_copy(alert, self._listener.home, self.audibility, now)
        self.playout.follow()
        self._demand = demand = self._demand_now()
        if self.on_watch:
            situation = Situation(
                demand, self._follows_programme, self._is_judged, self.asleep, self.utc
            )
            self.orders = self.planner.plan(now, self.reports, situation)
        else:
            self.orders = [Order(None, Role.OFF)] * len(self.reports)
        if self.domestic:
            self.out.show("tuner_power", on=self.orders[0].channel is not None)

        begins = self._sounds_wanted(demand)
        for key, begin in self.presenter.keeping.wanted(now).items():
            if key[0].channel in self.planner.covered:  # a passing tuner would give only scraps
                begins.setdefault(key, begin)
        tasks, tuned, listed = [], [], []
        for tuner, order in enumerate(self.orders):
            subchannels = {}
            for key, begin in begins.items():
                if key[0].channel != order.channel or self._only_measures(tuner, key[0].channel):
                    continue
                tuned.append(key)
                if self.band.channels[key[0].channel].log is key[0]:  # and not a stranger's
                    subchannels[key[1]] = begin
                    listed += [key] if self._is_listed(key) else []
            tasks.append((order, subchannels))
        self.audibility.step(now, tuned, listed)
        return tasks

    def _only_measures(self, tuner: int, channel: str) -> bool:
        """Two tuners decode a DAB channel together, but on FM each would give the same sound."""
        return self.band.channels[channel].fm and self.planner.covered.get(channel, tuner) != tuner

    def second_tries(
        self, tasks: Sequence[tuple[Order, dict[int, float]]], spare_time: bool
    ) -> dict[str, set[int | None]]:
        """What is worth decoding again if it fails, as `Tuner.second_tries` takes it."""
        matched = (alert.message.sound for alert in self.mode.alerts.values() if alert.is_matched)
        alerts = {(key[0].channel, key[1]) for key in (self.playout.alert_key, *matched) if key}
        return {
            channel: {None, *(n for n in subchannels if spare_time or (channel, n) in alerts)}
            for order, subchannels in tasks
            if (channel := order.channel) and (subchannels or order.role is not Role.SCAN)
        }

    def _sounds_wanted(self, demand: Demand) -> dict[Key, float]:
        """The programme, its copies that are being tried, and alerts; each with its beginning."""
        now, playout = self.now, self.playout
        alerts: dict[Key, float] = {playout.alert_key: now - TICK} if playout.alert_key else {}
        sampled: list[Key] = []
        if self._follows_programme and self.planner.scan_progress is None:
            sampled += filter(None, (self.programme.key, *self.programme.tried))
        if self.announcements.prepared:
            sampled.append(self.announcements.prepared)
        if playout.alert and twins(playout.alert, self.band, self.audibility):
            sampled += filter(None, (copy.sound for copy in playout.alert.copies))
        prepared = demand.next_up[:_PREPARED]
        if demand.sought:  # one that could not be received is decoded where that costs no tuner
            prepared += [alert for alert in demand.sought if alert.is_matched][:_PREPARED]
        for alert in prepared:
            key = alert.message.sound
            if key is None or key[0].channel not in [order.channel for order in self.orders]:
                continue  # sound that was kept from an earlier visit would be stale
            if alert.state is State.INTERRUPTED:
                sampled.append(key)  # it goes on from the present, not from where it stopped
            else:
                alerts.setdefault(key, alert.begin)
        return playout.want(self._programme_sound(), sampled, alerts, now)

    def _programme_sound(self) -> Key | None:
        """What sounds while there is no alert."""
        wanted = self.listening and self.planner.scan_progress is None
        key = self.programme.key if wanted else None
        if key and self.announcements.elsewhere and key[0].channel not in self.planner.covered:
            key = None  # its tuner has left for an announcement, and the watch would give scraps
        return self.announcements.sound or key

    def _can_stand_in(self, key: Key) -> bool:
        ready = key == self.announcements.sound or self.playout.has_sound(key, NEVER, self.now)
        stayed_on = key[0].channel in self.planner.covered
        return ready and stayed_on and not self.audibility.is_silent(key)

    def _demand_now(self) -> Demand:
        playing, finished = self.playout.alert, self.playout.finished
        demand = demand_of(self.mode, self.on_air, self.fix.code, playing, finished, self.now)
        demand.wished = self.presenter.keeping.wished(self.now)
        demand.diverted = self.announcements.elsewhere
        return demand

    def _is_listed(self, key: Key) -> bool:
        for report in self.reports:
            ensemble = (
                report.ensemble if report.channel == key[0].channel and report.locked else None
            )
            if ensemble and key[1] in ensemble.subchannels:
                return True
        return False

    def _is_judged(self, channel: str, since: float) -> bool:
        """Whether a channel has said since then what it carries, and enough of it to be matched."""
        log = self.band.channels[channel].log
        copy = self.on_air.sending(log)
        alert = self.mode.alerts.get(copy.message) if copy else None
        pending = alert and is_undecided(self.mode, alert, self.fix.code)
        return log.last(is_word) > since - FRAME_SECONDS / 2 and not pending

    def take(self, place: tuple[str, int], content: Content) -> None:
        """What was decoded from a channel and sub-channel. It is of the ensemble now there."""
        key = self.band.channels[place[0]].log, place[1]
        if isinstance(content, Sound):
            self.audibility.hear(key, content, len(content.samples) / RATE, self.now)
        self.playout.take(key, content, self.now)
        self.presenter.keeping.take(key, content)

    def decide(self) -> None:
        now, playout, presenter, rules = self.now, self.playout, self.presenter, self.rules
        presenter.finish(now)
        if self._switch():  # the place of one that is replaced is taken at once, with no programme
            self._switch()
        for message, reason in rules.ignored(now):
            presenter.ignored(message, reason)
        presenter.keeping.step(now, self.fix, (playout.alert, rules.texts.shown))
        if self.mode.alerts:
            self._demand = self._demand_now()
        live = self.warning or self.mode.playing or self._demand.expecting
        due = self._catch_up.due(now, self.fix)
        presenter.catch_up(due if self.occupied and self._can_be_heard and not live else (), now)
        playout.hold(self._demand.expecting and self.occupied, now)
        choice = self.programme.choice if self.occupied and not self.asleep else None
        self.announcements.decide(self._can_stand_in, self.warning or playout.holding, now)
        playout.programme = self._programme_sound()
        inaudible = self.mode.playing and self.mode.playing.reception is Reception.INAUDIBLE
        label = self.announcements.label or (choice.label if choice else None)
        presenter.refresh(label, audible=self._can_be_heard and not inaudible)
        self._assessor.update(
            now,
            self.orders,
            self.fix,
            occupied=self.occupied,
            sound_fault=self.sound_fault,
            muted=self.muted,
            television=self.hearing.television,
        )

    def _switch(self) -> bool:
        """Start and stop alerts as the rules say. Return whether one was replaced."""
        playout, showing = self.playout, self.presenter.showing
        sounded = self.audibility.sounded(playout.alert_key)
        free, late = playout.alert is None, showing is not None and showing.is_late
        switches = self.rules.step(self.now, self._reception, free, sounded, late)
        for switch in switches:
            self.presenter.switch(switch)
        self.presenter.finish(self.now)
        return any(switch.ending == Ending("replaced") for switch in switches)

    def _reception(self, alert: Alert) -> Reception:
        has_sound = self.playout.has_sound(alert.message.sound, alert.begin, self.now)
        return reception(alert, self.band, self.audibility, has_sound, self.planner.swept, self.now)

    def speak(self, clip: Clip) -> None:
        """The text alert, read out. It is a real warning, so a replay or a test gives way."""
        if self.rules.texts.shown:
            self.presenter.stop("replaced")
            self.playout.clip = clip

    def render(self, count: int) -> Stereo:
        volume = max(self.volume, self.settings.alert_volume) if self.warning else self.volume
        block = self.playout.render(count, self.now, volume)
        if self.playout.sounded and self._can_be_heard:
            self.presenter.sounded(self.playout.sounded)
        return block

    def next_tick(self) -> float:
        now, demand = self.now, self._demand
        if self.warning or self.playout.holding or demand.next_up or demand.awaited:
            return now + TICK
        signalled = bool(self.on_air.messages or self.on_air.announced)
        return self.planner.next_tick(now, self.playout.in_hand, signalled)
