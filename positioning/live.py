"""What live sources share: a thread that does the waiting, and tries again for ever."""

import re
import threading
import time
from abc import ABC, abstractmethod
from collections import deque

from positioning.errors import PositionError
from positioning.reading import Reading

RETRY_S = 0.5


class LiveSource(ABC):
    def __init__(self, name: str, place: str) -> None:
        self.name = name
        self.fault: str | None = None
        self._place = place
        self._arrived: deque[tuple[float, Reading]] = deque(maxlen=256)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> "LiveSource":
        self._thread.start()
        return self

    def read(self, now: float) -> list[tuple[float, Reading]]:
        due = []
        while self._arrived:
            arrival, reading = self._arrived.popleft()
            due.append((now - (time.monotonic() - arrival), reading))
        return due

    def close(self) -> None:
        self._closing.set()
        self._thread.join(0.5)  # behind a hung peer, the thread ends at its own time-out

    @abstractmethod
    def _serve(self) -> None:
        """Connect, and deliver readings until closing or a failure."""

    def _deliver(self, reading: Reading) -> None:
        self._arrived.append((time.monotonic(), reading))

    def _report(self, problem: str | None) -> None:
        self.fault = problem and f"{self._place}: {problem}"

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._serve()
            except TimeoutError:
                self._report("does not answer")
            except OSError as error:
                self._report(error.strerror or str(error))
            except Exception as error:  # its text could quote a position, so give only its kind
                self._report(f"unreadable answer ({type(error).__name__})")
            self._closing.wait(RETRY_S)


def parse_address(text: str, default_port: int | None) -> tuple[str, int]:
    """Read HOST:PORT, or [IPv6]:PORT. Without a host it is this machine."""
    text = text.strip()
    match = re.fullmatch(
        r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*))(?::([0-9]{1,5}))?", ":" * text.isdigit() + text
    )
    port = match and (int(match[3]) if match[3] else default_port)
    if not match or not port or port > 65535:
        raise PositionError(f"{text!r} is not HOST:PORT, with a port from 1 to 65535")
    return match[1] or match[2] or "127.0.0.1", port
