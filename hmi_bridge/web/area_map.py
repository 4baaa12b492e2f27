"""Lays out an alert's cells, the receiver's own and some towns in a square, north up, to scale."""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

Edges = tuple[float, float, float, float]  # west, south, east and north, in degrees


class Cell(Protocol):
    """What the page needs of a location code. The bridge itself knows nothing of the grid."""

    @property
    def bounds(self) -> Edges: ...

    @property
    def typed(self) -> str | None: ...


ReadCode = Callable[[str], Cell]  # raises ValueError for what is no location code

SIDE = 100
_FILLED = 76  # the rest is margin, with room for the scale and the ring
_SMALLEST_KM = 4.0  # so that a lone cell does not fill the picture
_SMALLEST_CELL = 1.5
_SMALLEST_RING = 5.0
_KM_PER_DEGREE = 111.2

_MAX_TOWNS = 5
_FARTHEST_KM = 60  # a town beyond that gives no bearings
_LETTER_WIDTH, _LINE_HEIGHT = 4.1, 8.0  # of a town's name, as the style sheet draws it
_TOWNS_TOP, _TOWNS_BOTTOM = 9, 82  # below are the scale and the credit
_ARROWS = "→↘↓↙←↖↑↗"


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def middle(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def holds(self, x: float, y: float) -> bool:
        return 0 <= x - self.x <= self.width and 0 <= y - self.y <= self.height

    def overlaps(self, other: "Box") -> bool:
        across = self.x < other.x + other.width and other.x < self.x + self.width
        return across and self.y < other.y + other.height and other.y < self.y + self.height


_COMPASS = Box(92, 0, 8, 17)


class _Projection(NamedTuple):
    """From degrees to kilometres east and south. 180° is no edge, unless opposite the meridian."""

    latitude: float
    meridian: float

    @property
    def across(self) -> float:
        return _KM_PER_DEGREE * math.cos(math.radians(self.latitude))

    def point(self, latitude: float, longitude: float) -> tuple[float, float]:
        east = (longitude - self.meridian + 180) % 360 - 180
        return east * self.across, -latitude * _KM_PER_DEGREE

    def box(self, cell: Edges) -> Box:
        west, south, east, north = cell
        degrees = (east - west) % 360 or 360
        x, y = self.point(north, west + degrees / 2)
        width = degrees * self.across
        return Box(x - width / 2, y, width, (north - south) * _KM_PER_DEGREE)


@lru_cache(maxsize=8)  # each page asks again every second
def lay_out(area: tuple[str, ...], own: str, read: ReadCode) -> dict[str, Any] | None:
    """Cells as [x, y, width, height]. None if there is nothing to draw."""
    try:
        cells = [read(code).bounds for code in [*area, *filter(None, [own])]]
    except ValueError:  # a map with a cell missing would mislead, and the warning needs none
        return None
    if not area:
        return None
    latitude = (min(cell[1] for cell in cells) + max(cell[3] for cell in cells)) / 2
    projection = _Projection(latitude, meridian=cells[-1][0])
    boxes = [projection.box(cell) for cell in cells]
    left, right = min(box.x for box in boxes), max(box.x + box.width for box in boxes)
    top, bottom = min(box.y for box in boxes), max(box.y + box.height for box in boxes)
    per_km = _FILLED / max(right - left, bottom - top, _SMALLEST_KM)

    def place(x: float, y: float) -> tuple[float, float]:
        across, down = x - (left + right) / 2, y - (top + bottom) / 2
        return SIDE / 2 + across * per_km, SIDE / 2 + down * per_km

    def drawn(box: Box) -> Box:
        width, height = (max(km * per_km, _SMALLEST_CELL) for km in box[2:])
        x, y = place(*box.middle)
        return Box(*(round(n, 2) for n in (x - width / 2, y - height / 2, width, height)))

    placed, ring, taken = [drawn(box) for box in boxes], None, [_COMPASS]
    if own:
        # Wider than the cell and hollow: a dot on a small cell makes it look as if it were outside.
        (x, y), radius = placed[-1].middle, max(math.hypot(*placed[-1][2:]) / 2 + 2, _SMALLEST_RING)
        ring = [round(n, 2) for n in (x, y, radius)]
        taken.append(Box(x - radius, y - radius, 2 * radius, 2 * radius))
    towns = [(name, *place(*projection.point(*where))) for name, *where in _towns()]
    km = max(n for power in range(5) for step in (1, 2, 5) if (n := step * 10**power) * per_km < 30)
    return {
        "cells": [list(box) for box in placed[: len(area)]],
        "own": list(placed[-1]) if own else None,
        "ring": ring,
        "inside": bool(own) and any(box.holds(*boxes[-1].middle) for box in boxes[:-1]),
        "towns": list(_labels(towns, taken)) or _nearest(towns, per_km),
        "scale": {"length": round(km * per_km, 2), "label": f"{km} km"},
    }


Towns = Sequence[tuple[str, float, float]]  # the largest first


@cache
def _towns() -> Towns:
    lines = Path(__file__).with_name("towns.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.reader(line for line in lines if not line.startswith("#"))
    return [(name, float(latitude), float(longitude)) for latitude, longitude, name in rows]


def _labels(towns: Towns, taken: list[Box]) -> Iterator[dict[str, Any]]:
    """The largest towns in the picture whose names fit above or below their dots."""
    full = len(taken) + _MAX_TOWNS
    for name, x, y in towns:
        width = len(name) * _LETTER_WIDTH
        if not (0 < x < SIDE and _TOWNS_TOP < y < _TOWNS_BOTTOM and width < SIDE):
            continue
        left = min(max(x - width / 2, 0), SIDE - width)
        for top in (y - _LINE_HEIGHT - 1, y + 1):
            box = Box(left, top, width, _LINE_HEIGHT)
            if not any(map(box.overlaps, taken)):
                taken.append(Box(left - 4, top - 4, width + 8, _LINE_HEIGHT + 8))
                at = [round(n, 2) for n in box.middle]
                yield {"name": name, "at": at, "dot": [round(x, 2), round(y, 2)]}
                break
        if len(taken) == full:
            return


def _nearest(towns: Towns, per_km: float) -> list[dict[str, Any]]:
    """For a picture with no town in it: the way to one, from its middle."""
    name, x, y = min(towns, key=lambda town: math.hypot(town[1] - SIDE / 2, town[2] - SIDE / 2))
    east, south = (x - SIDE / 2) / per_km, (y - SIDE / 2) / per_km
    if (km := math.hypot(east, south)) > _FARTHEST_KM:
        return []
    arrow = _ARROWS[round(math.atan2(south, east) / math.tau * 8)]
    return [{"name": f"{name} {arrow} {km:.0f} km", "at": [SIDE / 2 - 4, 3], "dot": None}]
