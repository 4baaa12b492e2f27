"""Takes from a journey all that a fault does not need."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from testbench.gnss.route import Route
from testbench.journeys.oracle import LIMIT, Fault, Judgement
from testbench.journeys.world import Journey, Message, Station

T = TypeVar("T", Journey, Station, Message)

_SPANS = ("fib_errors", "alert_fib_errors", "off_air", "no_ews")
_PLAIN = Message("", 0)
_DETAILS = ("relays", "area", "pre_trigger", "sustain", "trigger", "end", "subchannel", "stage")


class Shrinker:
    def __init__(self, journey: Journey, fault: Fault, judge: Callable[[Journey], Judgement]):
        self.journey, self.fault, self._judge = journey, fault, judge
        self._deadline = math.inf

    def shrink(self, seconds: float = math.inf) -> tuple[Journey, Fault]:
        """The smallest journey found in so long that has a fault of the same kind."""
        self._deadline = time.monotonic() + seconds
        before = None
        while before != self.journey:
            before = self.journey
            self._try(replace(before, duration=math.ceil(self.fault.t + LIMIT + 2)))
            for key in ("messages", "actions"):
                self._thin(self.journey, key, lambda journey: journey)
            for station in self.journey.stations:
                self._try(_without(self.journey, station.channel))
            for index in range(len(self.journey.stations)):
                for key in _SPANS:
                    self._thin(self.journey.stations[index], key, self._putting("stations", index))
                self._reset("stations", index, "lead", 0.0)
            for index in range(len(self.journey.messages)):
                for key in _DETAILS:
                    self._reset("messages", index, key, getattr(_PLAIN, key))
                self._thin(self.journey.messages[index], "relays", self._putting("messages", index))
            place = self.journey.route.position(self.fault.t)
            self._try(replace(self.journey, route=Route.fixed(*(round(x, 5) for x in place))))
        return self.journey, self.fault

    def _try(self, journey: Journey) -> bool:
        if journey == self.journey or not journey.stations or not _is_possible(journey):
            return False
        if time.monotonic() > self._deadline:
            return False
        faults = [fault for fault in self._judge(journey).faults if fault.kind == self.fault.kind]
        if faults:
            self.journey, self.fault = journey, faults[0]
        return bool(faults)

    def _putting(self, key: str, index: int) -> Callable[[Any], Journey]:
        def put(part: Any) -> Journey:
            parts = getattr(self.journey, key)
            return _with(self.journey, key, (*parts[:index], part, *parts[index + 1 :]))

        return put

    def _reset(self, key: str, index: int, name: str, value: object) -> None:
        self._try(self._putting(key, index)(_with(getattr(self.journey, key)[index], name, value)))

    def _thin(self, owner: Any, key: str, put: Callable[[Any], Journey]) -> None:
        """Leave out all of a list, then halves of it, and so on down to single items."""
        items = getattr(owner, key)
        for size in _sizes(len(items)):
            for start in reversed(range(0, len(items), size)):
                fewer = items[:start] + items[start + size :]
                owner = self.journey if isinstance(owner, Journey) else owner
                if self._try(put(_with(owner, key, fewer))):
                    items = fewer


def _with(part: T, key: str, value: Any) -> T:
    return replace(part, **{key: value})


def _sizes(count: int) -> Iterator[int]:
    while count:
        yield count
        count = (count + 1) // 2 if count > 1 else 0


def _without(journey: Journey, channel: str) -> Journey:
    return replace(
        journey,
        stations=tuple(station for station in journey.stations if station.channel != channel),
        messages=tuple(
            replace(m, relays=tuple(relay for relay in m.relays if relay[0] != channel))
            for m in journey.messages
            if m.channel != channel
        ),
    )


def _is_possible(journey: Journey) -> bool:
    """Signalling begins on its station's seconds, and no alert runs on into its own twin."""
    leads = {station.channel: station.lead for station in journey.stations}
    times = [at for m in journey.messages for at in ((m.channel, m.start), *m.relays)]
    return all(
        abs(math.remainder(t + leads[channel], 1)) < 1e-6 for channel, t in times
    ) and not any(
        a.identity == b.identity
        and 0 <= round(b.start - a.over) < 6
        and not (
            a.end and b.start - a.over > 1.5 and (a.area, a.subchannel) == (b.area, b.subchannel)
        )
        for a in journey.messages
        for b in journey.messages
    )
