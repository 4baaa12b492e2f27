"""Events as JSON Lines or as lines for people. A reader that stops reading never stops us."""

import json
import os
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from vehicle.core.events import Event
from vehicle.runtime.worker import start_worker

MAX_WAITING = 10_000  # lines; beyond that the oldest are dropped
MAX_FILE_BYTES = 4_000_000

Style = Callable[[Event], str | None]  # None leaves the event out


def as_json(event: Event) -> str:
    return json.dumps({"t": round(event.t, 3), "event": event.name, **event.fields})


def is_journal(descriptor: int) -> bool:
    """As systemd.exec(5) says to tell. The variable alone may have been inherited."""
    stream = os.fstat(descriptor)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


class EventLog:
    """`patient` is for a run that is not in real time: it waits for the reader, and keeps all."""

    def __init__(self, target: int | Path, style: Style, patient: bool) -> None:
        self.fault: str | None = None
        self.style, self._patient = style, patient
        self._file: Path | None = None  # to be rotated
        if isinstance(target, int):
            self._descriptor = target
        else:
            with suppress(OSError):  # a restart must not erase what led up to it
                if _is_plain_file(target) and target.stat().st_size:
                    target.replace(f"{target}.1")
            self._descriptor = self._open(target)
            self._file = target if _is_plain_file(target) else None
        self._lines: deque[bytes] = deque(maxlen=MAX_WAITING)
        self._wake = threading.Event()
        self._closing = False
        self._torn = False
        self._thread = start_worker("event log", self._run)

    def write(self, event: Event) -> None:
        if (text := self.style(event)) is None:
            return
        line = (text + "\n").encode(errors="replace")
        if self._patient:
            self._put(line)
        else:
            self._lines.append(line)
            self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        while not self._closing or self._lines:
            self._wake.wait()
            if not self._closing:
                self._wake.clear()
            while self._lines:
                self._rotate()
                self._put(self._lines.popleft())
            if self._closing:
                self._wake.set()

    def _open(self, path: Path) -> int:
        # Opened for reading too, a named pipe neither waits for a reader nor breaks without one.
        access = os.O_RDWR if path.is_fifo() and not self._patient else os.O_WRONLY
        return os.open(path, access | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)

    def _rotate(self) -> None:
        with suppress(OSError):  # then the log goes on where it is
            if self._file and os.fstat(self._descriptor).st_size >= MAX_FILE_BYTES:
                with suppress(FileNotFoundError):
                    self._file.replace(f"{self._file}.1")
                full, self._descriptor = self._descriptor, self._open(self._file)
                os.close(full)

    def _put(self, line: bytes) -> None:
        # Not through Python's buffers: a thread stuck in one would hang the program's exit.
        line = b"\n" * self._torn + line
        try:
            while line:
                line, self._torn = line[os.write(self._descriptor, line) :], True
            self.fault, self._torn = None, False
        except OSError as error:
            self.fault = f"it cannot be written: {error.strerror}"


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()  # /dev/stdout is a link
