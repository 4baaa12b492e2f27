"""What the oracle knows of a journey: where the car is, and what a perfect tuner would get."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise
from operator import attrgetter
from typing import NamedTuple

from testbench.journeys.car import Car
from testbench.journeys.spans import common, merged, steps, uncovered
from testbench.journeys.stage import alerts, generator
from testbench.journeys.world import Journey, Message, Station
from testbench.multiplex.ensemble import FRAME_MS, Span, during
from testbench.multiplex.signalling import Phase, alert_instances
from tuners.channels import is_fm

FRAME = FRAME_MS / 1000
_FINDING_A_TWIN = 5.0  # seconds, from the loss of one of an ensemble's channels
_MOVING_TO_A_TWIN = 2.0  # the same while its sound is being played
_time = attrgetter("t")


class Fig(NamedTuple):
    """A FIG 0/15. Without a message it is the heartbeat."""

    t: float
    via: str
    message: Message | None
    phase: Phase | None
    whole_since: float | None  # if it completes a set that lost no FIG: when that began


def cell(lat: float, lon: float) -> tuple[int, str]:
    """Zone and digits, away from the poles (TS 104 089 annex F)."""
    band, down = divmod((72 - lat) / 36, 1)
    # In whole columns: as a float, a longitude just below 0 would round up to 360.
    sector, column = divmod(int(lon / 36 * 4096 // 1) % (10 * 4096), 4096)
    row = int(down * 4096)
    digits = (f"{(row >> s & 3) << 2 | column >> s & 3:X}" for s in range(10, -1, -2))
    return int(10 * band + sector + 1), "".join(digits)


def since(figs: list[Fig], t: float) -> Iterator[Fig]:
    return islice(figs, bisect_left(figs, t, key=_time), None)


class Truth:
    def __init__(self, journey: Journey, car: Car) -> None:
        stations, self._empty = journey.stations, car.empty
        # When a receiver may be without each. On several channels, it may be on the wrong one.
        self.off_air: dict[str, list[Span]] = {}
        self.no_sound: dict[str, list[Span]] = {}
        self.no_fic: dict[str, list[Span]] = {}
        self.no_ews: dict[str, list[Span]] = {}
        self.no_sound_once_playing: dict[str, list[Span]] = {}
        self.nowhere: dict[str, list[Span]] = {}  # no channel has its FIC
        for s in stations:
            outlets = journey.outlets(s)
            off = _without_relief(journey, car, s, [o.off_air for o in outlets], _FINDING_A_TWIN)
            self.off_air[s.name] = off
            self.no_sound[s.name] = merged(off + [span for o in outlets for span in o.sound_errors])
            self.no_fic[s.name] = merged([*off, *s.fib_errors])
            self.no_ews[s.name] = merged([*off, *_without_ews(s)])
            self.nowhere[s.name] = common(*(o.off_air + s.fib_errors for o in outlets))
            mute = [o.off_air + o.sound_errors for o in outlets]
            self.no_sound_once_playing[s.name] = _without_relief(
                journey, car, s, mute, _MOVING_TO_A_TWIN
            )
        # What each ensemble says of itself, and the Triggers of each message on any channel.
        self.own: dict[str, list[Fig]] = defaultdict(list)
        self.triggers: dict[Message, list[Fig]] = defaultdict(list)
        self.signs: dict[Message, list[float]] = defaultdict(list)  # its own Trigger and Sustain
        self.first_sent: dict[Message, float] = {}  # its own first Trigger, received or not
        for station in stations:
            for fig, received in () if is_fm(station.name) else _figs(journey, station):
                m = fig.message
                if m and m.station == fig.via and fig.phase == Phase.TRIGGER:
                    self.first_sent.setdefault(m, fig.t)
                if not received:
                    continue
                if m is None or m.station == fig.via:
                    self.own[fig.via].append(fig)
                if m and fig.phase == Phase.TRIGGER:
                    self.triggers[m].append(fig)
                if m and m.station == fig.via and fig.phase in (Phase.TRIGGER, Phase.SUSTAIN):
                    self.signs[m].append(fig.t)
        for figs in self.triggers.values():
            figs.sort(key=_time)
        self._cells: list[tuple[int, str] | None] = []  # the last fix at each second
        code = None
        for second in range(int(journey.duration) + 20):
            if journey.route.has_fix(second):
                code = cell(*journey.route.position(second))
            self._cells.append(code)

    def inside(self, message: Message, start: float, stop: float) -> set[bool]:
        """Whether the area holds the car, at each fix in force between two times."""
        codes = [(c.zone, c.digits + last) for c in message.area for last in c.sub_codes or [""]]
        return {
            not codes or any(at and at[0] == zone and at[1].startswith(d) for zone, d in codes)
            for at in set(self._cells[max(0, int(start)) : max(0, int(stop)) + 1])
        }

    def lapses(self, m: Message, least: float) -> list[Span]:
        """The times of at least so long in which a message's own signalling did not come.

        An empty car counts as a tunnel.
        """
        times = [m.start, *(t for t in self.signs[m] if not during(self._empty, t)), m.over]
        return [Span(a, b) for a, b in pairwise(times) if b - a >= least]


def _without_relief(
    journey: Journey, car: Car, station: Station, outages: list[tuple[Span, ...]], allowed: float
) -> list[Span]:
    """The outages of each of a station's channels, less where another has been good for so long."""
    if len(outages) == 1:
        return merged(outages[0])
    good = []
    for outlet, own in zip(journey.outlets(station), outages, strict=True):
        unheard = [*outlet.off_air, *station.fib_errors]
        for span in uncovered(Span(0, journey.duration), [*own, *station.fib_errors]):
            found = next((t for t in steps(span, 1) if car.found(unheard, t)), span.stop)
            good.append(Span(found, span.stop))
    return merged(
        rest
        for own in outages
        for span in merged(own)
        for relief in [[Span(max(g.start, span.start) + allowed, g.stop) for g in good]]
        for rest in uncovered(span, [one for one in relief if one.start < one.stop])
    )


def _without_ews(station: Station) -> tuple[Span, ...]:
    if is_fm(station.name):
        return (Span(),)
    return station.no_ews + station.fib_errors + station.alert_fib_errors


def _figs(journey: Journey, station: Station) -> Iterator[tuple[Fig, bool]]:
    """Each, and whether it could be received.

    They are read off the multiplexer's own schedule, since a group may hold up a Trigger.
    """
    ensemble = generator(journey, station).ensemble
    messages = {(alert.eid, alert.at): m for alert, m in alerts(journey, station)}
    spoilt = merged(ensemble.no_ews + ensemble.fib_errors + ensemble.alert_fib_errors)
    off_air = common(*(outlet.off_air for outlet in journey.outlets(station)))
    begun: dict[Phase | None, tuple[float, int]] = {}  # a set's first FIG, and the part due next
    for frame, instances in enumerate(alert_instances(ensemble)):
        t = round(frame * FRAME - station.lead, 3) if instances else 0
        if t > journey.duration or frame * FRAME > journey.duration + 2:
            return
        if not instances:
            continue
        lost = t < 0 or during(off_air, t) or during(spoilt, frame * FRAME_MS / 1000)
        for one in instances:
            first, part = (t, 0) if one.part == 0 else begun.pop(one.phase, (t, -1))
            if part == one.part:
                begun[one.phase] = first, part + 1
            m = messages[one.alert.eid, one.alert.at] if one.alert else None
            whole = part == one.part == one.parts - 1
            yield Fig(t, station.name, m, one.phase, first if whole else None), not lost
        if lost:
            begun.clear()
