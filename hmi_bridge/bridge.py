"""The receiver's end of the bridge. Nothing that the bus does makes a call here block or raise."""

import contextlib
import copy
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from hmi_bridge.commands import MAX_WAITING, Command, CommandQueue
from hmi_bridge.interface import Refusal
from hmi_bridge.outbox import News, Outbox
from hmi_bridge.service import DEFAULTS, Service

__all__ = ["Bridge", "Command", "Refusal"]

CLOSE_PATIENCE = 2.0  # seconds
_IMMUTABLE = frozenset({str, int, float, bool, type(None)})


class Bridge:
    """Publishes org.dabwarn.Receiver1 and an MPRIS2 player, from a thread of its own."""

    def __init__(self, bus: str, pause_players: bool = False) -> None:
        self._given: dict[str, Any] = dict(DEFAULTS)
        self._gathered: list[News] | None = None
        self._outbox, self._commands = Outbox(), CommandQueue()
        self._service = Service(bus, self._outbox, self._commands, pause_players)
        self._thread = threading.Thread(target=self._service.run, name="dbus", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        """Why an HMI cannot be told, or None."""
        return self._service.fault

    def update(self, **properties: Any) -> None:
        """Set properties by their D-Bus names. It costs little when nothing has changed."""
        if changed := self._changed(properties):
            self._put(News(changed, None, {}))

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """All that changes within goes out in one PropertiesChanged, and then the signals."""
        gathered = self._gathered = []
        try:
            yield
        finally:
            self._gathered = None
            changed = {name: value for news in gathered for name, value in news.properties.items()}
            if changed:
                self._outbox.put(changed)
            for _, signal, fields in gathered:
                if signal:
                    self._outbox.put({}, signal, fields)

    def alert_switch(self, fields: Mapping[str, Any]) -> None:
        self._signal("AlertSwitch", fields, Alert=dict(fields))

    def alert_release(self, fields: Mapping[str, Any]) -> None:
        self._signal("AlertRelease", fields, Alert={})

    def text_alert(self, fields: Mapping[str, Any]) -> None:
        self._signal("TextAlert", fields, CurrentTextAlert=dict(fields))

    def raw_data(self, fields: Mapping[str, Any]) -> None:
        self._signal("RawData", fields)

    def commands(self, most: int = MAX_WAITING) -> list[Command]:
        """The calls that wait, oldest first. Answer each with `done` or `refuse`."""
        return self._commands.take(most)

    def wait_for_command(self, seconds: float) -> bool:
        """Sleep for so long, or until a call comes. Return whether one has."""
        return self._commands.wait(seconds)

    def close(self) -> None:
        for command in self.commands():
            command.refuse(Refusal.BUSY, "the receiver is stopping")
        self._outbox.close()
        self._thread.join(CLOSE_PATIENCE)

    def _signal(self, name: str, fields: Mapping[str, Any], **properties: Any) -> None:
        self._put(News(self._changed(properties), name, dict(fields)))

    def _put(self, news: News) -> None:
        if self._gathered is None:
            self._outbox.put(*news)
        else:
            self._gathered.append(news)

    def _changed(self, properties: dict[str, Any]) -> dict[str, Any]:
        changed = {}
        for name, value in properties.items():
            try:
                if name not in self._given or value != self._given[name]:
                    # A copy, since the caller may go on to alter its list in place.
                    changed[name] = self._given[name] = _copied(value)
            except Exception as error:
                self._service.complain(name, error)
        return changed


def _copied(value: Any) -> Any:
    """As `deepcopy`, which is slow with the usual lists of flat dicts."""
    if type(value) is list:
        return [_copied(item) for item in value]
    if type(value) is dict:
        return {k: v if type(v) in _IMMUTABLE else _copied(v) for k, v in value.items()}
    return value if type(value) in _IMMUTABLE else copy.deepcopy(value)
