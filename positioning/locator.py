"""The current fix, chosen from all sources. A code is all that comes out."""

import math
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from positioning.code import LocationCode, check_position
from positioning.errors import PositionError
from positioning.jumps import Point, Track
from positioning.reading import Reading, Source
from positioning.written import parse_fixed_position

STALE_S = 10.0
_HEAD_UNIT = "head_unit"
_REPORT_GAP_S = 1.5  # a source at 1 Hz has spoken again by then
_CRUISE_M_S = 36.0


@dataclass(frozen=True)
class Fix:
    """`source` is gpsd, nmea, head_unit, fixed or stored; None while there is no code.

    `utc` is the present in seconds since 1970, carried on from the last fix that had a date.
    """

    code: LocationCode | None = None
    stale: bool = False
    accuracy_m: float | None = None
    age_s: float | None = None
    poor: bool = False
    source: str | None = None
    utc: float | None = field(default=None, compare=False)


class Locator:
    """Use it from one thread. `first` holds until a source has a fix."""

    def __init__(self, sources: Sequence[Source], first: Fix) -> None:
        self._sources = sources
        self._first = first
        self._tracks = {source.name: Track() for source in sources}
        self._tracks[_HEAD_UNIT] = Track(unopposed_s=_REPORT_GAP_S)
        self._chosen: tuple[str, Point] | None = None
        self._clock: float | None = None  # UTC minus signal time

    @property
    def faults(self) -> list[str]:
        """A line for each source that is out of order now."""
        return [fault for source in self._sources if (fault := source.fault)]

    def poll(self, now: float) -> Fix:
        """The fix at this signal time. Never waits or raises."""
        for source in self._sources:
            for t, reading in source.read(now):
                self._tracks[source.name].add(Point(t, reading))
                if reading.utc is not None:
                    self._clock = reading.utc - t
        known: list[tuple[str, Point]] = []
        for name, track in self._tracks.items():
            track.advance(now)
            known += [(name, point) for point in (track.latest, track.latest_good) if point]
        if fresh := [entry for entry in known if now - entry[1].t <= STALE_S]:
            self._chosen = min(fresh, key=lambda entry: _rank(entry[1], now))
        elif self._chosen is None:
            return self._first
        name, point = self._chosen
        age = max(0.0, now - point.t)
        utc = None if self._clock is None else self._clock + now
        return Fix(point.code, age > STALE_S, point.reading.accuracy_m, age, point.poor, name, utc)

    def set_position(self, lat: float, lon: float, accuracy: float, now: float) -> None:
        """Take a position from the car's navigation. `accuracy` is in metres, 0 if unknown."""
        check_position(lat, lon)
        if not 0 <= accuracy < math.inf:
            raise PositionError(f"accuracy {accuracy:g} is not metres, or 0 for unknown")
        self._tracks[_HEAD_UNIT].add(Point(now, Reading(lat, lon, accuracy or None)))

    def close(self) -> None:
        for source in self._sources:
            source.close()


def _rank(point: Point, now: float) -> tuple[bool, float]:
    """Good before poor; then the least error, counting how far the car may have gone since."""
    return point.poor, point.error_m + _CRUISE_M_S * max(0.0, now - point.t - _REPORT_GAP_S)


def open_locator(
    *,
    gpsd: str | None = None,
    nmea: str | None = None,
    position: str | None = None,
    stored: LocationCode | None = None,
) -> Locator:
    """Open the sources that the options --gpsd, --nmea and --position name.

    `stored` is the last code of the previous run. Raises PositionError or OSError for an
    option that can never work; a device or server that is absent is waited for.
    """
    first = _first_fix(position, stored)
    if gpsd is None and nmea is None and position is None:
        gpsd = ""
    # The sources are imported on demand, so that commands which only convert codes start quickly.
    sources: list[Source] = []
    if gpsd is not None:
        from positioning.gpsd_source import DEFAULT_PORT, GpsdSource
        from positioning.live import parse_address

        address = parse_address(gpsd, DEFAULT_PORT)
    if nmea is not None:
        sources.append(_open_nmea(nmea))
    if gpsd is not None:  # last, so that no thread outlives a refusal
        sources.append(GpsdSource(*address).start())
    return Locator(sources, first)


def _first_fix(position: str | None, stored: LocationCode | None) -> Fix:
    if position is None:
        return Fix() if stored is None else Fix(stored, stale=True, source="stored")
    if position.strip().lower() == "none":
        return Fix()
    return Fix(parse_fixed_position(position), source="fixed")


def _open_nmea(spec: str) -> Source:
    from positioning.live import parse_address
    from positioning.nmea_live import PipeSource, SerialSource, TcpSource
    from positioning.nmea_log import LogSource

    if spec.lower().startswith("tcp://"):
        return TcpSource(*parse_address(spec[6:].rstrip("/"), None)).start()
    if "://" in spec or not spec:
        raise PositionError(f"{spec!r} is not a serial device, a log or tcp://HOST:PORT")
    path = Path(spec)
    unplugged = spec.startswith("/dev/") and not path.exists()
    if unplugged or stat.S_ISCHR(mode := path.stat().st_mode):
        return SerialSource(spec).start()
    return PipeSource(spec).start() if stat.S_ISFIFO(mode) else LogSource(path)
