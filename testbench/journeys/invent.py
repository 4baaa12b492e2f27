"""A journey from a seed.

One alert follows another so closely that most of the time is used, and most are for the car. Others
overlap them. The troubles are aimed at the moments at which a receiver has to decide.
"""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random
from typing import Any

from testbench.gnss.route import Route
from testbench.journeys.areas import invent_area
from testbench.journeys.spans import overlap
from testbench.journeys.world import (
    FM_SUBCHANNEL,
    Alarm,
    Failure,
    Journey,
    Message,
    Station,
    Text,
    label,
)
from testbench.multiplex.area import CodedArea
from testbench.multiplex.ensemble import CIF_SECONDS, STAGES, Span, during
from testbench.scenario.model import Action
from tuners.channels import BAND_III, is_fm

DURATION = 400
MOST_ENSEMBLES = 10

# Berlin; the meridian, where two zones meet; the corner of four zones; the southern hemisphere.
_STARTS = ((52.516, 13.377), (51.48, 0.0), (36.0, 36.0), (-33.87, 151.2))
_FM_CHANNELS = ("88.4", "98.8", "104.6")
_APART = 8  # seconds between an alarm and anything else on its station


def invent(seed: int, duration: int = DURATION) -> Journey:
    return _Inventor(seed, duration).journey()


class _Inventor:
    def __init__(self, seed: int, duration: int) -> None:
        self.seed, self.duration = seed, duration
        self.dice = dice = Random(seed)
        channels = dice.sample(list(BAND_III), dice.randint(1, MOST_ENSEMBLES))
        self.tunnels = self._spans(dice.choice((0, 0, 0, 1)), 1, 25)
        self.stations = {name: self._ensemble(n, name) for n, name in enumerate(channels)}
        self.with_ews = [s.channel for s in self.stations.values() if s.no_ews != (Span(),)]
        for name in dice.sample(_FM_CHANNELS, dice.choice((0, 0, 1))):
            self.stations[name] = Station(name, 0xD3C2, off_air=self.tunnels + self._fades())
        share = dice.choice((0, 0.6, 0.6, 1))
        self.relaying = [name for name in self.with_ews if dice.random() < share]
        self.incidents = {
            name: dice.sample(range(16), 2) for name in channels
        }  # few, so they recur
        self.route = self._route()
        self.selections = self._selections()
        self.messages: list[Message] = []
        self.alarms: list[Alarm] = []

    def journey(self) -> Journey:
        dice = self.dice
        t = dice.choices((dice.uniform(2, 10), 10 + 3 * len(self.stations)), (1, 3))[0]
        while t < self.duration - 14:
            t = self._alarm(t) if dice.random() < 0.07 else self._run_of_messages(t)
            t += dice.choices((0, dice.uniform(0.7, 2.5), dice.uniform(3, 15)), (2, 12, 1))[0]
        for _ in range(round(dice.choice((0, 0.3, 0.6, 0.9)) * len(self.messages))):
            self._overlapping(dice.choice(self.with_ews), dice.uniform(2, self.duration - 14))
        if dice.random() < 0.15:  # nearly every ensemble warns some other place at once
            t = dice.choice(self.messages).start if self.messages else 5
            for channel in self.with_ews:
                self._add(replace(self._message(channel, t), area=self._area(t, False, 14)))
        self.messages.sort(key=lambda message: message.start)
        failures = self._spans(dice.choice((0, 0, 0, 1)), 3, 40)
        return Journey(
            self.seed,
            self.duration,
            tuple(self.stations.values()),
            tuple(self.messages),
            self.route,
            self._user(),
            tuple(self.alarms),
            self._texts(),
            tuple(Failure(dice.randrange(2), span) for span in failures),
        )

    def _spans(self, count: int, least: float, most: float) -> tuple[Span, ...]:
        starts = sorted(round(self.dice.uniform(0, self.duration), 1) for _ in range(count))
        return tuple(self._span(start, least, most) for start in starts)

    def _span(self, start: float, least: float, most: float) -> Span:
        length = least * (most / least) ** self.dice.random()
        return Span(round(start, 1), round(start + length, 1))

    def _fades(self) -> tuple[Span, ...]:
        return self._spans(self.dice.choice((0, 0, 0, 1, 3)), 0.2, 30)

    def _ensemble(self, number: int, channel: str) -> Station:
        dice = self.dice
        edge = dice.randrange(1, self.duration)
        coverage = dice.choices([(), (Span(0, edge),), (Span(edge),)], (18, 1, 1))[0]
        no_ews = dice.choices([(), (Span(),), self._spans(1, 2, 60)], (14, 3 * bool(number), 1))[0]
        flutter = dice.choice((0, 0, 0, 10, 60))
        return Station(
            channel,
            0xD001 + number,
            lead=round(dice.choice((dice.randrange(4), dice.randrange(41))) * CIF_SECONDS, 3),
            clock=datetime(2025, 12, 31, 23, 57) + timedelta(seconds=dice.randrange(60)),
            off_air=self.tunnels + self._fades() + coverage,
            no_ews=no_ews,
            fib_errors=self._spans(flutter, 0.1, 0.5) + self._spans(dice.random() < 0.2, 1, 12),
            alert_fib_errors=self._spans(flutter, 0.1, 0.5),
            sound_errors=self._spans(dice.random() < 0.15, 0.3, 60),
        )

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
        times |= {span.start for span in self._spans(dice.choice((0, 1, 3, 8)), 1, 1)}
        channels = [*self.stations, *filter(is_fm, self.stations)]
        return [
            Action(at, "select", label(dice.choice(channels), dice.choice((1, 1, 1, 1, 2))))
            for at in sorted(times)
        ]

    def _home(self, t: float) -> str | None:
        names = [action.argument or "" for action in self.selections if action.at <= t]
        return names[-1].split()[1] if names else None

    def _second(self, channel: str, t: float) -> float:
        """The station's first second from then on."""
        lead = self.stations[channel].lead
        return round(math.ceil(round(t + lead, 3)) - lead, 3)

    def _area(self, t: float, matching: bool, codes: int | None = None) -> CodedArea:
        return invent_area(self.dice, self.route.position(t), matching, codes)

    def _message(self, channel: str, t: float) -> Message:
        dice = self.dice
        return Message(
            channel,
            self._second(channel, t),
            subchannel=dice.choices((2, 3, 1), (12, 5, 2))[0],
            stage=dice.choice(STAGES[:-1]),
            incident=dice.choice(self.incidents[channel]),
            area=self._area(t + dice.choice((0, 0, 0, 8)), True),
            pre_trigger=dice.choice((0, 3)),
            trigger=dice.choices((5, 6, 8, 10, 20), (20, 3, 2, 2, 1))[0],
            sustain=dice.choices((0, 1, 2, 5, 15), (12, 3, 4, 2, 1))[0],
            end=dice.choice((2, 2, 2, 2, 0)),
        )

    def _barred(self, m: Message) -> Message:
        elsewhere = self._area(m.start, False)
        kinds: list[dict[str, Any]] = [
            {"stage": "Test"},
            {"area": elsewhere},
            {"subchannel": 9},
            {"carried": False},
        ]
        changes = self.dice.choices(kinds, (3, 5, 1, 1))[0]
        return replace(m, **changes)

    def _run_of_messages(self, t: float) -> float:
        """One message, or several back to back in one ensemble. Returns when they are over."""
        dice, home = self.dice, self._home(t)
        on_air = [c for c in self.with_ews if not during(self.stations[c].off_air, t)]
        at_home = home in on_air and dice.random() < 0.2
        m = self._message(home if home and at_home else dice.choice(on_air or self.with_ews), t)
        m = self._barred(m) if dice.random() < 0.05 else m
        while self._add(m):
            t, troubled = m.over, dice.random() < 0.05
            if troubled:
                self._trouble(m)
            if dice.random() > (0.8 if troubled else 0.25) or t > self.duration - 14:
                break
            following = self._message(m.channel, t + dice.choice((0, 0, 0, 0, 1, 3)))
            if dice.random() < 0.6:  # the same stage, IId and sub-channel, and perhaps area
                same: dict[str, Any] = {
                    "stage": m.stage,
                    "incident": m.incident,
                    "subchannel": m.subchannel,
                }
                following = replace(following, **same, area=dice.choice((m.area, following.area)))
            following = replace(following, sustain=following.sustain + 5 * troubled)
            m = self._barred(following) if dice.random() < 0.2 else following
        return t + 1 * (t != m.over)

    def _trouble(self, m: Message) -> None:
        """A fade across a message's end or within it, or a time without its sound."""
        dice, station = self.dice, self.stations[m.channel]
        key = dice.choice(("off_air", "off_air", "fib_errors", "alert_fib_errors", "sound_errors"))
        start = dice.choice((m.start - 1, dice.uniform(m.start, m.over), m.over - dice.random()))
        spans: dict[str, Any] = {key: (*getattr(station, key), self._span(start, 0.5, 14))}
        self.stations[m.channel] = replace(station, **spans)

    def _overlapping(self, channel: str, t: float) -> None:
        m = self._message(channel, t)
        m = replace(m, trigger=self.dice.choice((5, 5, 8, 20)))
        self._add(self._barred(m) if self.dice.random() < 0.7 else m)

    def _is_free(self, channel: str, start: float, stop: float) -> bool:
        spans = [Span(m.start, m.over) for m in self.messages if m.channel == channel]
        spans += [
            Span(a.start - _APART, a.over + _APART) for a in self.alarms if a.channel == channel
        ]
        return overlap(spans, start, stop) < 1e-6

    def _add(self, m: Message) -> bool:
        if not self._is_free(m.channel, m.start, m.over):
            return False
        relays = []
        for channel in self.relaying:
            if channel != m.channel and self.dice.random() < 0.9:
                # Annex B has a relay a second early, and others late.
                delay = self.dice.choice((-1 * m.carried, 0, 0, 0, 1, 2))
                relays.append((channel, self._second(channel, m.start + delay)))
        self.messages.append(replace(m, relays=tuple(relays)))
        return True

    def _alarm(self, t: float) -> float:
        """Returns when the next alert may begin, which may be during this one."""
        dice, home = self.dice, self._home(t)
        channel = home if home and dice.random() < 0.6 else dice.choice(list(self.stations))
        start = self._second(channel, t + 1)
        over = start + dice.choice((6, 6, 8, 20))
        if not self._is_free(channel, start - _APART, over + _APART):
            return t
        others = [name for name in self.stations if name != channel and not is_fm(name)]
        announcers = () if is_fm(channel) else tuple(c for c in others if dice.random() < 0.7)
        subchannel = FM_SUBCHANNEL if is_fm(channel) else dice.choice((2, 3))
        self.alarms.append(Alarm(channel, start, over, subchannel, announcers))
        return dice.choice((over, over, start + 3, start + 6))

    def _texts(self) -> tuple[Text, ...]:
        texts = {}  # one for each start: its words give that, and the oracle knows it by them
        for span in self._spans(self.dice.choice((0, 0, 1, 2)), 1, 4):
            channel = self._home(span.start)
            if channel and not is_fm(channel):
                texts[span.start] = Text(channel, span.start, span.stop)
        return tuple(texts.values())

    def _user(self) -> tuple[Action, ...]:
        dice, actions = self.dice, list(self.selections)
        impatience = dice.choice((0, 0.3, 0.6, 0.9))
        alerts: list[Message | Alarm] = [*self.messages, *self.alarms]
        for alert in alerts:
            if dice.random() < impatience:
                name = dice.choices(("cancel", "dismiss-repeats", "dismiss-incident"), (4, 1, 1))[0]
                actions.append(Action(round(dice.uniform(alert.start, alert.over + 2), 1), name))
            if dice.random() < 0.04:
                actions.append(Action(round(alert.over + dice.uniform(0, 3), 1), "replay"))
        for span in self._spans(dice.choice((0, 0, 0, 0, 1)), 1, 15):
            actions += [Action(span.start, "unoccupied"), Action(span.stop, "occupied")]
            actions.append(Action(round(dice.uniform(span.start, span.stop), 1), "replay"))
        # No hand is so quick that two actions fall into one step of the receiver.
        spaced: list[Action] = []
        for action in sorted(actions, key=lambda action: action.at):
            at = max(action.at, spaced[-1].at + 0.3) if spaced else action.at
            spaced.append(replace(action, at=round(at, 1)))
        return tuple(action for action in spaced if action.at < self.duration - 1)
