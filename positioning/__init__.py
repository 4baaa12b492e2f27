"""Location codes, areas and the car's current fix."""

from positioning.area import Area
from positioning.code import Bounds, LocationCode
from positioning.errors import PositionError
from positioning.written import parse_coordinates, parse_position

__all__ = [
    "Area",
    "Bounds",
    "LocationCode",
    "PositionError",
    "parse_coordinates",
    "parse_position",
]
