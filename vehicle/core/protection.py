"""Whether a warning would get through now, and if not, why not."""

from collections.abc import Iterable, Sequence

from msgspec import Struct

from vehicle.core.alerts.model import Source
from vehicle.core.audibility import Audibility
from vehicle.core.tuning_memory import Channel

_HEARD = 6.0  # longer than a round of the schedule, and well inside the 10 s of the standard
_WEAK_DB = 5.0  # below this, even a steady signal gives no sound at the usual protection
_STRONG_DB = 15.0  # above this, silence is not the signal's fault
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
    "crowded": ("active", "So many ensembles send warnings that one may be late or be missed."),
    "weak_signal": ("active", "The signal is too weak for sound: a warning may only be shown."),
    "searching": ("searching", "Looking for an ensemble that sends warnings."),
    "no_position": ("no_position", f"Waiting for a position: {_WHOLE_ENSEMBLE}"),
    "no_location_code": ("no_position", f"Enter a location code: {_WHOLE_ENSEMBLE}"),
    "no_ews": ("inoperable", "No ensemble that sends warnings can be received."),
    "single_tuner": ("inoperable", "The only tuner is on a station without DAB warnings."),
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
    watching: Sequence[Source] = ()
    occupied: bool = True
    located: bool = True
    domestic: bool = False
    swept: bool = True
    tied: bool = False  # the only tuner is playing
    weak: bool = False
    crowded: bool = False


def lately_heard(channels: Iterable[Channel], now: float) -> list[Channel]:
    since = now - _HEARD
    return [channel for channel in channels if channel.heard > since]


def is_too_weak(channel: Channel, audibility: Audibility, now: float) -> bool:
    """By its sound, if any has been decoded lately; otherwise by its SNR."""
    if verdicts := audibility.verdicts(channel.name, now - _HEARD):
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
        cause = "weak_signal" if now.weak else "crowded" if now.crowded else ""
        if now.located:
            return _because(cause)
        return _because("no_location_code" if now.domestic else "no_position", _CAUSES[cause][1])
    if not now.swept:
        return _because("searching")
    others = ", ".join(_NAMES[source] for source in now.watching)
    return _because(
        "single_tuner" if now.tied else "no_ews", others and f"Still watched: {others}."
    )


def _because(cause: str, detail: str | None = None) -> Protection:
    state, reason = _CAUSES[cause]
    return Protection(state, f"{reason} {detail}" if detail else reason, cause)
