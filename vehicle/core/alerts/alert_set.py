"""A message's area, put together from the one to four FIGs of its set (TS 104 089 clause 6.4.4)."""

from dataclasses import dataclass, field

from positioning import Area, LocationCode

Codes = frozenset[LocationCode]


@dataclass
class _Parts:
    """A set as one channel sends it. A relay may pack the same codes differently."""

    since: float
    earlier: Codes = frozenset()  # of sets that it broke off, or packed otherwise
    size: int | None = None
    codes: dict[int, Codes] = field(default_factory=dict)  # by NFF

    @property
    def heard(self) -> Codes:
        return self.earlier.union(*self.codes.values())


class AlertSet:
    def __init__(self) -> None:
        self.whole: Codes | None = None  # empty for the whole ensemble
        self._parts: dict[str, _Parts] = {}

    @property
    def codes(self) -> Codes:
        """As much of it as has been heard."""
        heard = (parts.heard for parts in self._parts.values())
        return frozenset().union(*heard) if self.whole is None else self.whole

    @property
    def heard_so_far(self) -> Area:
        return Area(tuple(self.codes))

    def take(self, channel: str, t: float, codes: Codes, first: bool, to_come: int) -> float | None:
        """Add a FIG. If it shows a set with another area, return when that set began."""
        parts = self._parts.setdefault(channel, _Parts(t))
        resized = first and parts.size not in (None, to_come + 1)
        if resized or parts.codes.get(to_come, codes) != codes:
            parts = self._parts[channel] = _Parts(t, parts.heard)
            began = t
        else:
            began = parts.since if len(parts.codes) != parts.size else t
        if self.whole is not None and not codes <= self.whole:
            return began
        if first and self.whole is not None and len(parts.codes) != parts.size:
            parts.codes.clear()  # odd FIGs from before may be of a like message, relayed late
        parts.codes[to_come] = codes
        if first:
            parts.size = to_come + 1
        if parts.size is not None and parts.codes.keys() >= set(range(parts.size)):
            whole = frozenset().union(*parts.codes.values())
            if self.whole not in (None, whole):
                return began
            if not self.codes <= whole:  # the part that was heard before is of another set
                self._parts[channel] = _Parts(t, parts.earlier)
                return began
            self.whole = whole
        return None
