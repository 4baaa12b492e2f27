"""The user's "dismiss repeats" and "dismiss incident" (TS 104 089 clause 7.4.2)."""

from collections.abc import Mapping
from enum import Flag, auto
from typing import NamedTuple

from msgspec import Struct

from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.model import Identity, Signal
from vehicle.core.calendar import WEEK, Calendar, Stamp

_REFRESH = 3600.0  # each change is written to flash, and a week needs no finer grain
_STARTS = (Stage.L1Start, Stage.L2Start)
_UNTIL_CLEAR = 16  # no IId is so large, so a PI code is never taken for an EId


class Dismissed(Flag):
    NOTHING = 0
    REPEATS = auto()
    INCIDENT = auto()


class Incident(NamedTuple):
    """An EId is unique only within its ECC. An ECC that is not known stands for any."""

    carrier: int
    number: int
    ecc: int | None = None

    @classmethod
    def of(cls, identity: Identity, ecc: int | None) -> "Incident | None":
        if identity.traits.has_phases and identity.incident is not None:
            return cls(identity.carrier, identity.incident, ecc)
        if identity.traits.dismissed_until_clear and not identity.text_only:
            return cls(identity.carrier, _UNTIL_CLEAR)
        return None

    def __str__(self) -> str:
        country = "" if self.ecc is None else f"{self.ecc:02X}."
        return f"{country}{self.carrier:04X}/{self.number}"

    def may_be(self, other: "Incident | None") -> bool:
        same = other is not None and self[:2] == other[:2]
        return same and other is not None and len({self.ecc, other.ecc} - {None}) < 2


class Dismissal(Struct, frozen=True):
    whole_incident: bool
    seen: Stamp  # it lapses a week after its incident was last heard


class Dismissals:
    def __init__(self, calendar: Calendar, entries: Mapping[Incident, Dismissal]) -> None:
        self.entries = dict(entries)
        self._calendar = calendar

    def add(self, identity: Identity, ecc: int | None, whole_incident: bool) -> None:
        if incident := Incident.of(identity, ecc):
            whole_incident |= self.of(identity, ecc) is Dismissed.INCIDENT
            self.entries[incident] = Dismissal(whole_incident, self._calendar.stamp())

    def hear(self, trigger: Signal, may_reset: bool) -> None:
        stage = trigger.identity.stage
        if stage is Stage.Test:  # a test's IId has no meaning (clause 6.4.3)
            return
        for incident, dismissal in self.in_force(trigger.identity, trigger.ecc).items():
            if may_reset and stage in _STARTS:
                del self.entries[incident]
            elif (self._calendar.age(dismissal.seen) or 0) > _REFRESH:
                self.entries[incident] = Dismissal(dismissal.whole_incident, self._calendar.stamp())

    def all_clear(self, identity: Identity) -> None:
        """RDS has no incidents: a dismissal holds until the station is heard with another PTY."""
        if identity.traits.dismissed_until_clear:
            self.entries.pop(Incident(identity.carrier, _UNTIL_CLEAR), None)

    def of(self, identity: Identity, ecc: int | None) -> Dismissed:
        found = [dismissal.whole_incident for dismissal in self.in_force(identity, ecc).values()]
        return Dismissed.INCIDENT if any(found) else Dismissed.REPEATS if found else Dismissed(0)

    def in_force(
        self, identity: Identity | None = None, ecc: int | None = None
    ) -> dict[Incident, Dismissal]:
        """All of them, or those for one message."""
        wanted = Incident.of(identity, ecc) if identity else None
        return {
            incident: dismissal
            for incident, dismissal in self.entries.items()
            if identity is None or incident.may_be(wanted)
            if not self._calendar.seems_older(dismissal.seen, WEEK)
        }

    def lasting(self) -> dict[Incident, Dismissal]:
        """As the next run is to find them."""
        return {
            incident: Dismissal(dismissal.whole_incident, self._calendar.lasting(dismissal.seen))
            for incident, dismissal in self.entries.items()
            if not self._calendar.has_expired(dismissal.seen, WEEK)
        }
