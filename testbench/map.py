"""Alert areas and the car's route as an SVG picture that needs no tiles, fonts or scripts."""

import math
from collections.abc import Sequence
from html import escape
from itertools import groupby, pairwise

from positioning import Area, Bounds
from positioning.reading import EARTH_RADIUS_M
from testbench.gnss.route import Route, wrap

WIDTH, HEIGHT = 640, 400
_MARGIN = 44
_ROW = 20
_SMALLEST_VIEW_M = 1500
_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito
_INK = "#1f2328"
_HALO = 'stroke="#f6f8fa" stroke-width="3" paint-order="stroke"'
_DASHES = ' stroke-dasharray="3 5"'


class _View:
    """An equirectangular projection, true to scale at its middle, that holds all the places."""

    def __init__(self, places: Sequence[tuple[float, float]]) -> None:
        self._meridian = places[0][1]
        lats = [lat for lat, _ in places]
        easts = [wrap(lon - self._meridian) for _, lon in places]
        self.lat, self._east = (min(lats) + max(lats)) / 2, (min(easts) + max(easts)) / 2
        self.lon = wrap(self._meridian + self._east)
        self._shrink = max(math.cos(math.radians(self.lat)), 0.01)
        self.degrees_per_pixel = max(
            (max(lats) - min(lats)) / (HEIGHT - 2 * _MARGIN),
            (max(easts) - min(easts)) * self._shrink / (WIDTH - 2 * _MARGIN),
            _SMALLEST_VIEW_M / _METRES_PER_DEGREE / HEIGHT,
        )

    def point(self, lat: float, lon: float) -> tuple[float, float]:
        x = (wrap(lon - self._meridian) - self._east) * self._shrink / self.degrees_per_pixel
        y = (self.lat - lat) / self.degrees_per_pixel
        return round(WIDTH / 2 + x, 1), round(HEIGHT / 2 + y, 1)

    def outline(self, box: Bounds) -> str:
        x, y = self.point(box.north, (box.west + box.east) / 2)
        width = max((box.east - box.west) * self._shrink / self.degrees_per_pixel, 2)
        height = max((box.north - box.south) / self.degrees_per_pixel, 2)
        return f"M{x - width / 2:.1f} {y}h{width:.1f}v{height:.1f}h{-width:.1f}z"


def draw_map(
    areas: Sequence[tuple[str, Area]],
    route: Route | None = None,
    marks: Sequence[tuple[float, str]] = (),
    until: float | None = None,
) -> str:
    """An <svg> element, or "" if nothing has a place.

    `areas` are (name, area). `marks` are (time, text), shown where the car then was.
    `until` cuts the route off at that time.
    """
    legs = _legs(route, until) if route else []
    places = [place for _, leg in legs for place in leg]
    for box in (box for _, area in areas for box in area.rectangles()):
        middle = (box.west + box.east) / 2
        places += [(box.south, box.west), (box.north, middle), (box.north, box.east)]
    if not places:
        return ""
    view = _View(places)
    shapes: list[str] = []
    legend: list[tuple[str, str]] = []
    for number, (name, area) in enumerate(areas):
        colour = _COLOURS[number % len(_COLOURS)]
        paint = f'fill="{colour}" fill-opacity="0.25" stroke="{colour}"'
        outline = "".join(view.outline(box) for box in area.rectangles())
        if outline:
            shapes.append(f'<path d="{outline}" {paint}><title>{escape(name)}</title></path>')
        swatch = f'<path d="M0 -10h20v11h-20z" {paint}/>' if outline else ""
        legend.append((swatch, name if outline else f"{name}: everywhere"))
    for fix, leg in legs:
        shapes.append(_line([view.point(*place) for place in leg], fix))
    for fix in sorted({fix for fix, leg in legs if len(set(leg)) > 1}, reverse=True):
        legend.append((_line([(0, -4), (20, -4)], fix), "Route" if fix else "Route without a fix"))
    if route:
        start = (0.0, "Start" if len({at for _, leg in legs for at in leg}) > 1 else "Receiver")
        shapes += _marks([(view.point(*route.position(t)), text) for t, text in (start, *marks)])
    for row, (swatch, text) in enumerate(legend, 1):
        place = f"translate(12 {HEIGHT + row * _ROW})"
        shapes.append(f'<g transform="{place}">{swatch}<text x="28">{escape(text)}</text></g>')
    height = HEIGHT + len(legend) * _ROW + 10
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}"'
        f' style="max-width:100%" role="img" aria-label="Map of the alert areas and the route"'
        f' font-family="sans-serif" font-size="12" fill="{_INK}">'
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>'
        f'<rect x="0.5" y="0.5" width="{WIDTH - 1}" height="{HEIGHT}" fill="#f6f8fa"'
        f' stroke="#d0d7de"/>{"".join(shapes)}{_bearings(view)}</svg>'
    )


def _legs(route: Route, until: float | None) -> list[tuple[bool, list[tuple[float, float]]]]:
    """The route in stretches with and without a fix."""
    end = max(route.points[-1].t if until is None else until, 0.0)
    turns = (*(point.t for point in route.points), *(t for span in route.no_fix for t in span))
    times = [0.0, *sorted({t for t in turns if 0 < t < end}), end]
    legs = []
    for fix, group in groupby(pairwise(times), lambda step: route.has_fix(step[0])):
        steps = list(group)
        legs.append((fix, [route.position(t) for t in (steps[0][0], *(b for _, b in steps))]))
    return legs


def _line(points: Sequence[tuple[float, float]], fix: bool) -> str:
    corners = " ".join(f"{x},{y}" for (x, y), _ in groupby(points))
    style = f'fill="none" stroke="{_INK}" stroke-width="2"{"" if fix else _DASHES}'
    return f'<polyline points="{corners}" {style}/>'


def _marks(marks: Sequence[tuple[tuple[float, float], str]]) -> list[str]:
    shapes = []
    taken: list[tuple[float, float, float]] = []
    for (x, y), text in marks:
        width, line = 7.0 * len(text), y - 9
        left = max(4.0, min(x + 6, WIDTH - 4 - width))
        while any(a < left + width and left < b and abs(line - c) < 13 for a, b, c in taken):
            line += 27 if line < y else 14  # under the route, then further down
        taken.append((left, left + width, line))
        shapes.append(f'<circle cx="{x}" cy="{y}" r="4" stroke="#fff"/>')
        shapes.append(f'<text x="{left:.1f}" y="{line:.1f}" {_HALO}>{escape(text)}</text>')
    return shapes


def _bearings(view: _View) -> str:
    """The scale bar, north, and the position of the middle."""
    metres_per_pixel = view.degrees_per_pixel * _METRES_PER_DEGREE
    lengths = (step * 10**power for power in range(8) for step in (1, 2, 5))
    metres = max(length for length in lengths if length / metres_per_pixel <= WIDTH / 4)
    name = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m"
    bar, base = metres / metres_per_pixel, HEIGHT - 12
    middle = f"{abs(view.lat):.3f}° {'NS'[view.lat < 0]}, {abs(view.lon):.3f}° {'EW'[view.lon < 0]}"
    return (
        f'<path class="scale" d="M12 {base - 6}v6h{bar:.1f}v-6" fill="none" stroke="{_INK}"/>'
        f'<text x="{bar + 18:.1f}" y="{base}">{name}</text>'
        f'<text x="{WIDTH - 12}" y="{base}" text-anchor="end">Centre {middle}</text>'
        f'<path d="M{WIDTH - 18} 8l5 14h-10z"/>'
        f'<text x="{WIDTH - 18}" y="36" text-anchor="middle">N</text>'
    )
