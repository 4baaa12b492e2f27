"""Clean sound against SNR, as an SVG picture with a panel for each channel."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby

from testbench.reception.curves import Point

_PANEL_WIDTH, _PANEL_HEIGHT, _LEGEND_HEIGHT = 420, 270, 40
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 396, 36, 220  # of the axes, within a panel
_OURS, _WELLE, _ALONE, _TARGET, _GRID = "#0b62a4", "#d9730d", "#8a8a8a", "#222", "#e2e2e2"


def svg(points: Sequence[Point]) -> str:
    panels = [list(group) for _, group in groupby(points, lambda point: point.curve)]
    width, height = 2 * _PANEL_WIDTH, _LEGEND_HEIGHT + math.ceil(len(panels) / 2) * _PANEL_HEIGHT
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#222">',
        "<title>Clean sound against signal-to-noise ratio</title>",
        f'<rect width="{width}" height="{height}" fill="white"/>',
        *_legend(),
    ]
    for index, panel in enumerate(panels):
        x, y = index % 2 * _PANEL_WIDTH, _LEGEND_HEIGHT + index // 2 * _PANEL_HEIGHT
        parts += [f'<g transform="translate({x} {y})">', *_panel(panel), "</g>"]
    return "\n".join([*parts, "</svg>", ""])


def _legend() -> Iterator[str]:
    yield _text(_LEFT, 26, "Clean sound against SNR", 'font-size="15"')
    for x, name, colour in (
        (420, "dabwarn", _OURS),
        (520, "one aerial", _ALONE),
        (630, "welle-cli", _WELLE),
    ):
        yield from _line([(x, 22), (x + 20, 22)], colour)
        yield _text(x + 30, 26, name)
    yield _target(745, 18)
    yield _text(757, 26, "target")


def _panel(points: Sequence[Point]) -> Iterator[str]:
    curve = points[0].curve
    snrs = [*curve.snrs, *(point.snr_db for point in points)]
    low, high = math.floor(min(snrs)), math.ceil(max(snrs))

    def x(snr_db: float) -> float:
        return _LEFT + (snr_db - low) / (high - low) * (_RIGHT - _LEFT)

    def y(share: float) -> float:
        return _BOTTOM - share * (_BOTTOM - _TOP)

    yield _text(_LEFT, _TOP - 14, curve.title, 'font-weight="bold"')
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 36, "SNR in 1.536 MHz, dB", 'text-anchor="middle"')
    for snr_db in range(low, high + 1):
        yield f'<path d="M{x(snr_db):.1f} {_TOP}V{_BOTTOM}" stroke="{_GRID}"/>'
        yield _text(x(snr_db), _BOTTOM + 18, str(snr_db), 'text-anchor="middle"')
    for percent in range(0, 101, 25):
        yield f'<path d="M{_LEFT} {y(percent / 100):.1f}H{_RIGHT}" stroke="{_GRID}"/>'
        yield _text(_LEFT - 8, y(percent / 100) + 4, f"{percent} %", 'text-anchor="end"')
    yield from _line([(x(p.snr_db), y(p.welle)) for p in points if p.welle is not None], _WELLE)
    if curve.two_aerials:
        yield from _line([(x(p.snr_db), y(p.one_aerial or 0)) for p in points], _ALONE)
    yield from _line([(x(p.snr_db), y(p.ours)) for p in points], _OURS)
    yield _target(x(curve.target.snr_db), y(curve.clean))


def _line(corners: list[tuple[float, float]], colour: str) -> Iterator[str]:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
    yield f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'
    radius = 3 if colour == _OURS else 4.5  # so that the others show from under ours
    for x, y in corners:
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def _target(x: float, y: float) -> str:
    return f'<path d="M{x:.1f} {y:.1f}l5 9h-10z" fill="{_TARGET}"/>'


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(words)}</text>'
