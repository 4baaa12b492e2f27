"""The user's "dismiss repeats" and "dismiss incident" (TS 104 089 clause 7.4.2)."""

from enum import Flag, auto

from msgspec import Struct
from msgspec.structs import replace

from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.model import Identity, Source

LAPSE = 7 * 24 * 3600.0
_REFRESH = 3600.0  # each change is written to flash, and a week needs no finer grain
_STARTS = (Stage.L1Start, Stage.L2Start)
_RDS_INCIDENT = 16  # no IId is so large, so a PI code is never taken for an EId


class Dismissed(Flag):
    NOTHING = 0
    REPEATS = auto()
    INCIDENT = auto()


class Dismissal(Struct, frozen=True):
    whole_incident: bool
    seen: float | None  # UTC by the broadcaster's clock: a head unit's own may be years out


class Dismissals:
    def __init__(self, entries: dict[tuple[int, int], Dismissal] | None = None) -> None:
        self.entries = dict(entries or {})  # by EId and IId

    def add(self, identity: Identity, whole_incident: bool, utc: float | None) -> None:
        if key := _key(identity):
            whole_incident |= self.of(identity) is Dismissed.INCIDENT
            self.entries[key] = Dismissal(whole_incident, utc)

    def hear(self, identity: Identity, may_reset: bool, utc: float | None) -> None:
        key = _key(identity)
        if key is None or key not in self.entries or identity.stage is Stage.Test:
            return  # a test's IId has no meaning (clause 6.4.3)
        seen = self.entries[key].seen
        age = None if utc is None or seen is None else abs(utc - seen)
        if (may_reset and identity.stage in _STARTS) or (age is not None and age > LAPSE):
            del self.entries[key]
        elif utc is not None and (age is None or age > _REFRESH):
            self.entries[key] = replace(self.entries[key], seen=utc)

    def all_clear(self, identity: Identity) -> None:
        """RDS has no incidents: a dismissal holds until the station is heard with another PTY."""
        if identity.source is Source.RDS:
            self.entries.pop((identity.carrier, _RDS_INCIDENT), None)

    def of(self, identity: Identity) -> Dismissed:
        key = _key(identity)
        if key is None or key not in self.entries:
            return Dismissed.NOTHING
        return Dismissed.INCIDENT if self.entries[key].whole_incident else Dismissed.REPEATS


def _key(identity: Identity) -> tuple[int, int] | None:
    if identity.source is Source.EWS and identity.incident is not None:
        return identity.carrier, identity.incident
    if identity.source is Source.RDS and not identity.text_only:
        return identity.carrier, _RDS_INCIDENT
    return None
