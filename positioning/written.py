"""Positions as people write them."""

import re

from positioning.code import DIGITS, LocationCode, check_position, normalise
from positioning.errors import PositionError
from positioning.links import is_link, places_in

_MAX_LENGTH = 100
# These patterns take milliseconds to compile, so that is left until one is needed.
_PLAIN = r"(-?[0-9]{1,3}\.[0-9]{1,20}), ?(-?[0-9]{1,3}\.[0-9]{1,20})"
_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)"
_ANGLE = (
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>{_NUMBER}(?:E-[0-9]+)?)"
    rf"(?:\s*°(?:\s*(?P<minutes>{_NUMBER})\s*'(?:\s*(?P<seconds>{_NUMBER})\s*'')?"
    rf"|\s*(?P<bare_minutes>{_NUMBER})(?=\s*[NSEW]|$))?)?\s*(?P<after>[NSEW])?"
)
_SPACED = rf"(?<![0-9.,])([0-9]{{1,3}})[\s:]+({_NUMBER})(?:[\s:]+({_NUMBER}))?"
# O is the German Ost.
_COMPASS = {
    "N": r"NORTH|NORD|N\.\s?BR?\.",
    "S": r"SOUTH|SÜD|SUED|S\.\s?BR?\.",
    "E": r"EAST|OST|[OÖ]\.\s?L\.|O",
    "W": r"WEST|W\.\s?L\.",
}
_HEADING = r"^(?:GEO|GPS|POSITION|[CK]OORDINATE[NS]|LAT\s?[/,]\s?(?:LONG?|LNG))\s*:\s*"
_LATITUDE = r"(?:LATITUDE|LAT|BREITENGRAD|BREITE)\.?'*\s*[:=]?"
_LONGITUDE = r"(?:LONGITUDE|LONG|LON|LNG|LÄNGENGRAD|LÄNGE)\.?'*\s*[:=]?"
_NAMED = [
    rf"'*{first}(?P<{a}>.+?)[\s,;&/]*(?:(?<=[\s,])'+)?{second}(?P<{b}>.+)"
    for first, a, second, b in (
        (_LATITUDE, "lat", _LONGITUDE, "lon"),
        (_LONGITUDE, "lon", _LATITUDE, "lat"),
    )
]
_HINT = "write LAT,LON such as 52.516,13.378, or a code such as Z1:91BB82 or 1255-4467-1352"


def parse_position(text: str) -> LocationCode:
    """The code for coordinates or for a code, in any of their written forms."""
    if is_code(text):
        return LocationCode.parse(text)
    return LocationCode.from_position(*parse_coordinates(text))


def parse_receiver_code(text: str) -> LocationCode:
    """What is typed into the field for a code, where "12 55" is no place but a code cut short."""
    if re.fullmatch(r"[0-9]+(\s*[\s,;/-]\s*[0-9]+)?", normalise(text)) and not is_code(text):
        raise PositionError(
            f"{text.strip()!r} is too short: a typed code has 12 digits, and coordinates need"
            " decimals, such as 52.516,13.378"
        )
    return parse_fixed_position(text)


def parse_fixed_position(text: str) -> LocationCode:
    """As `parse_position`, but one cell of the finest grid, as a receiver needs."""
    code = parse_position(text)
    if len(code.digits) < DIGITS:
        raise PositionError(f"{code} is a whole region: a receiver's code has six digits")
    return code


def is_code(text: str) -> bool:
    """Whether the text is meant as a location code, well written or not."""
    plain = normalise(text)
    if re.fullmatch(r"[0-9][0-9\s-]*", plain):
        return sum(char.isdigit() for char in plain) > 6  # "52 13" is a position
    in_groups = re.fullmatch(r"[0-9]{4}(\s*[.,/]\s*[0-9]+){2}", plain)
    return bool(in_groups) or plain.startswith(("Z", "DLI:"))


def parse_coordinates(text: str) -> tuple[float, float]:
    """Read latitude and longitude, or a link to them. Letters or names may swap their order."""
    bare = text.strip().strip("\ufeff<>\"'")
    link = is_link(bare)
    for place in places_in(bare) if link else (text,):
        readings = _readings(place)
        if len(readings) > 1:
            raise PositionError(f"{place!r} can be read in two ways: write decimal points")
        for lat, lon in readings:
            check_position(lat, lon)
            return lat, lon
    if link:
        raise PositionError(
            f"{text!r} is not a position: it holds no coordinates, and nothing is fetched"
        )
    raise PositionError(f"{text!r} is not a position: {_HINT}")


def _readings(text: str) -> set[tuple[float, float]]:
    if usual := re.fullmatch(_PLAIN, text):
        return {(float(usual[1]), float(usual[2]))}
    plain = re.sub(f"{_HEADING}|;U=.*", "", normalise(text))
    plain = re.sub(r'^"(.*)"$', r"\1", plain).strip("()[]{} ")
    plain = re.sub("[′’‘]", "'", re.sub('["”“]', "''", plain))
    if len(plain) > _MAX_LENGTH:
        return set()
    for letter, words in _COMPASS.items():
        plain = re.sub(rf"(?<![A-ZÄ])(?:{words})(?![A-ZÄ])", letter, plain)
    for pattern in _NAMED:
        if named := re.fullmatch(pattern, plain):
            lat, lon = _angle(named["lat"].strip()), _angle(named["lon"].strip())
            fits = lat and lon and lat[1] in ("", "N", "S") and lon[1] in ("", "E", "W")
            return {(lat[0], lon[0])} if lat and lon and fits else set()
    # A comma may be a decimal sign or the divider, so try every cut and see if they agree.
    cuts = re.finditer(r"\s*[,;/]\s*|\s+|(?<=[NSEW])|(?=[NSEW])", plain)
    return {pair for cut in cuts if (pair := _pair(plain[: cut.start()], plain[cut.end() :]))}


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
    if "°" not in text and re.search("[NSEW]", text):  # N52 30.980, as navigation units show it
        text = re.sub(_SPACED, lambda m: f"{m[1]}°{m[2]}'" + (f"{m[3]}''" if m[3] else ""), text)
    match = re.fullmatch(_ANGLE, text)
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
