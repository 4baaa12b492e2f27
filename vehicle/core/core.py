"""The receiver without its devices. Reports, sound and the time go in; orders and events come out.

Each tick is `hear`, `plan`, `take` for what the tuners decoded, `decide` and `render`.
`next_tick` then says when the next is needed.

    reports -> log -> on air -> matching -> alert mode -> demand -> tuner plan -> orders
"""

from collections.abc import Sequence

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
from vehicle.core.audibility import Audibility, Key
from vehicle.core.calendar import Calendar
from vehicle.core.display import Display
from vehicle.core.events import Outbox
from vehicle.core.heard import is_word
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
from vehicle.core.protection import Assessor, Protection
from vehicle.core.tuning_memory import Band
from vehicle.settings import Settings

_PREPARED = 2  # alerts whose sound is decoded in advance


class Core:
    def __init__(self, settings: Settings, memory: Memory, cushion: float = 0.0) -> None:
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
        self.playout = Playout(cushion)
        self.display = Display(self.out, self.band, self.calendar, memory.history)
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
    def listening(self) -> bool:
        return self.occupied and self.source_active and not self.asleep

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
        self.planner.hear(reports, before, now)
        self.calendar.advance(now, fix.utc)
        for report in reports:
            if report.channel and report.ensemble and report.locked and report.clock is not None:
                has_ews = self.band.channels[report.channel].ews
                self.calendar.hear(report.ensemble.eid, report.clock, has_ews)
        self.programme.update(now)
        choice = self.programme.choice if self.listening else None
        home = self.band.channels[choice.channel] if choice else self.planner.minding
        listener = self._listener
        listener.asleep = self.domestic and self.asleep
        listener.home = home.name if home else None
        listener.home_speaks = home is not None and home.ews and home.heard == now
        for signal in self.hearing.signals(reports, isdb, self.utc, now) if self.occupied else ():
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
        if self.occupied:
            situation = Situation(demand, self.listening, self._is_judged, self.asleep, self.utc)
            self.orders = self.planner.plan(now, self.reports, situation)
        else:
            self.orders = [Order(None, Role.OFF)] * len(self.reports)
        if self.domestic:
            self.out.show("tuner_power", on=self.orders[0].channel is not None)

        begins = self._sounds_wanted(demand)
        tasks, tuned, listed = [], [], []
        for order in self.orders:
            subchannels = {}
            for key, begin in begins.items():
                if key[0].channel != order.channel:
                    continue
                tuned.append(key)
                if self.band.channels[key[0].channel].log is key[0]:  # and not a stranger's
                    subchannels[key[1]] = begin
                    listed += [key] if self._is_listed(key) else []
            tasks.append((order, subchannels))
        self.audibility.step(now, tuned, listed)
        return tasks

    def _sounds_wanted(self, demand: Demand) -> dict[Key, float]:
        """The programme, its copies that are being tried, and alerts; each with its beginning."""
        now, playout = self.now, self.playout
        alerts: dict[Key, float] = {playout.alert_key: now - TICK} if playout.alert_key else {}
        wanted = self.listening and self.planner.scan_progress is None
        sampled = [*self.programme.tried] if wanted else []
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
        return playout.want(self.programme.key if wanted else None, sampled, alerts, now)

    def _demand_now(self) -> Demand:
        playing, finished = self.playout.alert, self.playout.finished
        return demand_of(self.mode, self.on_air, self.fix.code, playing, finished, self.now)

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

    def decide(self) -> None:
        now, playout, display = self.now, self.playout, self.display
        self._finish()
        if self._switch():  # the place of one that is replaced is taken at once, with no programme
            self._switch()
        for message, reason in self.rules.ignored(now):
            display.ignored(message, reason)
        if self.mode.alerts:
            self._demand = self._demand_now()
        playout.hold(self._demand.expecting and self.occupied, now)
        choice = self.programme.choice if self.occupied and not self.asleep else None
        display.refresh(playout, choice.label if choice else None)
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
        playout, display, replaced = self.playout, self.display, False
        free = self.occupied and playout.alert is None
        sounded = self.audibility.sounded(playout.alert_key)
        for switch in self.rules.step(self.now, self._reception, free, sounded):
            message = switch.message
            replaced |= switch.ending == Ending("replaced")
            if switch.ending is None:
                display.started(message)
                if message.identity.text_only:
                    playout.clip = None
                else:
                    playout.start(message, switch.begin)
            elif message is playout.alert:
                log = playout.alert_key[0] if playout.alert_key else None
                playout.end(switch.ending, log.frames[-1].t if log and log.frames else self.now)
            else:
                display.ended(message, switch.ending.reason)
        self._finish()
        return replaced

    def _reception(self, alert: Alert) -> Reception:
        has_sound = self.playout.has_sound(alert.message.sound, alert.begin, self.now)
        return reception(alert, self.band, self.audibility, has_sound, self.planner.swept, self.now)

    def speak(self, clip: Clip) -> None:
        """The text alert, read out. It is a real warning, so a replay or a test gives way."""
        if self.display.text_alert:
            self.display.stop_clip("replaced")
            self.playout.clip = clip

    def render(self, count: int) -> Stereo:
        volume = max(self.volume, self.settings.alert_volume) if self.warning else self.volume
        return self.playout.render(count, self.now, volume)

    def next_tick(self) -> float:
        now, demand = self.now, self._demand
        if self.warning or self.playout.holding or demand.next_up or demand.awaited:
            return now + TICK
        signalled = bool(self.on_air.messages or self.on_air.announced)
        return self.planner.next_tick(now, self.playout.in_hand, signalled)

    def _finish(self) -> None:
        message = self.playout.alert
        if (ending := self.playout.finish(self.now)) and message:
            self.display.ended(message, ending.reason)
