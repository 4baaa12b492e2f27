"""Location codes, areas and the car's current fix."""

from positioning.area import Area
from positioning.code import Bounds, LocationCode
from positioning.errors import PositionError
from positioning.locator import Fix, Locator, open_locator
from positioning.written import parse_coordinates, parse_position

__all__ = [
    "Area",
    "Bounds",
    "Fix",
    "LocationCode",
    "Locator",
    "PositionError",
    "open_locator",
    "parse_coordinates",
    "parse_position",
]
