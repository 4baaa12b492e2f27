"""The area of an alert."""

from dataclasses import dataclass
from typing import Any

from positioning.code import Bounds, LocationCode


@dataclass(frozen=True)
class Area:
    """A set of cells. Without any, it is everywhere that the broadcast is heard."""

    codes: tuple[LocationCode, ...] = ()

    def covers(self, code: LocationCode | None) -> bool:
        """Whether a receiver at this code, or without a position, is meant (clause 7.5.4)."""
        if not self.codes:
            return True
        return code is not None and any(cell.contains(code) for cell in self.codes)

    def rectangles(self) -> list[Bounds]:
        """The cells' bounds without overlaps, cut in two where they span longitude 180."""
        found: list[Bounds] = []
        outer: LocationCode | None = None
        for code in sorted(self.codes):  # a cell sorts just before those within it
            if outer is not None and outer.contains(code):
                continue
            outer, box = code, code.bounds
            if box.west < box.east:
                found.append(box)
            else:
                found += [box._replace(east=180.0), box._replace(west=-180.0)]
        return found

    def geojson(self) -> dict[str, Any] | None:
        """An RFC 7946 geometry; None, as for a feature without a place, if there are no codes."""
        polygons = [[[[w, s], [e, s], [e, n], [w, n], [w, s]]] for w, s, e, n in self.rectangles()]
        return {"type": "MultiPolygon", "coordinates": polygons} if polygons else None
