"""The planner of a radio at home: one tuner, which is off for most of each minute asleep."""

from collections.abc import Sequence

from msgspec.structs import replace

from tuners.report import Report
from vehicle.core.alerts.mode import State
from vehicle.core.audibility import Audibility
from vehicle.core.planning.monitor import Monitor
from vehicle.core.planning.planner import Planner, Situation
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.round import Work
from vehicle.core.planning.sweep import Sweep
from vehicle.core.planning.visit import Order, Role
from vehicle.core.tuning_memory import NEVER, Band, Channel
from vehicle.settings import Settings

RETRY = 3600.0  # after a scan that found no EWS ensemble (TS 104 089 clause 7.2.2.3)
RESCAN = 7 * 24 * 3600.0  # TS 104 090 clause 5.4
_CLEARLY_STRONGER_DB = 10.0
_GOOD_ENOUGH_DB = 12.0  # for the ensemble that the user prefers
_OFF = Order(None, Role.OFF)


class DomesticPlanner(Planner):
    def __init__(
        self,
        band: Band,
        programme: Programme,
        audibility: Audibility,
        settings: Settings,
        cushion: float,
        scanned: float | None,
    ) -> None:
        super().__init__(band, programme, audibility, settings, cushion)
        self.scanned = scanned  # UTC
        self._preferred = (settings.preferred_ensemble or "").strip().casefold()
        self._sweep: Sweep | None = None
        self._for_user = False
        self._monitor: Monitor | None = None
        self._interrupted = False
        self._retry_at = NEVER
        self._just_scanned = False
        if not any(band.stations()):
            self.rescan(0.0)

    @property
    def swept(self) -> bool:
        return self._sweep is None

    def rescan(self, now: float) -> None:
        """The user's scan: it takes the tuner from the programme, and forgets what has gone."""
        self._sweep, self._for_user = Sweep(self._band, now, self._band.has_fm), True
        self.scan_progress = 0.0

    def plan(self, now: float, reports: Sequence[Report], situation: Situation) -> list[Order]:
        if self._sweep and self._for_user:
            self.programme.rest(now)
            situation = replace(situation, listening=False)
        elif not situation.asleep:
            self._sweep = None
        if not situation.asleep or reports[0].fault:
            self._monitor, self._retry_at = None, NEVER
        if self.scanned is None or self._just_scanned:
            self.scanned = situation.utc or self.scanned
            self._just_scanned = situation.utc is None
        orders = super().plan(now, reports, situation)
        self.minding = self._monitor.channel if self._monitor else None
        if self.minding and now - self.minding.ews_heard > 65:
            self.minding = None  # it has missed a minute's edge
        return orders

    def _roam(
        self, now: float, free: dict[int, Report], work: Work, situation: Situation
    ) -> dict[int, Order]:
        if not free:
            self._interrupted = True
            return {}
        ((tuner, report),) = free.items()
        order = self._sweep_on(now, report) or (
            self._doze(now, report, situation) if situation.asleep else None
        )
        if order is _OFF and self._monitor is None and self._band.uhf():
            order = None  # ISDB-T's wake-up flag has no set time, so the tuner stays on watch
        self._interrupted = False
        return {tuner: order} if order else super()._roam(now, free, work, situation)

    def _sweep_on(self, now: float, report: Report) -> Order | None:
        if self._sweep is None:
            return None
        order = self._sweep.step(now, report)
        self.scan_progress = self._sweep.progress if order and self._for_user else None
        if order is None:
            if self._for_user:
                self._band.forget(unheard_since=self._sweep.began)
            self._sweep, self._monitor = None, None
            self._retry_at, self._just_scanned = now + RETRY, True
        return order

    def _doze(self, now: float, report: Report, situation: Situation) -> Order:
        if self._monitor and self._monitor.failed:
            self._band.demote(self._monitor.channel)
            self._monitor, self._retry_at = None, NEVER
        if self._monitor is None and (channel := self._choose()):
            self._monitor = Monitor(channel, now)
        elif self._monitor and self._interrupted:
            self._monitor.resume(now)
        if monitor := self._monitor:
            vigil = situation.demand.expecting or any(
                alert.state in (State.INTERRUPTED, State.FINISHED)
                for alert in situation.demand.sought
            )
            monitor.step(now, report, vigil)
            if monitor.on:
                return Order(monitor.channel.name, Role.WATCH)
            # Just after a minute's edge is the time for a scan: it is over before the next.
            age = abs((situation.utc or 0) - (self.scanned or 0))
            due = age > RESCAN and not self._just_scanned and now - monitor.channel.heard < 1
        else:
            due = now >= self._retry_at
        if due:
            self._sweep, self._for_user = Sweep(self._band, now, with_fm=False), False
        return self._sweep_on(now, report) or _OFF

    def _choose(self) -> Channel | None:
        """The user's preference, else the one last listened to, unless another is much stronger."""
        known = [(c, station.ensemble) for c, station in self._band.stations() if c.ews]
        if not known:
            return None
        strongest = max((channel for channel, _ in known), key=lambda channel: channel.snr_db)
        for channel, ensemble in known:
            named = self._preferred in (f"{ensemble.eid:04x}", (ensemble.label or "\0").casefold())
            if named and (channel.snr_db >= _GOOD_ENOUGH_DB or channel.heard == NEVER):
                return channel
        choice = self.programme.choice
        for channel, _ in known:
            rival = strongest.snr_db - channel.snr_db > _CLEARLY_STRONGER_DB
            if choice and channel.name == choice.channel and not rival:
                return channel
        return strongest
