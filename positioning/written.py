"""Positions as people write them."""

import re

from positioning.code import LocationCode, check_position, normalise
from positioning.errors import PositionError

_MAX_LENGTH = 100
_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>{_NUMBER}(?:E-[0-9]+)?)"
    rf"(?:\s*°(?:\s*(?P<minutes>{_NUMBER})\s*'(?:\s*(?P<seconds>{_NUMBER})\s*'')?"
    rf"|\s*(?P<bare_minutes>{_NUMBER})(?=\s*[NSEW]|$))?)?\s*(?P<after>[NSEW])?"
)
_HINT = "write LAT,LON such as 52.516,13.378, or a code such as Z1:91BB82 or 1255-4467-1352"


def parse_position(text: str) -> LocationCode:
    """The code for coordinates or for a code, in any of their written forms."""
    if is_code(text):
        return LocationCode.parse(text)
    return LocationCode.from_position(*parse_coordinates(text))


def is_code(text: str) -> bool:
    """Whether the text is meant as a location code, well written or not."""
    plain = normalise(text)
    if re.fullmatch(r"[0-9][0-9\s-]*", plain):
        return sum(char.isdigit() for char in plain) > 6  # "52 13" is a position
    return plain.startswith(("Z", "DLI:"))


def parse_coordinates(text: str) -> tuple[float, float]:
    """Read latitude and longitude. Letters N, S, E and W may put them in either order."""
    plain = re.sub(r"^GEO:|;U=.*", "", normalise(text)).strip("()[] ")
    plain = re.sub("[′’‘]", "'", re.sub('["”“]', "''", plain))
    # A comma may be a decimal sign or the divider, so try every cut and see if they agree.
    readings = set()
    if len(plain) <= _MAX_LENGTH:
        for cut in re.finditer(r"\s*[,;/]\s*|\s+|(?<=[NSEW])|(?=[NSEW])", plain):
            if reading := _pair(plain[: cut.start()], plain[cut.end() :]):
                readings.add(reading)
    if len(readings) > 1:
        raise PositionError(f"{text!r} can be read in two ways: write decimal points")
    if not readings:
        raise PositionError(f"{text!r} is not a position: {_HINT}")
    lat, lon = readings.pop()
    check_position(lat, lon)
    return lat, lon


def _pair(left: str, right: str) -> tuple[float, float] | None:
    first, second = _angle(left.strip()), _angle(right.strip())
    if first is None or second is None or bool(first[1]) != bool(second[1]):
        return None
    if first[1] in ("E", "W"):
        first, second = second, first
    if first[1] in ("E", "W") or second[1] in ("N", "S"):
        return None
    return first[0], second[0]


def _angle(text: str) -> tuple[float, str] | None:
    """Signed degrees, and the compass letter if there is one."""
    match = _ANGLE.fullmatch(text)
    if match is None:
        return None
    letter = (match["before"] or "") + (match["after"] or "")
    parts = (match["degrees"], match["minutes"] or match["bare_minutes"], match["seconds"])
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if len(letter) > 1 or (letter and match["sign"] == "-") or max(minutes, seconds) >= 60:
        return None
    if (parts[1] and degrees % 1) or (parts[2] and minutes % 1):
        return None
    value = degrees + minutes / 60 + seconds / 3600
    return -value if match["sign"] == "-" or letter in ("S", "W") else value, letter
