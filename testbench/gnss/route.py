"""Where the simulated car is at each moment."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from positioning.code import check_position
from positioning.reading import distance_m


class Waypoint(NamedTuple):
    t: float
    lat: float
    lon: float


@dataclass(frozen=True)
class Route:
    """Straight lines between points; the car stands before the first and after the last.

    `no_fix` holds (from, until) in seconds: tunnels and garages. `until` may be math.inf.
    """

    points: tuple[Waypoint, ...]
    no_fix: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if not self.points:
            raise ValueError("a route needs at least one point")
        for point in self.points:
            check_position(point.lat, point.lon)
        for number, (before, after) in enumerate(pairwise(self.points), 2):
            if not after.t >= before.t:
                raise ValueError(f"point {number} of the route is earlier than the one before it")

    @classmethod
    def fixed(cls, lat: float, lon: float) -> "Route":
        return cls((Waypoint(0.0, lat, lon),))

    @classmethod
    def driven(cls, places: Iterable[tuple[float, float]], speed_kmh: float) -> "Route":
        """Through the places at a steady speed, from t = 0."""
        if not 0 < speed_kmh < math.inf:
            raise ValueError(f"the speed must be above 0 km/h, not {speed_kmh:g}")
        points: list[Waypoint] = []
        for lat, lon in places:
            check_position(lat, lon)
            t, *before = points[-1] if points else (0.0, lat, lon)
            metres = distance_m(before[0], before[1], lat, lon)
            points.append(Waypoint(t + metres * 3.6 / speed_kmh, lat, lon))
        return cls(tuple(points))

    def position(self, t: float) -> tuple[float, float]:
        """Where the car really is, whether or not it has a fix."""
        index = bisect_right(self.points, t, key=lambda point: point.t)
        a, b = self.points[max(index - 1, 0)], self.points[min(index, len(self.points) - 1)]
        if a is b:
            return a.lat, a.lon
        share = (t - a.t) / (b.t - a.t)
        return a.lat + share * (b.lat - a.lat), wrap(a.lon + share * wrap(b.lon - a.lon))

    def has_fix(self, t: float) -> bool:
        return not any(start <= t < stop for start, stop in self.no_fix)


def wrap(degrees: float) -> float:
    """Bring a longitude, or a difference of two, within ±180."""
    return math.remainder(degrees, 360)
