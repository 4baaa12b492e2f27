"""The receiver's one notion of the time, by which dismissals and kept warnings grow old.

Within a run, ages come from the monotonic clock alone. A head unit's own date may be years out, so
the time between two runs comes from GNSS, or else from the ensembles that send EWS. Any of those
may be wrong too, so there are two questions:

    age(stamp)              the best guess. Act on it, but keep what it calls old: it may change.
    has_expired(stamp, s)   proven, by the monotonic clock or by two clocks that agree. Delete.
"""

from msgspec import Struct

WEEK = 7 * 24 * 3600.0
_YEAR = 365 * 24 * 3600.0  # a longer time between runs is more likely a wrong clock
_AGREEMENT = 120.0  # an ensemble may tell the time only to the minute
_JITTER = 0.5  # a clock that moves by less is left as it was, so that stored dates stay the same
_MOST_ENSEMBLES = 32


class Stamp(Struct, frozen=True, omit_defaults=True):
    """When something happened. `Calendar.lasting` gives the form to store."""

    t: float | None = None  # on this run's clock; None if it was in an earlier run
    utc: float | None = None  # seconds since 1970, as that earlier run believed
    before: float | None = None  # if `utc` is missing or absurd: the start of a later run


class _Clock(Struct, frozen=True):
    offset: float  # its UTC minus this run's clock
    ews: bool


class Calendar:
    def __init__(self) -> None:
        self.now = 0.0
        self._gnss: float | None = None
        self._ensembles: dict[int, _Clock] = {}
        self._offset: float | None = None  # the best clock's
        self._trusted: list[float] = []  # the offsets that may tell the time between runs
        self._confirmed = False

    def advance(self, now: float, gnss_utc: float | None = None) -> None:
        self.now = now
        if gnss_utc is not None and _has_moved(self._gnss, gnss_utc - now):
            self._gnss = gnss_utc - now
            self._choose()

    def hear(self, eid: int, offset: float, ews: bool) -> None:
        """An ensemble's UTC minus this run's clock, and whether the ensemble sends EWS."""
        known = self._ensembles.get(eid)
        if known is None or known.ews != ews or _has_moved(known.offset, offset):
            self._ensembles[eid] = _Clock(offset, ews)
            if len(self._ensembles) > _MOST_ENSEMBLES:
                del self._ensembles[next(iter(self._ensembles))]
            self._choose()

    @property
    def utc(self) -> float | None:
        return self.date(self.stamp())

    def stamp(self) -> Stamp:
        return Stamp(self.now)

    def date(self, stamp: Stamp) -> float | None:
        """In seconds since 1970. A stamp of this run gains its date when a clock is heard."""
        if stamp.t is None:
            return stamp.utc
        return None if self._offset is None else stamp.t + self._offset

    def age(self, stamp: Stamp) -> float | None:
        """In seconds. None for an earlier run's stamp while no trusted clock makes sense of it."""
        return self._since(stamp.utc) if stamp.t is None else self.now - stamp.t

    def seems_older(self, stamp: Stamp, seconds: float) -> bool:
        """Reason enough to pass something over, but not to delete it."""
        age = self.age(stamp)
        if age is None:
            age = self._since(stamp.before)
        return (age is not None and age > seconds) or (stamp.t is None and self.now > seconds)

    def has_expired(self, stamp: Stamp, seconds: float) -> bool:
        if stamp.t is None and not self._confirmed:
            return self.now > seconds
        return self.seems_older(stamp, seconds)

    def lasting(self, stamp: Stamp) -> Stamp:
        """As the next run is to find it. One with no usable date grows old from this run on."""
        if stamp.t is not None:
            date = self.date(stamp)
            return Stamp(utc=None if date is None else round(date, 1))
        undated = self._since(stamp.utc) is None and self._since(stamp.before) is None
        if undated and self._confirmed and self._offset is not None:
            return Stamp(utc=stamp.utc, before=round(self._offset))
        return stamp

    def _since(self, utc: float | None) -> float | None:
        """Where trusted clocks differ, the least. A step back tells nothing."""
        if utc is None:
            return None
        gaps = [offset - utc for offset in self._trusted]  # from then to the start of this run
        sensible = [gap for gap in gaps if -_AGREEMENT <= gap <= _YEAR]
        return self.now + max(0.0, min(sensible)) if sensible else None

    def _choose(self) -> None:
        gnss = [] if self._gnss is None else [self._gnss]
        ews = [clock.offset for clock in self._ensembles.values() if clock.ews]
        everyone = gnss + [clock.offset for clock in self._ensembles.values()]

        def agreeing(offset: float, others: list[float]) -> list[float]:
            return [other for other in others if abs(other - offset) <= _AGREEMENT]

        self._trusted = gnss or ews
        # Of two dates that nothing else supports, the later: a clock that fails mostly falls back.
        best = max(self._trusted or everyone, key=lambda o: (len(agreeing(o, everyone)), o))
        self._confirmed = bool(self._trusted) and len(agreeing(best, everyone)) > 1
        if self._confirmed:
            self._trusted = [best]
        # GNSS reaches us up to a second late, so an ensemble that agrees with it is more exact.
        self._offset = next(iter(agreeing(best, ews)), best)


def _has_moved(before: float | None, offset: float) -> bool:
    return before is None or abs(offset - before) > _JITTER
