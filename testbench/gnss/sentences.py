"""What a GNSS receiver on a route would say."""

import math
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path

from positioning.reading import distance_m
from testbench.gnss.route import Route, wrap

_START = datetime(2025, 6, 1, 12, tzinfo=UTC)
_KNOTS_PER_M_S = 3600 / 1852


def sentence(body: str) -> bytes:
    return f"${body}*{reduce(xor, body.encode(), 0):02X}\r\n".encode()


def epoch(route: Route, t: float, clock: datetime) -> bytes:
    """GGA, GSA and RMC for one moment of the route, stamped with `clock`."""
    time, date = f"{clock:%H%M%S}.{clock.microsecond // 10_000:02}", f"{clock:%d%m%y}"
    if route.has_fix(t):
        lat, lon = route.position(t)
        place = f"{_angle(lat, 2, 'NS')},{_angle(lon, 3, 'EW')}"
        bodies = (
            f"GPGGA,{time},{place},1,08,0.9,40.0,M,45.0,M,,",
            "GPGSA,A,3,02,05,07,09,13,16,20,27,,,,,1.6,0.9,1.3",
            f"GPRMC,{time},A,{place},{_motion(route, t)},{date},,,A",
        )
    else:
        bodies = (
            f"GPGGA,{time},,,,,0,00,99.99,,,,,,",
            "GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99",
            f"GPRMC,{time},V,,,,,,,{date},,,N",
        )
    return b"".join(map(sentence, bodies))


def write_log(path: Path, route: Route, seconds: float, rate_hz: float = 1.0) -> None:
    """Write a log for `dabwarn run --nmea`, with epochs from t = 0 to `seconds`."""
    with path.open("wb") as file:
        for number in range(math.floor(seconds * rate_hz) + 1):
            t = number / rate_hz
            file.write(epoch(route, t, _START + timedelta(seconds=t)))


def _angle(degrees: float, width: int, letters: str) -> str:
    whole, rest = divmod(round(abs(degrees) * 6_000_000), 6_000_000)  # never 60.00000 minutes
    return f"{whole:0{width}}{rest / 100_000:08.5f},{letters[degrees < 0]}"


def _motion(route: Route, t: float) -> str:
    (lat, lon), (next_lat, next_lon) = route.position(t), route.position(t + 1)
    east = wrap(next_lon - lon) * math.cos(math.radians(lat))
    course = math.degrees(math.atan2(east, next_lat - lat)) % 360
    return f"{distance_m(lat, lon, next_lat, next_lon) * _KNOTS_PER_M_S:.2f},{course:.1f}"
