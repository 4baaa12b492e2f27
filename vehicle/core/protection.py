"""Whether a warning would get through now, and if not, why not."""

from collections.abc import Sequence

from msgspec import Struct

from positioning import Fix
from tuners.channels import is_uhf
from vehicle.core.alerts.model import Source
from vehicle.core.audibility import Audibility
from vehicle.core.events import Outbox
from vehicle.core.planning.planner import Planner
from vehicle.core.planning.visit import Order, Role
from vehicle.core.tuning_memory import EWS_SILENCE, NEVER, SURVEY, Band, Channel
from vehicle.settings import Settings

_HEARD = 6.0  # longer than a round of the ensembles, and well inside the 10 s of the standard
_WEAK_DB = 5.0  # below this, even a steady signal gives no sound at the usual protection
_STRONG_DB = 15.0  # above this, silence is not the signal's fault
_OLD_POSITION = 120.0  # a car may have crossed several cells by then
_REASSESS = 0.4  # while all is well, and only time has passed
_NAMES = {
    Source.DAB_ALARM: "DAB alarms",
    Source.AEAS: "AEAS texts",
    Source.RDS: "RDS",
    Source.FSK: "the FM control signal",
    Source.ISDB: "television",
}
_WHOLE_ENSEMBLE = "until then, only warnings for a whole ensemble will play."
# For each cause, the state and the reason. The causes are public: HMIs translate them.
_CAUSES = {
    "": ("active", ""),
    "weak_signal": ("active", "The signal is too weak for sound: a warning may only be shown."),
    "old_position": ("active", "The position is old: a warning for this place may be missed."),
    "tuner_lost": ("active", "A tuner or its aerial has failed: a warning may be missed."),
    "scanning": ("active", "The band is being scanned: some ensembles may not be watched yet."),
    "crowded": ("active", "So many ensembles send warnings that one may be late or be missed."),
    "searching": ("searching", "Looking for an ensemble that sends warnings."),
    "no_position": ("no_position", f"Waiting for a position: {_WHOLE_ENSEMBLE}"),
    "no_location_code": ("no_position", f"Enter a location code: {_WHOLE_ENSEMBLE}"),
    "no_ews": ("inoperable", "No ensemble that sends warnings can be received."),
    "single_tuner": ("inoperable", "The only tuner is on a station without DAB warnings."),
    "muted": ("inoperable", "The output is muted: a warning would be shown but not heard."),
    "no_sound": ("inoperable", "A warning would be shown but not heard:"),
    "no_tuner": ("inoperable", "No tuner works:"),
    "unoccupied": ("inoperable", "The vehicle is not occupied."),
}


class Protection(Struct, frozen=True):
    state: str
    reason: str = ""
    cause: str = ""


class Conditions(Struct, frozen=True):
    tuner_faults: Sequence[str | None] = (None,)
    sound_fault: str | None = None
    muted: bool = False
    watching: Sequence[Source] = ()
    occupied: bool = True
    located: bool = True
    old_position: bool = False
    domestic: bool = False
    swept: bool = True
    tied: bool = False  # the only tuner is playing
    weak: bool = False
    crowded: bool = False


class Assessor:
    """Keeps `protection` and `watching` true to what the tuners are doing."""

    def __init__(
        self, settings: Settings, band: Band, audibility: Audibility, planner: Planner, out: Outbox
    ) -> None:
        self._settings, self._band, self._audibility = settings, band, audibility
        self._planner, self._out = planner, out
        self.protection = assess(Conditions(swept=False))
        self.watching: tuple[Source, ...] = ()  # the systems whose warnings would be heard
        self._assessed: tuple[float, object] = (NEVER, None)  # when, and on what facts

    def update(
        self,
        now: float,
        orders: Sequence[Order],
        fix: Fix,
        *,
        occupied: bool,
        sound_fault: str | None,
        muted: bool,
        television: bool,
    ) -> None:
        """`television`: a transport stream is coming from a separate tuner."""
        planner, domestic = self._planner, self._settings.profile == "domestic"
        facts = (
            self._band.changes,
            occupied,
            fix.code is None,
            sound_fault,
            muted,
            planner.aerials.faults,
        )
        calm = self.protection.state == "active" and not domestic
        if calm and now < self._assessed[0] + _REASSESS and facts == self._assessed[1]:
            return
        first, self._assessed = self._assessed[0] == NEVER, (now, facts)
        working = [order for order in orders if occupied and order.role is not Role.FAILED]
        tied = [order.role for order in working] == [Role.PROGRAMME]
        only = self._band.channels[working[0].channel or ""] if tied else None
        reachable = [only] if only else self._band.channels.values() if working else ()
        watched = [channel for channel in reachable if now - channel.heard < _HEARD]
        # Newly tuned, an ensemble has a second in which to send its heartbeat.
        settling = only is not None and only.stayed(now) <= SURVEY
        trusted = only and settling and only.ews and planner.programme.lost_for(now) < 2
        if trusted and self.protection.state != "searching":
            return
        self.watching = self._systems(watched, now, bool(planner.minding and working), television)
        weak = [self._is_too_weak(channel, now) for channel in watched if channel.ews]
        conditions = Conditions(
            planner.aerials.faults,
            sound_fault,
            muted,
            self.watching,
            occupied=occupied,
            located=fix.code is not None,
            old_position=fix.source == "stored" or (fix.age_s or 0.0) > _OLD_POSITION,
            domestic=domestic,
            swept=not settling if tied else planner.swept,
            tied=tied,
            weak=bool(weak) and all(weak),
            crowded=planner.round.is_crowded(now),
        )
        before, new = self.protection, assess(conditions)
        if first or (new.state, new.cause) != (before.state, before.cause):
            self._out.say("protection", state=new.state, reason=new.reason, cause=new.cause)
        self.protection = new

    def _systems(
        self, watched: Sequence[Channel], now: float, minded: bool, television: bool
    ) -> tuple[Source, ...]:
        """A system counts only where there is a sign of it, or the region has it."""
        settings = self._settings
        dab = [c.station.ensemble for c in watched if c.station and not c.fm]
        aeas = bool(dab) if settings.region == "KR" else any(c.has_aeas for c in watched)
        # A start signal is over in seconds: only a tuner that stays can count on hearing it.
        fm = [c for c in watched if c.fm and c.stayed(now) > 3]
        fsk_is_used = settings.region == "JP" or settings.fsk_code != Settings().fsk_code
        found = {
            Source.EWS: minded or any(now - c.ews_heard < EWS_SILENCE for c in watched),
            Source.DAB_ALARM: settings.dab_alarm and any(ensemble.alarms for ensemble in dab),
            Source.AEAS: settings.aeas and aeas,
            Source.RDS: settings.rds and any(now - c.rds_heard < EWS_SILENCE for c in watched),
            Source.FSK: settings.fsk and any(fsk_is_used or c.has_fsk for c in fm),
            Source.ISDB: television or any(is_uhf(c.name) for c in watched),
        }
        return tuple(source for source, on in found.items() if on)

    def _is_too_weak(self, channel: Channel, now: float) -> bool:
        """By its sound, if any has been decoded lately; otherwise by its SNR."""
        if verdicts := self._audibility.verdicts(channel.log, now - _HEARD):
            return not any(verdicts) and channel.snr_db < _STRONG_DB
        return channel.snr_db < _WEAK_DB


def assess(now: Conditions) -> Protection:
    if not now.occupied:
        return _because("unoccupied")
    if all(now.tuner_faults):
        return _because("no_tuner", now.tuner_faults[0])
    if now.sound_fault:
        return _because("no_sound", now.sound_fault)
    if Source.EWS in now.watching:
        holds = {  # the first names the cause, and the reason tells of them all
            "muted": now.muted,
            "no_location_code" if now.domestic else "no_position": not now.located,
            "weak_signal": now.weak,
            "old_position": now.old_position,
            "tuner_lost": any(now.tuner_faults),
            "crowded": now.crowded,
            "scanning": not (now.swept or now.tied),
        }
        cause, *others = [cause for cause in holds if holds[cause]] or [""]
        return _because(cause, " ".join(_CAUSES[other][1] for other in others))
    if not now.swept:
        return _because("searching")
    older = ", ".join(_NAMES[source] for source in now.watching)
    return _because("single_tuner" if now.tied else "no_ews", older and f"Still watched: {older}.")


def _because(cause: str, detail: str | None = None) -> Protection:
    state, reason = _CAUSES[cause]
    return Protection(state, f"{reason} {detail}" if detail else reason, cause)
