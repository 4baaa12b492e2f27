"""`dabwarn locate`: from positions to location codes, and back."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from positioning import LocationCode, parse_coordinates
from positioning.written import is_code
from vehicle.text import format_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "position",
        nargs="*",
        metavar="LAT,LON|CODE",
        help="such as 52.516,13.378 or Z1:91BB82 or 1255-4467-1352",
    )
    parser.add_argument("--nmea", type=Path, metavar="FILE", help="a line for each fix of a log")
    parser.add_argument("--json", action="store_true", help="print JSON")


def main(args: argparse.Namespace) -> int:
    if bool(args.position) == (args.nmea is not None):
        raise ValueError("give a position, a code or --nmea FILE (see dabwarn locate --help)")
    if args.nmea is not None:
        _print_log(args.nmea, args.json)
        return 0
    text = " ".join(args.position)  # a position with spaces needs no quotes
    if is_code(text):
        code = LocationCode.parse(text)
        place = _describe(code, *code.centre)
    else:
        lat, lon = parse_coordinates(text)
        place = _describe(LocationCode.from_position(lat, lon), lat, lon)
    print(json.dumps(place) if args.json else _for_people(place))
    return 0


def _print_log(path: Path, as_json: bool) -> None:
    from positioning.nmea_log import read_log  # pynmea2 would slow the other uses down

    found = False
    for t, fix in read_log(path):
        if fix is None:
            continue
        found = True
        code = LocationCode.from_position(fix.lat, fix.lon)
        accuracy = fix.accuracy_m and round(fix.accuracy_m, 1)
        if as_json:
            place = _describe(code, round(fix.lat, 9), round(fix.lon, 9))
            print(json.dumps({**place, "t": t, "accuracy_m": accuracy}))
        else:
            error = f"  within {accuracy:g} m" if accuracy else ""
            print(f"{format_time(t):>7}  {code}  {code.typed}  {_pair(fix.lat, fix.lon)}{error}")
    if not found:
        print("dabwarn: the receiver had no fix anywhere in this log", file=sys.stderr)


def _describe(code: LocationCode, lat: float, lon: float) -> dict[str, Any]:
    west, south, east, north = code.bounds
    corners = {"nw": (north, west), "ne": (north, east), "se": (south, east), "sw": (south, west)}
    return {
        "code": str(code),
        "typed": code.typed,
        "lat": lat,
        "lon": lon,
        "corners": {name: {"lat": y, "lon": x} for name, (y, x) in corners.items()},
    }


def _for_people(place: dict[str, Any]) -> str:
    rows = [
        ("Code", place["code"]),
        ("Typed", place["typed"] or "none: only a code of six digits has a typed form"),
        ("Position", _pair(place["lat"], place["lon"])),
        *((f"{name.upper()} corner", _pair(**at)) for name, at in place["corners"].items()),
    ]
    return "\n".join(f"{name:<11}{value}" for name, value in rows)


def _pair(lat: float, lon: float) -> str:
    return f"{lat:.6f}, {lon:.6f}"
