"""A value that holds over stretches of time, and how it may go from one to the next."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from vehicle.text import format_time

T = TypeVar("T")


@dataclass(frozen=True)
class Stretch(Generic[T]):
    start: float
    stop: float
    value: T


def stretches_of(changes: Iterable[tuple[float, T]], first: T, end: float) -> list[Stretch[T]]:
    """From the times at which a value changes. One that is replaced at once never held."""
    found = [Stretch(0.0, end, first)]
    for t, value in changes:
        if t >= end:
            break
        last = found.pop()
        if t > last.start:
            found.append(Stretch(last.start, t, last.value))
        start = found.pop().start if found and found[-1].value == value else max(t, last.start)
        found.append(Stretch(start, end, value))
    return found


def between(stretches: Iterable[Stretch[T]], start: float, stop: float) -> list[Stretch[T]]:
    return [
        Stretch(max(one.start, start), min(one.stop, stop), one.value)
        for one in stretches
        if one.start < stop and one.stop > start
    ]


@dataclass(frozen=True)
class Passage(Generic[T]):
    """The rule for one period: the old value, then a gap, then the new one to the end."""

    name: str  # "the sound"
    is_old: Callable[[T], bool]
    is_gap: Callable[[T], bool]
    is_new: Callable[[T], bool]
    deadline: float
    may_waver: bool = False  # until the deadline, the three may come in any order
    may_lapse: bool = False  # gaps are allowed throughout

    def check(self, seen: list[Stretch[T]], wanted: str) -> tuple[float | None, list[str]]:
        """When the new value came to stay, and what was wrong."""
        fine = [self.is_new(s.value) or (self.may_lapse and self.is_gap(s.value)) for s in seen]
        first = 0
        if self.may_waver:
            early = [n for n, s in enumerate(seen) if not fine[n] and s.start < self.deadline]
            first = early[-1] + 1 if early else 0
        arrival = next((n for n in range(first, len(seen)) if fine[n]), None)
        if arrival is None:
            instead = max(seen[max(0, first - 1) :], key=lambda s: s.stop - s.start, default=None)
            found = f"is {instead.value}" if instead else "was not recorded"
            return None, [f"{self.name} {found}, and should be {wanted}"]

        faults = []
        came = seen[arrival].start
        if came > self.deadline:
            faults.append(
                f"{self.name} is not {wanted} until {format_time(came)}, "
                f"{came - self.deadline:.2f} s late"
            )
        after_gap = False
        for index, stretch in enumerate(seen):
            gap = self.is_gap(stretch.value)
            old = self.is_old(stretch.value) and (self.may_waver or not after_gap)
            after_gap = after_gap or gap
            if not (fine[index] or (index < arrival and (gap or old))):
                what = "is interrupted" if gap else f"is {stretch.value}"
                length = stretch.stop - stretch.start
                faults.append(
                    f"{self.name} {what} at {format_time(stretch.start)} for {length:.2f} s"
                )
        return came, faults
