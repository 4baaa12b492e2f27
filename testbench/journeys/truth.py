"""What the oracle knows of a journey: where the car is, and what a perfect tuner would get."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise
from operator import attrgetter
from typing import NamedTuple

from testbench.journeys.spans import merged
from testbench.journeys.stage import alerts, generator
from testbench.journeys.world import Journey, Message, Station
from testbench.multiplex.ensemble import FRAME_MS, Span, during
from testbench.multiplex.signalling import Phase, alert_instances
from tuners.channels import is_fm

FRAME = FRAME_MS / 1000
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
    def __init__(self, journey: Journey) -> None:
        stations = journey.stations
        self.off_air = {s.channel: merged(s.off_air) for s in stations}
        self.no_sound = {s.channel: merged(s.off_air + s.sound_errors) for s in stations}
        self.no_fic = {s.channel: merged(s.off_air + s.fib_errors) for s in stations}
        self.no_ews = {s.channel: merged(_without_ews(s)) for s in stations}
        # What each ensemble says of itself, and the Triggers of each message on any channel.
        self.own: dict[str, list[Fig]] = defaultdict(list)
        self.triggers: dict[Message, list[Fig]] = defaultdict(list)
        self.signs: dict[Message, list[float]] = defaultdict(list)  # its own Trigger and Sustain
        self.first_sent: dict[Message, float] = {}  # its own first Trigger, received or not
        for station in stations:
            for fig, received in () if is_fm(station.channel) else _figs(journey, station):
                m = fig.message
                if m and m.channel == fig.via and fig.phase == Phase.TRIGGER:
                    self.first_sent.setdefault(m, fig.t)
                if not received:
                    continue
                if m is None or m.channel == fig.via:
                    self.own[fig.via].append(fig)
                if m and fig.phase == Phase.TRIGGER:
                    self.triggers[m].append(fig)
                if m and m.channel == fig.via and fig.phase in (Phase.TRIGGER, Phase.SUSTAIN):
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
        """The times of at least so long in which a message's own signalling did not come."""
        times = [m.start, *self.signs[m], m.over]
        return [Span(a, b) for a, b in pairwise(times) if b - a >= least]


def _without_ews(station: Station) -> tuple[Span, ...]:
    if is_fm(station.channel):
        return (Span(),)
    return station.off_air + station.no_ews + station.fib_errors + station.alert_fib_errors


def _figs(journey: Journey, station: Station) -> Iterator[tuple[Fig, bool]]:
    """Each, and whether it could be received.

    They are read off the multiplexer's own schedule, since a group may hold up a Trigger.
    """
    ensemble = generator(journey, station).ensemble
    messages = {(alert.eid, alert.at): m for alert, m in alerts(journey, station)}
    spoilt = merged(ensemble.no_ews + ensemble.fib_errors + ensemble.alert_fib_errors)
    begun: dict[Phase | None, tuple[float, int]] = {}  # a set's first FIG, and the part due next
    for frame, instances in enumerate(alert_instances(ensemble)):
        t = round(frame * FRAME - station.lead, 3) if instances else 0
        if t > journey.duration or frame * FRAME > journey.duration + 2:
            return
        if not instances:
            continue
        lost = t < 0 or during(station.off_air, t) or during(spoilt, frame * FRAME_MS / 1000)
        for one in instances:
            first, part = (t, 0) if one.part == 0 else begun.pop(one.phase, (t, -1))
            if part == one.part:
                begun[one.phase] = first, part + 1
            m = messages[one.alert.eid, one.alert.at] if one.alert else None
            whole = part == one.part == one.parts - 1
            yield Fig(t, station.channel, m, one.phase, first if whole else None), not lost
        if lost:
            begun.clear()
