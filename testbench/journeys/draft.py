"""A journey while it is being invented: its band and route, and the means to add messages."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random
from typing import Any

from testbench.gnss.route import Route
from testbench.journeys.areas import invent_area
from testbench.journeys.spans import overlap
from testbench.journeys.world import Alarm, Message, Station, Twin, label
from testbench.multiplex.area import CodedArea
from testbench.multiplex.ensemble import CIF_SECONDS, STAGES, Span, during
from testbench.scenario.model import Action
from tuners.channels import BAND_III, is_fm

MOST_ENSEMBLES = 10
APART = 8  # seconds between an alarm and anything else on its station

# Berlin; the meridian, where two zones meet; the corner of four zones; the southern hemisphere.
_STARTS = ((52.516, 13.377), (51.48, 0.0), (36.0, 36.0), (-33.87, 151.2))
_FM_CHANNELS = ("88.4", "98.8", "104.6")


class Draft:
    def __init__(self, seed: int, duration: int) -> None:
        self.duration = duration
        self.dice = dice = Random(seed)
        self.free_channels = dice.sample(list(BAND_III), len(BAND_III))
        names = [self.free_channels.pop() for _ in range(dice.randint(1, MOST_ENSEMBLES))]
        self.tunnels = self.spans(dice.choice((0, 0, 0, 1)), 1, 25)
        self.stations = {name: self.ensemble(n, name) for n, name in enumerate(names)}
        self.with_ews = [s.name for s in self.stations.values() if s.no_ews != (Span(),)]
        for name in dice.sample(_FM_CHANNELS, dice.choice((0, 0, 1))):
            self.stations[name] = Station(name, 0xD3C2, off_air=self.tunnels + self.fades())
        share = dice.choice((0, 0.6, 0.6, 1))
        self.relaying = [name for name in self.with_ews if dice.random() < share]
        # Few, so that they recur.
        self.incidents = {name: dice.sample(range(16), 2) for name in names}
        self.route = self._route()
        self.selections = self._selections()
        self.messages: list[Message] = []
        self.withdrawn: list[Message] = []
        self.alarms: list[Alarm] = []
        self.twins: list[Twin] = []
        self.actions: list[Action] = []

    def spans(self, count: int, least: float, most: float) -> tuple[Span, ...]:
        starts = sorted(round(self.dice.uniform(0, self.duration), 1) for _ in range(count))
        return tuple(self.span(start, least, most) for start in starts)

    def span(self, start: float, least: float, most: float) -> Span:
        length = least * (most / least) ** self.dice.random()
        return Span(round(start, 1), round(start + length, 1))

    def fades(self) -> tuple[Span, ...]:
        return self.spans(self.dice.choice((0, 0, 0, 1, 3)), 0.2, 30)

    def ensemble(self, number: int, name: str) -> Station:
        dice = self.dice
        edge = dice.randrange(1, self.duration)
        coverage = dice.choices([(), (Span(0, edge),), (Span(edge),)], (18, 1, 1))[0]
        no_ews = dice.choices([(), (Span(),), self.spans(1, 2, 60)], (14, 3 * bool(number), 1))[0]
        flutter = dice.choice((0, 0, 0, 10, 60))
        return Station(
            name,
            0xD001 + number,
            lead=round(dice.choice((dice.randrange(4), dice.randrange(41))) * CIF_SECONDS, 3),
            clock=datetime(2025, 12, 31, 23, 57) + timedelta(seconds=dice.randrange(60)),
            off_air=self.tunnels + self.fades() + coverage,
            no_ews=no_ews,
            fib_errors=self.spans(flutter, 0.1, 0.5) + self.spans(dice.random() < 0.2, 1, 12),
            alert_fib_errors=self.spans(flutter, 0.1, 0.5),
            sound_errors=self.spans(dice.random() < 0.15, 0.3, 60),
        )

    def spoil(self, name: str, key: str, span: Span) -> None:
        """Add to one of a station's lists of spans, such as "off_air"."""
        spans: dict[str, Any] = {key: (*getattr(self.stations[name], key), span)}
        self.stations[name] = replace(self.stations[name], **spans)

    def home(self, t: float) -> str | None:
        names = [action.argument or "" for action in self.selections if action.at <= t]
        return names[-1].split()[1] if names else None

    def carrier(self, t: float, at_home: float) -> str:
        """An EWS ensemble that is on air; with the chance `at_home`, the listener's."""
        on_air = [name for name in self.with_ews if not during(self.stations[name].off_air, t)]
        home = self.home(t)
        if home in on_air and self.dice.random() < at_home:
            return home
        return self.dice.choice(on_air or self.with_ews)

    def second(self, name: str, t: float) -> float:
        """The station's first second from then on."""
        lead = self.stations[name].lead
        return round(math.ceil(round(t + lead, 3)) - lead, 3)

    def area(self, t: float, matching: bool, codes: int | None = None) -> CodedArea:
        return invent_area(self.dice, self.route.position(t), matching, codes)

    def message(self, name: str, t: float) -> Message:
        dice = self.dice
        return Message(
            name,
            self.second(name, t),
            subchannel=dice.choices((2, 3, 1), (12, 5, 2))[0],
            stage=dice.choice(STAGES[:-1]),
            incident=dice.choice(self.incidents[name]),
            area=self.area(t + dice.choice((0, 0, 0, 8)), True),
            pre_trigger=dice.choice((0, 3)),
            trigger=dice.choices((5, 6, 8, 10, 20), (20, 3, 2, 2, 1))[0],
            sustain=dice.choices((0, 1, 2, 5, 15), (12, 3, 4, 2, 1))[0],
            end=dice.choice((2, 2, 2, 2, 0)),
        )

    def barred(self, m: Message) -> Message:
        elsewhere = self.area(m.start, False)
        kinds: list[dict[str, Any]] = [
            {"stage": "Test"},
            {"area": elsewhere},
            {"subchannel": 9},
            {"carried": False},
        ]
        changes = self.dice.choices(kinds, (3, 5, 1, 1))[0]
        return replace(m, **changes)

    def is_free(self, name: str, start: float, stop: float) -> bool:
        spans = [Span(m.start, m.over) for m in self.messages if m.station == name]
        spans += [Span(a.start - APART, a.over + APART) for a in self.alarms if a.station == name]
        spans += [Span(m.start - 5, m.start + 1) for m in self.withdrawn if m.station == name]
        return overlap(spans, start, stop) < 1e-6

    def add(self, m: Message) -> bool:
        """With its relays, unless its station is busy then."""
        if not self.is_free(m.station, m.start, m.over):
            return False
        relays, ecc = [], self.stations[m.station].ecc
        for name in self.relaying:
            if name != m.station and self.stations[name].ecc == ecc and self.dice.random() < 0.9:
                # Annex B has a relay a second early, and others late.
                delay = self.dice.choice((-1 * m.carried, 0, 0, 0, 1, 2))
                relays.append((name, self.second(name, m.start + delay)))
        self.messages.append(replace(m, relays=tuple(relays)))
        return True

    def act(self, name: str, start: float, stop: float) -> float:
        """The user does this at some time between the two, which is returned."""
        self.actions.append(Action(round(self.dice.uniform(start, stop), 1), name))
        return self.actions[-1].at

    def _route(self) -> Route:
        dice = self.dice
        lat, lon = dice.choice(_STARTS)
        places = [[x + dice.uniform(-0.02, 0.02) for x in (lat, lon)] for _ in range(9)]
        driven = Route.driven(
            [(a, b) for a, b in places[: dice.choice((1, 9, 9))]], dice.uniform(30, 160)
        )
        points = (
            p._replace(t=round(p.t), lat=round(p.lat, 5), lon=round(p.lon, 5))
            for p in driven.points
        )
        first_fix = dice.choices((0, round(dice.uniform(1, self.duration / 3), 1)), (9, 1))[0]
        no_fix = [(0.0, first_fix)] * bool(first_fix) + [(s.start, s.stop) for s in self.tunnels]
        return Route(tuple(points), tuple(no_fix))

    def _selections(self) -> list[Action]:
        dice = self.dice
        times = {0.0} if dice.random() < 0.95 else set()
        times |= {span.start for span in self.spans(dice.choice((0, 1, 3, 8)), 1, 1)}
        channels = [*self.stations, *filter(is_fm, self.stations)]
        return [
            Action(at, "select", label(dice.choice(channels), dice.choice((1, 1, 1, 1, 2))))
            for at in sorted(times)
        ]
