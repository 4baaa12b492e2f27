"""Events: what the receiver has to say, as the event log and the HMI get it."""

from msgspec import Struct

Fields = dict[str, object]


class Event(Struct, frozen=True):
    t: float
    name: str
    fields: Fields


class Outbox:
    def __init__(self) -> None:
        self.now = 0.0
        self._events: list[Event] = []
        self._shown: dict[str, Fields] = {}

    def say(self, name: str, /, **fields: object) -> None:
        self._events.append(Event(self.now, name, fields))

    def show(self, name: str, /, *, topic: str = "", blank: bool = False, **fields: object) -> None:
        """Say how something stands, if that has changed. To begin with it is taken as `blank`."""
        before = self._shown.get(name + topic)
        if before != fields:
            self._shown[name + topic] = fields
            if before is not None or not blank:
                self.say(name, **fields)

    def shown(self, name: str) -> Fields:
        return self._shown.get(name, {})

    def drain(self) -> list[Event]:
        events, self._events = self._events, []
        return events
