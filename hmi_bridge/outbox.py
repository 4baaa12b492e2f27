"""What the receiver has said and the bus has not yet been told: in order, merged and bounded."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

MAX_SIGNALS = 256


class News(NamedTuple):
    """Changes of properties, and the signal that followed them, if any."""

    properties: dict[str, Any]
    signal: str | None
    fields: dict[str, Any]


class Outbox:
    def __init__(self) -> None:
        self.closed = False
        self.wake: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self._news: deque[News] = deque()

    def put(
        self,
        properties: dict[str, Any],
        signal: str | None = None,
        fields: dict[str, Any] | None = None,
    ) -> None:
        with self._lock:
            was_empty = not self._news
            if self._news and self._news[-1].signal is None:
                properties = self._news.pop().properties | properties
            self._news.append(News(properties, signal, fields or {}))
            if len(self._news) > MAX_SIGNALS:
                self._drop_one_signal()
        if was_empty:
            self.wake()

    def take(self) -> deque[News]:
        with self._lock:
            taken, self._news = self._news, deque()
        return taken

    def close(self) -> None:
        self.closed = True
        self.wake()

    def _drop_one_signal(self) -> None:
        """Raw data goes before any alert does, and the oldest first. No property is lost."""
        older = range(len(self._news) - 1)
        index = next((n for n in older if self._news[n].signal == "RawData"), 0)
        dropped = self._news[index]
        del self._news[index]
        heir = self._news[index]
        self._news[index] = heir._replace(properties=dropped.properties | heir.properties)
