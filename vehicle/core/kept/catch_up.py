"""Which kept warning has come to apply: the car has entered its area, a first fix shows that it is
inside, or someone has got back in."""

from positioning import Fix
from vehicle.core.alerts import matching
from vehicle.core.alerts.dismissals import Dismissals, Incident
from vehicle.core.calendar import Calendar
from vehicle.core.kept.record import Record
from vehicle.core.kept.shelf import Shelf

INSIDE = 3.0  # a fix that strays over the edge for a moment has not entered


class CatchUp:
    def __init__(
        self, shelf: Shelf, calendar: Calendar, dismissals: Dismissals, minutes: float
    ) -> None:
        self._shelf, self._calendar, self._dismissals = shelf, calendar, dismissals
        self._window = 60 * minutes
        self._entered: dict[str, float] = {}  # for each record, the first fix inside its area

    def due(self, now: float, fix: Fix) -> list[Record]:
        """Oldest first. Call it at each tick."""
        owed = [r for r in reversed(self._shelf.records) if r.owed and self._is_in_time(r)]
        fixed_at = now - (fix.age_s or 0.0)
        self._entered = {
            record.id: self._entered.get(record.id, fixed_at)
            for record in owed
            if not fix.stale and record.area.covers(fix.code)
        }
        dwell = 0.0 if fix.source == "fixed" else INSIDE - 0.01
        inside = [
            record
            for record in owed
            if not record.area.codes
            or (record.id in self._entered and fixed_at - self._entered[record.id] >= dwell)
        ]
        return [record for record in inside if self._still_holds(record)]

    def _is_in_time(self, record: Record) -> bool:
        age = self._calendar.age(record.sent)
        return age is not None and age < self._window

    def _still_holds(self, record: Record) -> bool:
        """Only the newest message of an incident does, since an all-clear is an Update."""
        identity = record.identity
        dismissed = self._dismissals.of(identity, record.ecc)
        if matching.stage(identity.stage, dismissed, monitor_mode=False, level_2_as_1=False):
            return False
        incident = Incident.of(identity, record.ecc)
        newer = (other for other in self._shelf.records if int(other.id) > int(record.id))
        return incident is None or not any(
            incident.may_be(Incident.of(other.identity, other.ecc))
            for other in newer
            if other.reason != "test"
        )
