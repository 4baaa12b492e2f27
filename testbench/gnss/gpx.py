"""Routes from GPX files."""

from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

from positioning.code import check_position
from testbench.gnss.route import Route, Waypoint

DEFAULT_SPEED_KMH = 50.0


def load_gpx(path: Path, speed_kmh: float | None = None) -> Route:
    """The file's track, or else its route or its waypoints.

    It is driven by its own times, the first at t = 0, unless it has none or a speed is given.
    """
    try:
        points = _points(ElementTree.parse(path).getroot())
        places = [_place(point, number) for number, point in enumerate(points, 1)]
        stamps = [(point.findtext("{*}time") or "").strip() for point in points]
        if speed_kmh is not None or not any(stamps):
            return Route.driven(places, DEFAULT_SPEED_KMH if speed_kmh is None else speed_kmh)
        times = [_time(stamp, number) for number, stamp in enumerate(stamps, 1)]
        seconds = [(time - times[0]).total_seconds() for time in times]
        return Route(tuple(Waypoint(t, *at) for t, at in zip(seconds, places, strict=True)))
    except (ElementTree.ParseError, LookupError) as error:  # the second: an unknown encoding
        raise ValueError(f"{path}: not a GPX file: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _points(root: ElementTree.Element) -> list[ElementTree.Element]:
    for tag in ("trkpt", "rtept", "wpt"):
        if points := root.findall(f".//{{*}}{tag}"):
            return points
    raise ValueError("no track, route or waypoint in it")


def _place(point: ElementTree.Element, number: int) -> tuple[float, float]:
    written = point.get("lat", ""), point.get("lon", "")
    try:
        lat, lon = (float(text.replace(",", ".")) for text in written)
        check_position(lat, lon)
    except ValueError:
        raise ValueError(f"point {number}: lat and lon {written} are not a position") from None
    return lat, lon


def _time(stamp: str, number: int) -> datetime:
    try:
        time = datetime.fromisoformat(stamp)
    except ValueError:
        problem = f"{stamp!r} is not a time such as 2025-01-31T12:00:00Z" if stamp else "no time"
        raise ValueError(f"point {number}: {problem}; correct it, or give a speed") from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)
