"""Takes from a journey all that a fault does not need."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import combinations
from typing import Any, TypeVar

from testbench.gnss.route import Route, Waypoint
from testbench.journeys.spans import uncovered
from testbench.journeys.stage import SPAN_KEYS
from testbench.journeys.verdicts import Fault, Judgement
from testbench.journeys.world import Failure, Journey, Message, Station
from testbench.multiplex.ensemble import Span

T = TypeVar("T", Journey, Station, Message)

_SPANS = (*SPAN_KEYS, "off_air")
_PLAIN = Message("", 0)
_TWIN_SPANS = ("off_air", "sound_errors")
_LISTS = ("messages", "actions", "alarms", "texts", "failures", "losses", "twins", "withdrawn")
_DETAILS = (
    "silence",
    "relays",
    "area",
    "pre_trigger",
    "sustain",
    "trigger",
    "end",
    "subchannel",
    "stage",
)
_WHOLE_FRAMES = 12  # seconds: 125 transmission frames and 100 superframes
_AFTER = 4  # seconds that a journey goes on after its fault
_HISTORIES = (80, 50, 30, 20)  # seconds before it that may be enough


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
            self._try(
                replace(before, duration=math.ceil(self.fault.t + self.fault.within + _AFTER))
            )
            self._try(_tidied(self.journey))
            for kept in _HISTORIES:
                self._try(_from(self.journey, math.floor(self.fault.t) - kept))
            for station in self.journey.stations:
                self._try(_without(self.journey, station.name))
            for key in _LISTS:
                self._thin(self.journey, key, lambda journey: journey)
            self._try(replace(self.journey, tuners=Journey.tuners))
            for index in range(len(self.journey.stations)):
                for key in _SPANS:
                    self._thin(self.journey.stations[index], key, self._putting("stations", index))
                self._reset("stations", index, "lead", 0.0)
                self._reset("stations", index, "clock", Station.clock)
            for index in range(len(self.journey.twins)):
                for key in _TWIN_SPANS:
                    self._thin(self.journey.twins[index], key, self._putting("twins", index))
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


def _without(journey: Journey, name: str) -> Journey:
    return replace(
        journey,
        stations=tuple(station for station in journey.stations if station.name != name),
        messages=tuple(
            replace(m, relays=tuple(relay for relay in m.relays if relay[0] != name))
            for m in journey.messages
            if m.station != name
        ),
        alarms=tuple(
            replace(a, announcers=tuple(one for one in a.announcers if one != name))
            for a in journey.alarms
            if a.station != name
        ),
        texts=tuple(text for text in journey.texts if text.station != name),
        twins=tuple(twin for twin in journey.twins if twin.station != name),
        withdrawn=tuple(m for m in journey.withdrawn if m.station != name),
    )


def _tidied(journey: Journey) -> Journey:
    """Without what comes after its end."""
    end = journey.duration

    def station(old: Station) -> Station:
        spans: dict[str, Any] = {
            key: tuple(span for span in getattr(old, key) if span.start < end) for key in _SPANS
        }
        return replace(old, **spans)

    return replace(
        journey,
        stations=tuple(map(station, journey.stations)),
        messages=tuple(m for m in journey.messages if m.start < end + 1),
        actions=tuple(action for action in journey.actions if action.at < end),
    )


def _from(journey: Journey, start: int) -> Journey:
    """The rest of a journey, begun later by a whole number of seconds and of frames."""
    start -= start % _WHOLE_FRAMES
    if start <= 0:
        return journey

    def spans(old: Iterable[Span]) -> tuple[Span, ...]:
        return tuple(Span(max(0, at(s.start)), at(s.stop)) for s in old if s.stop > start)

    def at(t: float) -> float:
        return round(t - start, 3)

    def station(old: Station) -> Station:
        changes: dict[str, Any] = {key: spans(getattr(old, key)) for key in _SPANS}
        return replace(old, clock=old.clock + timedelta(seconds=start), **changes)

    route = journey.route
    points = [Waypoint(0, *route.position(start))]
    points += [point._replace(t=at(point.t)) for point in route.points if point.t > start]
    no_fix = tuple((s.start, s.stop) for s in spans(Span(*pair) for pair in route.no_fix))
    chosen = [a for a in journey.actions if a.name == "select" and a.at <= start][-1:]
    actions = chosen + [action for action in journey.actions if action.at > start]
    return Journey(
        journey.seed,
        journey.duration - start,
        tuple(map(station, journey.stations)),
        tuple(
            replace(m, start=at(m.start), relays=tuple((via, at(t)) for via, t in m.relays))
            for m in journey.messages
            if m.start > start + 2
        ),
        Route(tuple(points), no_fix),
        tuple(replace(action, at=max(0, at(action.at))) for action in actions),
        tuple(
            replace(a, start=at(a.start), over=at(a.over))
            for a in journey.alarms
            if a.start > start
        ),
        tuple(
            replace(x, start=at(x.start), over=at(x.over)) for x in journey.texts if x.start > start
        ),
        tuple(Failure(one.tuner, span) for one in journey.failures for span in spans([one.span])),
        journey.tuners,
        tuple(replace(one, span=span) for one in journey.losses for span in spans([one.span])),
        tuple(
            replace(one, off_air=spans(one.off_air), sound_errors=spans(one.sound_errors))
            for one in journey.twins
        ),
        tuple(replace(m, start=at(m.start)) for m in journey.withdrawn if m.start > start + 5),
        journey.catch_up,
    )


def _is_possible(journey: Journey) -> bool:
    """Its tuners exist, a channel has one ensemble at a time, and alerts begin on seconds."""
    numbers = [loss.tuner for loss in journey.losses] + [one.tuner + 1 for one in journey.failures]
    if max(numbers, default=1) > journey.tuners:
        return False
    for first, second in combinations(journey.stations, 2):
        shared = first.channel == second.channel
        if shared and uncovered(Span(), first.off_air + second.off_air):
            return False
    leads = {station.name: station.lead for station in journey.stations}
    times = [
        at for m in journey.messages + journey.withdrawn for at in ((m.station, m.start), *m.relays)
    ]
    return all(abs(math.remainder(t + leads[name], 1)) < 1e-6 for name, t in times)
