"""The logbook on disk: numbered pages of JSON Lines, which are only ever added to or deleted.

Each run begins a page. A line is an event as in the event log, and each write ends with a `clock`
line, which dates the page. A power cut can tear only the last line, and the reader skips that.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from vehicle.core.calendar import WEEK, Calendar, Stamp
from vehicle.core.events import Event
from vehicle.runtime.private_files import make_folder

FOLDER = "logbook"
MOST_BYTES = 5_000_000
PAGE_BYTES = 100_000
_TAIL = 1000  # holds the last clock line, unless a long write was torn
_BLOCK = 4096  # the least that a file takes


class Clock(Struct, frozen=True):
    t: float
    utc: float | None  # by GNSS or the broadcasters
    machine: float  # by the head unit's own clock, which may be years out


class Page(Struct, frozen=True):
    name: str
    events: list[Event]
    clock: Clock  # its last


def paths(folder: Path) -> list[Path]:
    """Oldest first. Raises OSError, unless the folder is only absent."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return sorted(path for path in folder.iterdir() if path.match("[0-9]" * 9 + ".jsonl"))
    return []


def encode(events: Iterable[Event], clock: Clock) -> bytes:
    lines = [{"t": round(event.t, 2), "event": event.name, **event.fields} for event in events]
    lines.append({"event": "clock", **msgspec.structs.asdict(clock)})
    return msgspec.json.Encoder().encode_lines(lines)


def read(path: Path, only_tail: bool = False) -> Page | None:
    """None if no write to it was completed."""
    events, clock = [], None
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _TAIL) if only_tail else 0)
        lines = file.read(MOST_BYTES).splitlines()
    for line in lines:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            fields = msgspec.json.decode(line.strip(b"\0"), type=dict)
            if (name := str(fields.pop("event"))) == "clock":
                clock = msgspec.convert(fields, Clock)
            else:
                events.append(Event(float(fields.pop("t")), name, fields))
    return Page(path.name, events, clock) if clock else None


class Writer:
    """For the disk's thread. Its methods raise OSError."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._page: Path | None = None
        self._room = 0
        self._first = ""  # the name of this run's first page

    def append(self, data: bytes) -> None:
        if self._page is None or len(data) > self._room:
            self._page = self._begin_page(len(data))
            self._first = self._first or self._page.name
        page, self._page = self._page, None  # if this write fails, the next begins a new page
        page.touch(0o600)
        with page.open("ab") as file:
            file.write(data)
            file.flush()
            os.fdatasync(file.fileno())
        self._page, self._room = page, self._room - len(data)

    def expire(self, calendar: Calendar) -> None:
        """Delete what is over a week old. A page with no usable date goes with a later one."""
        passed: list[Path] = []
        for path in paths(self._folder):
            passed.append(path)
            if page := read(path, only_tail=True):
                ours = self._first and path.name >= self._first
                stamp = Stamp(page.clock.t) if ours else Stamp(utc=page.clock.utc)
                if calendar.has_expired(stamp, WEEK):
                    while passed:
                        passed.pop().unlink()
                elif calendar.age(stamp) is not None:
                    return

    def erase(self) -> None:
        self._page, self._first = None, ""
        for path in paths(self._folder):
            path.unlink()

    def _begin_page(self, least: int) -> Path:
        make_folder(self._folder)
        pages = paths(self._folder)
        self._room = max(PAGE_BYTES, least)
        left = MOST_BYTES - self._room - _BLOCK
        for path in reversed(pages):
            size = path.stat().st_size
            left -= size + -size % _BLOCK
            if left < 0 or not size:
                path.unlink()
        return self._folder / f"{int(pages[-1].stem) + 1 if pages else 1:09}.jsonl"
