"""The logbook's pages, put together again as the runs that wrote them."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from vehicle.core.events import Event
from vehicle.runtime.logbook import pages

_LAST_DATE = 2**35  # no clock gives more; a damaged page may


class Run(Struct, frozen=True):
    """From one start of the receiver on. Every time here is in seconds since 1970."""

    events: list[Event]
    began: float
    ended: float
    by_machine: bool  # no GNSS or broadcaster told the time, so it is the head unit's own

    @property
    def was_stopped(self) -> bool:
        """If not, it still runs, or the power was cut and its last entries were not written."""
        return any(event.name == "stop" for event in self.events)

    def named(self, *names: str) -> list[Event]:
        return [event for event in self.events if event.name in names]


def read_pages(state: Path) -> list[pages.Page]:
    found = []
    for path in pages.paths(state / pages.FOLDER):
        with suppress(FileNotFoundError):  # the receiver has just made room
            found.append(pages.read(path))
    return [page for page in found if page and page.events]


def runs_in(all_pages: Iterable[pages.Page]) -> list[Run]:
    """In the order in which they were written."""
    groups: list[list[pages.Page]] = []
    for page in all_pages:
        follows = (
            groups and page.events[0].name != "start" and page.clock.t >= groups[-1][-1].clock.t
        )
        if not follows:
            groups.append([])
        groups[-1].append(page)
    return [run for run in map(_join, groups) if 0 <= run.began <= run.ended < _LAST_DATE]


def _join(group: list[pages.Page]) -> Run:
    clock = group[-1].clock  # by then the receiver knew the time best
    offset = (clock.machine if clock.utc is None else clock.utc) - clock.t
    events = [Event(e.t + offset, e.name, e.fields) for page in group for e in page.events]
    events.sort(key=lambda event: event.t)
    return Run(events, events[0].t, max(events[-1].t, clock.t + offset), clock.utc is None)
