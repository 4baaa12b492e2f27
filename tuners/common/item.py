"""The artist and title of what is playing, from the tags of DL Plus or RadioText Plus.

The two share their content types and their rules (TS 102 980 clauses 5.2.1 and 5.3).
"""

from collections.abc import Mapping

TITLE, ARTIST = 1, 4


class Item:
    def __init__(self) -> None:
        self.artist = self.title = ""
        self.toggle: bool | None = None  # it flips with each new item
        self._has_run = False  # a broadcaster that marks no boundaries never sets `running`

    def hear(self, toggle: bool, running: bool, tagged: Mapping[int, str]) -> None:
        """`tagged` has the texts by content type. An empty one deletes."""
        self._has_run |= running
        interrupted = self._has_run and not running
        if interrupted or toggle != self.toggle:
            self.artist = self.title = ""
        self.toggle = toggle
        if not interrupted:
            self.artist, self.title = tagged.get(ARTIST, self.artist), tagged.get(TITLE, self.title)
